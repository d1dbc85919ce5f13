using System.Collections.Immutable;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Coordinator.Groups;

/// <summary>Stopped shards that stand alike. The first speaks for them all.</summary>
internal sealed class Cohort(Group group, Standing standing, ImmutableSortedSet<ShardKey> keys)
{
    public Standing Standing => standing;

    public ImmutableSortedSet<ShardKey> Keys => keys;

    public Shard First { get; } = group.Shards[keys.Min];

    public Change Next => First.Pending[0];

    public Shape? Shape => standing.Shape;

    public bool Leaves => Next.Kind == ShardChangeKind.Leave;

    public bool IsRecopied => standing.Recopied > 0;

    /// <summary>What becomes of its next change's DDL.</summary>
    public Handling Handling => standing.Order.Kind switch
    {
        OrderKind.Replace => Handling.Replaced,
        OrderKind.Skip => Handling.Skipped,
        _ => Next.Filtered ? Handling.Skipped : Handling.Run,
    };

    /// <summary>Where its next change leads. A shard that has stepped out of its group comes back as its copy has it.</summary>
    public Step Step => field ??= Shape is { } shape ? Lineage.Follow(group, new(shape, shape, 0), Next)
        : Next.Kind == ShardChangeKind.Join ? Enter(1)
        : Jump() ?? Enter(1) with { Copy = "the coordinator did not know its last definition" };

    public Delta Delta => field ??= Step.Delta();

    /// <summary>The largest first, then the one that has waited longest.</summary>
    public static List<Cohort> Of(Group group) =>
    [
        .. group.Waiting.Select(entry => new Cohort(group, entry.Key, entry.Value))
            .OrderByDescending(cohort => cohort.Keys.Count).ThenBy(cohort => cohort.First.Since)
            .ThenBy(cohort => cohort.First.Key),
    ];

    /// <summary>Where each of its later changes leads, as far as they would be run as they are.</summary>
    public List<Step> Future => field ??= LookAhead();

    /// <summary>The shard is dropped after its pending changes, so nothing that they bring is of lasting use.</summary>
    public bool IsDoomed =>
        First.Pending[^1] is { Kind: ShardChangeKind.Leave } last && (group.Merged || last is { Parked: null, Filtered: false });

    /// <summary>One step over all the changes that lie before its copy, or null if none does.</summary>
    public Step? Jump()
    {
        if (!IsRecopied) return null;
        var count = 1 + First.Pending.Take(standing.Recopied).Skip(1).TakeWhile(IsPlain).Count();
        return Shape is null ? Enter(count) : count > 1 ? Future[count - 2] : Step;
    }

    private List<Step> LookAhead()
    {
        List<Step> steps = [];
        foreach (var change in First.Pending.Skip(1).TakeWhile(IsPlain))
            steps.Add(Lineage.Follow(group, steps.Count > 0 ? steps[^1] : Step, change));
        return steps;
    }

    private Step Enter(int count) => Lineage.Enter(group, First.Pending[count - 1].After!, count, mayBeOlder: First.Version == 0);

    private static bool IsPlain(Change change) =>
        change is { Kind: ShardChangeKind.Alter, Filtered: false, RefusedBy: "", Preset: null };
}

/// <summary>A cohort, and the step that it is to take.</summary>
internal sealed record Mover(Cohort Cohort, Step Step)
{
    public Mover(Cohort cohort)
        : this(cohort, cohort.Step)
    {
    }
}
