using BinlogBus.Coordinator.Execution;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>A decision that takes effect once the target has changed.</summary>
/// <param name="Jobs">What is left to run, in order.</param>
/// <param name="Moves">What then becomes of the shards.</param>
/// <param name="Table">What the group's table then is, but for its physical names.</param>
internal sealed record Work(ValueList<Job> Jobs, ValueList<Move> Moves, TargetTable? Table)
{
    public ulong Id { get; init; }

    public long Since { get; init; }

    public bool Merges { get; init; }

    public Handling Handling { get; init; }

    /// <summary>Members must apply no row while it runs.</summary>
    public bool Halts { get; init; }

    /// <summary>The target's column names must be read afterwards, since the jobs do not tell what they are.</summary>
    public bool Inspects { get; init; }

    /// <summary>It goes round a change that a later one undoes.</summary>
    public bool Sidesteps { get; init; }

    /// <summary>Every member that had to halt has, and the host may run it.</summary>
    public bool Started { get; init; }

    /// <summary>The plan of the first job, once a step of it may have been sent.</summary>
    public TargetPlan? Plan { get; init; }

    public PlanProgress? Progress { get; init; }

    public TableOrigin Origin { get; init; }

    /// <summary>Set while it is stuck: it is half done, or no shard's change is to blame.</summary>
    public TargetRefusal? Refusal { get; init; }

    public bool IsHalfDone => Progress is { Step: > 0 };

    public bool KeepsMembersHalted => Halts && (Refusal is null || IsHalfDone);
}

/// <summary>What becomes of the DDL that a decision calls for.</summary>
internal enum Handling { Run, Skipped, Replaced }

internal sealed record Job(TableName Target, TargetChange Change);

/// <summary>Shards that take a new shape together.</summary>
/// <param name="Shards">Who.</param>
/// <param name="Shape">Null if they cease to be members.</param>
/// <param name="Advance">How many of their pending changes are granted.</param>
internal sealed record Move(ValueList<ShardKey> Shards, Shape? Shape, int Advance)
{
    /// <summary>The move answers their next change. Otherwise they are only taken along.</summary>
    public bool Asked { get; init; } = true;

    /// <summary>Why they must be copied again, if they must.</summary>
    public string? Copy { get; init; }

    /// <summary>They must be copied again unless the parked table was taken over.</summary>
    public bool Adopts { get; init; }

    public string? Note { get; init; }
}
