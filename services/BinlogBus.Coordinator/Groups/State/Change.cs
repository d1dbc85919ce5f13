using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>One pending change of a shard, with its foreign keys already routed.</summary>
internal sealed record Change(ShardChangeKind Kind)
{
    private const ulong StrictModes = (1UL << 21) | (1UL << 22);

    public string Statement { get; init; } = "";

    /// <summary>"file:offset".</summary>
    public string Where { get; init; } = "";

    public StatementSession? Session { get; init; }

    public Table? Before { get; init; }

    public Table? After { get; init; }

    /// <summary>For each column of <see cref="After"/>: its name in <see cref="Before"/>, or "" if it is new.</summary>
    public ValueList<string> Origins { get; init; } = [];

    public bool Truncated { get; init; }

    public ValueList<string> EmptiedPartitions { get; init; } = [];

    public bool RowsUnlogged { get; init; }

    /// <summary>A database's defaults after the change.</summary>
    public CatalogDatabase? Database { get; init; }

    public bool Filtered { get; init; }

    public TableName? Parked { get; init; }

    public bool Abandoned { get; init; }

    public string RefusedBy { get; init; } = "";

    /// <summary>What an operator set beforehand for this position.</summary>
    public Order? Preset { get; init; }

    /// <summary>Notices to leave once the change is settled.</summary>
    public ValueList<string> Notes { get; init; } = [];

    /// <summary>The source would have cut values that did not fit, without an error.</summary>
    public bool IsLenient => Session is not null && (Session.SqlMode & StrictModes) == 0;

    /// <summary>Only what decides its fate in a merged group, so that the same change on two shards is equal.</summary>
    public Change Effect() => new(Kind)
    {
        Statement = Statement.Length == 0 ? "" : "*",
        Session = SessionEffect(),
        Before = Before is null ? null : Before with { Partitioning = null, Comment = "" },
        After = After is null ? null : After with { Partitioning = null, Comment = "" },
        Origins = Origins,
        Filtered = Filtered,
        Parked = Parked,
        RefusedBy = RefusedBy,
        Preset = Preset,
    };

    private StatementSession SessionEffect()
    {
        var effect = new StatementSession { SqlMode = IsLenient ? 0 : StrictModes };
        var stamped = After?.Columns.Zip(Origins).Where(pair => pair is { Second: "", First.Default.Kind: DefaultKind.Now })
            .ToList();
        if (Kind == ShardChangeKind.Alter && Session is not null && stamped is [_, ..])
        {
            var whole = stamped.All(pair => pair.First.Type.Scale is null or 0);
            effect.UnixUs = Session.UnixUs - (whole ? Session.UnixUs % 1_000_000 : 0);
            effect.UtcOffsetSeconds = Session.UtcOffsetSeconds;
        }

        return effect;
    }
}

internal enum OrderKind
{
    /// <summary>Nothing, or nothing more: a preset for the same change is not carried out again.</summary>
    None,
    Skip,
    Replace,
    Inject,

    /// <summary>The shard is being copied again, so its table may be emptied or made anew.</summary>
    Rebuild,
}

/// <summary>What an operator wants done about a change.</summary>
internal sealed record Order(OrderKind Kind)
{
    public static Order None { get; } = new(OrderKind.None);

    public static Order Skip { get; } = new(OrderKind.Skip);

    public ValueList<string> Statements { get; init; } = [];
}
