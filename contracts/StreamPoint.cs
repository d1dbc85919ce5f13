using System.Globalization;

namespace BinlogBus.Contracts.V1;

public sealed partial class StreamPoint
{
    /// <summary>The point as an operator would look for it on the source: <c>FILE:OFFSET</c>, or else a GTID set.</summary>
    public string Describe() => Resume switch
    {
        { FileName.Length: > 0 } =>
            string.Create(CultureInfo.InvariantCulture, $"{Resume.FileName}:{(Position is { File: > 0 } at ? at.Offset : Resume.Offset)}"),
        { GtidSet.Length: > 0 } => Resume.GtidSet,
        _ => Contracts.Position.Of(this).ToString(),
    };
}
