using BinlogBus.Schema;

namespace BinlogBus.Binlog;

public sealed record BinlogReaderOptions
{
    /// <summary>Whose rows to give. The answers are cached, so open a new reader to change them.</summary>
    public required Func<TableName, bool> Wants { get; init; }

    /// <summary>
    /// A table's definition as of the last item read, or null. It is asked only about rows that were logged and then rolled
    /// back: the engine tells whether they are gone. With no definition they are left out with a notice.
    /// </summary>
    public required Func<TableName, Table?> FindTable { get; init; }

    /// <summary>End when the source has nothing more, instead of waiting.</summary>
    public bool UntilEnd { get; init; }

    /// <summary>The id to show the source, or 0 for a random one. A source drops a stream when another comes with its id.</summary>
    public uint ServerId { get; init; }

    public TimeSpan HeartbeatPeriod { get; init; } = TimeSpan.FromMilliseconds(500);

    /// <summary>With neither events nor heartbeats for this long, the connection counts as lost.</summary>
    internal TimeSpan SilenceLimit { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>How many bytes of a transaction stay in memory. The rest waits in <see cref="TempDirectory"/>.</summary>
    internal int MemoryLimit { get; init; } = 16 << 20;

    public string TempDirectory { get; init; } = Path.GetTempPath();

    internal static BinlogReaderOptions NoRows { get; } = new() { Wants = _ => false, FindTable = _ => null };
}
