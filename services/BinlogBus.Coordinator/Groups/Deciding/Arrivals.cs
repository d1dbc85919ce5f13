using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>Lets shards into their group. One that cannot come in yet holds up no member.</summary>
internal static class Arrivals
{
    /// <summary>Two tables meet on a target that ignores case, and no route asked for that.</summary>
    public static Hold? Collision(Group group, Cohort cohort)
    {
        if (group.Target.IsDatabase || cohort.Shape is not null || cohort.Leaves) return null;
        var first = group.Members.IsEmpty
            ? group.Waiting.Values.Select(keys => group.Shards[keys.Min]).Where(shard => shard.Version == 0)
                .MinBy(shard => (shard.Since, shard.Key))
            : group.Shards[group.Members.Values.Min(keys => keys.Min)];
        return first is null || first.Target == cohort.First.Target || (first.Routed && cohort.First.Routed) ? null
            : new(HoldKind.Collides,
                $"The target does not tell {cohort.First.Target.Quoted} from {first.Target.Quoted}, where {first} goes.");
    }

    public static bool Admit(Round round, List<Cohort> joiners, List<Cohort> alters)
    {
        // A table that comes after one spelled in another case is created under its own spelling.
        if (round.Group.Table is null && joiners is [var first, ..] && first.First.Target != round.Group.Target)
        {
            round.Draft.Change(round.Group with { Target = first.First.Target });
            return true;
        }

        if (joiners.Find(round.IsForced) is { } forced)
            return round.Try(new([MoverOf(round, forced)]) { Conforms = true }) is null;

        var locked = round.IsPessimistic && alters.Any(cohort => cohort.Delta.Matters);
        foreach (var cohort in joiners.Where(cohort => round.IsPessimistic && IsAhead(round.Group, cohort, locked)))
            round.Holds[cohort] = new(HoldKind.Waits);

        var movers = joiners.Where(cohort => !round.Holds.ContainsKey(cohort)).Select(cohort => MoverOf(round, cohort)).ToList();
        if (movers.Count > 1 && round.Try(new([.. movers])) is null) return true;
        foreach (var mover in movers)
        {
            if (round.Try(new([mover])) is not { } hold) return true;
            round.Holds[mover.Cohort] = hold;
        }

        return false;
    }

    /// <summary>A shard that was created with a change that the members have yet to make has reached that change.</summary>
    public static void ShowInLock(Round round, List<Cohort> joiners)
    {
        var ahead = joiners.Where(cohort => !round.Holds[cohort].IsProblem).Select(cohort => cohort.Standing).ToList();
        if (ahead.Count > 0)
            round.Lock = round.Lock is { } open
                ? open with { Reached = open.Reached.AddRange(ahead) }
                : new([ahead[0]], [.. ahead], []);
    }

    // Only a constraint could refuse the newcomer's rows, so one that it lacks goes. In pessimistic mode
    // a table that is created later is expected to keep to it.
    private static Mover MoverOf(Round round, Cohort cohort)
    {
        var created = cohort is { First.Version: 0, Next.Statement.Length: > 0 };
        if ((created && !round.Draft.Policy.Optimistic) || round.Group.Table is not { Layout: var table }) return new(cohort);
        var step = cohort.Step;
        var lacking = table.Limits().Except(Constraints.KeysOf(step.Shape.Layout.Table)).Order(StringComparer.Ordinal);
        return new(cohort, step with { Shape = step.Shape with { Dropped = [.. lacking] } });
    }

    // With no lock open the table is widened for it, unless what it has and what it lacks may be one column renamed.
    private static bool IsAhead(Group group, Cohort cohort, bool locked)
    {
        if (group.Members.IsEmpty || group.Table is not { Layout: var layout } table || cohort.Next.Statement.Length == 0
            || cohort.IsDoomed)
            return false;
        return cohort.Future.Prepend(cohort.Step).Select(step => step.Shape).All(shape => locked
            ? shape.Layout.Table.Columns.Any(column =>
                layout.Find(column.Name) is not { } current || !SchemaJoin.Holds(current, column))
            : shape.Bindings.Any(IsUnheardOf) && layout.Ids.Except(table.Kept).Any(id => !shape.Binds(id)));

        bool IsUnheardOf(Binding binding) => layout.Find(binding.Id) is null
            && !table.Former.Any(old => string.Equals(old.Name, binding.Name, StringComparison.OrdinalIgnoreCase));
    }
}
