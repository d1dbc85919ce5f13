using System.Collections.Immutable;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>How a task's groups decide.</summary>
/// <param name="Optimistic">Otherwise pessimistic.</param>
/// <param name="Strict">In optimistic mode, changes that are no plain widening are problems.</param>
/// <param name="MayDecide">False until every source has said which shards it has.</param>
internal sealed record Policy(bool Optimistic, bool Strict = false, bool MayDecide = true);

/// <summary>A <see cref="ShardState"/>, in the group's terms.</summary>
internal sealed record Report(ShardKey Key, TableName Name, TableName Target)
{
    public bool Routed { get; init; }

    public Extras Extras { get; init; } = Extras.None;

    public ulong Sequence { get; init; }

    public ulong Version { get; init; }

    public ValueList<Change> Pending { get; init; } = [];

    public bool Reached { get; init; }

    public bool Recopying { get; init; }

    public uint RecopiedChanges { get; init; }

    public ulong ObeyedRevision { get; init; }

    public ulong HeldRows { get; init; }
}

internal abstract record GroupInput
{
    public sealed record Reported(IReadOnlyList<Report> Reports) : GroupInput;

    /// <summary>The group was read from its store.</summary>
    public sealed record Loaded : GroupInput;

    /// <summary>Time has passed, or the policy has changed.</summary>
    public sealed record Ticked : GroupInput;

    /// <summary>A step of the first job is about to be sent.</summary>
    public sealed record Progressed(TargetPlan Plan, PlanProgress Progress) : GroupInput;

    /// <summary>The first job is done, or there was none.</summary>
    /// <param name="Plan">What was run.</param>
    /// <param name="Columns">The target's columns, if the work inspects and this was its last job.</param>
    public sealed record Finished(TargetPlan? Plan = null, IReadOnlyCollection<string>? Columns = null) : GroupInput;

    public sealed record Refused(TargetRefusal Refusal, TargetPlan? Plan = null) : GroupInput;

    public sealed record Retried : GroupInput;

    public sealed record Ordered(string ProblemId, Order Order) : GroupInput;

    public sealed record Unlocked : GroupInput;

    /// <summary>Gives the preset that now holds for a shard's change.</summary>
    public sealed record PresetsChanged(Func<ShardKey, Change, Order?> PresetOf) : GroupInput;

    /// <summary>The task no longer has this source.</summary>
    public sealed record Dismissed(string Source) : GroupInput;
}

/// <summary>What the host must do. It stores first, and only then does the rest.</summary>
internal abstract record GroupCommand
{
    public sealed record StoreGroup : GroupCommand;

    /// <summary>Store the shard, or delete it if the group no longer has it.</summary>
    public sealed record StoreShard(ShardKey Key) : GroupCommand;

    public sealed record Send(string Source, ShardVerdict Verdict) : GroupCommand;

    /// <summary>Run the first job of the group's work, and answer with Finished or Refused.</summary>
    public sealed record Run(Work Work) : GroupCommand;

    public sealed record Notify(Notice Notice) : GroupCommand;

    /// <summary>An operator's input was not carried out.</summary>
    public sealed record Decline(string Reason) : GroupCommand;
}

internal sealed record Outcome(Group Group, ImmutableArray<GroupCommand> Commands);
