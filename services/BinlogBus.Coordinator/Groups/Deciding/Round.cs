using System.Collections.Immutable;
using BinlogBus.Coordinator.Execution;

namespace BinlogBus.Coordinator.Groups;

/// <summary>One look at a group's stopped shards. It ends with the first decision, or with a reason for each to wait.</summary>
internal sealed class Round(Draft draft)
{
    public Draft Draft => draft;

    public Group Group { get; } = draft.Group;

    public Dictionary<Cohort, Hold> Holds { get; } = [];

    public GroupLock? Lock { get; set; }

    /// <summary>Shards wait for each other before each change.</summary>
    public bool IsPessimistic => Group.Merged && !draft.Policy.Optimistic;

    /// <summary>Decides all that can be decided now.</summary>
    public static void Settle(Draft draft)
    {
        var decided = true;
        while (decided && draft.Group.Work is null && draft.Policy.MayDecide)
            decided = Tidy(draft) || new Round(draft).Decide();
    }

    public bool IsForced(Cohort cohort) => draft.Forced.Contains(cohort.Standing);

    /// <summary>Lets the movers go if the table can take them. Otherwise it gives the reason.</summary>
    public Hold? Try(Proposal proposal)
    {
        var (work, hold) = Judge.Weigh(Group, proposal);
        if (work is not null) Works.Begin(draft, work);
        return hold;
    }

    /// <summary>True if the cohort went, and otherwise it is held.</summary>
    public bool TryAlone(Cohort cohort)
    {
        if (Try(new([new(cohort)])) is not { } hold) return true;
        Holds[cohort] = hold;
        return false;
    }

    // Brings the table in line with members that have left or been filled.
    private static bool Tidy(Draft draft)
    {
        if (draft.Group is { Filled.IsEmpty: true, Outdated: false }) return false;
        foreach (var shard in draft.Group.Filled.Select(key => draft.Group.Shards[key]).ToList())
            draft.Put(shard with { Shape = shard.Shape! with { Unfilled = [] } });
        draft.Change(draft.Group with { Outdated = false });
        if (draft.Group is { Table: not null, Members.IsEmpty: false }) new Round(draft).Try(new([]));
        return true;
    }

    private bool Decide()
    {
        List<Cohort> free = [];
        foreach (var cohort in Cohort.Of(Group))
        {
            if (Obstacle(cohort) is { } hold) Holds[cohort] = hold;
            else free.Add(cohort);
        }

        if (Inject(free) || (Group.Target.IsDatabase ? Databases.Decide(this, free) : DecideTable(free))) return true;
        draft.Derive(
            Group with { Holds = Holds.ToImmutableDictionary(entry => entry.Key.Standing, entry => entry.Value), Lock = Lock });
        return false;
    }

    private bool DecideTable(List<Cohort> free)
    {
        if (free.Find(cohort => cohort.Leaves) is { } leaver) return Departures.Leave(this, leaver);
        if (PassUnrun(free) || Undoing.Continue(this, free)) return true;

        var alters = free.Where(cohort => cohort.Shape is not null).ToList();
        var joiners = free.Except(alters).ToList();
        if (Arrivals.Admit(this, joiners, alters)
            || (IsPessimistic ? Pessimistic.Decide(this, alters) : Optimistic.Decide(this, alters)))
            return true;
        Arrivals.ShowInLock(this, joiners);
        return Undoing.Decide(this);
    }

    private Hold? Obstacle(Cohort cohort) =>
        Arrivals.Collision(Group, cohort) is { } collision ? collision
        : cohort.Standing.Refusal is { } refusal && !Databases.IsGivenUp(cohort) ? new(HoldKind.Refused, refusal.Cause.Message)
        : cohort is { Next.RefusedBy: [_, ..] rule, Handling: Handling.Run, Standing.Order.Kind: not OrderKind.Inject }
            ? new(HoldKind.Forbidden, $"The filter '{rule}' has the action Error for it.")
        : null;

    private bool Inject(List<Cohort> free)
    {
        if (free.Find(cohort => cohort.Standing.Order.Kind == OrderKind.Inject)?.Standing.Order is not { } order) return false;
        var moves = free.Where(cohort => cohort.Standing.Order == order)
            .Select(cohort => new Move([.. cohort.Keys], cohort.Shape, 0));
        var job = new Job(Group.Target, new TargetChange.RunStatements(order.Statements));
        Works.Begin(draft,
            new([job], [.. moves],
                Group.Table)
            { Handling = Handling.Skipped, Halts = true, Inspects = Group.Table is not null });
        return true;
    }

    // Changes that do not reach the target wait for nobody.
    private bool PassUnrun(List<Cohort> free)
    {
        if (free.Find(cohort => cohort.Handling != Handling.Run) is not { } first) return false;
        var alike = free.Where(cohort =>
            cohort.Handling == first.Handling && cohort.Standing.Order.Statements.Equals(first.Standing.Order.Statements));
        return Try(new([.. alike.Select(cohort => new Mover(cohort))]) { Handling = first.Handling, Conforms = true }) is null;
    }
}
