using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>What a coordinator stores about a task, beside its groups.</summary>
internal sealed record TaskRecord
{
    public const int NoticeLimit = 200;
    public const int PresetLimit = 100;

    /// <summary>The sources that have said which shards they have.</summary>
    public ValueList<string> Enrolled { get; init; } = [];

    /// <summary>The latest, oldest first.</summary>
    public ValueList<StoredNotice> Notices { get; init; } = [];

    public ValueList<Preset> Presets { get; init; } = [];
}

internal sealed record StoredNotice(string Source, string Table, string Position, string Message, long UnixMs)
{
    public static StoredNotice Of(Notice notice) => new(notice.Source, notice.Table, notice.Position, notice.Message, notice.UnixMs);

    public Notice ToMessage() => new() { Source = Source, Table = Table, Position = Position, Message = Message, UnixMs = UnixMs };
}

/// <summary>An operator's order for the statement at a binlog position.</summary>
internal sealed record Preset(string Source, string Position, Order Order)
{
    /// <summary>The first shard that the statement changed. The order's statements run for that one alone.</summary>
    public ulong? Shard { get; init; }
}
