using System.Globalization;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Capture.Feeding;

internal static class Places
{
    /// <summary>A point as an operator would look for it on the source.</summary>
    public static string Describe(StreamPoint point) => point.Resume is { FileName.Length: > 0 } resume
        ? string.Create(
        CultureInfo.InvariantCulture, $"{resume.FileName}:{(point.Position is { File: > 0 } at ? at.Offset : resume.Offset)}")
        : point.Resume is { GtidSet.Length: > 0 } ? point.Resume.GtidSet : Position.Of(point).ToString();
}
