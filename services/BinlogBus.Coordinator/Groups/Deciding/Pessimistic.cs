namespace BinlogBus.Coordinator.Groups;

/// <summary>A change runs once every member has reached its effect, or has no need of it.</summary>
internal static class Pessimistic
{
    public static bool Decide(Round round, List<Cohort> cohorts)
    {
        var waiting = cohorts.Where(cohort => cohort.Delta.Matters).ToList();
        if (cohorts.Except(waiting).Concat(waiting.Where(cohort => CatchesUp(round.Group, cohort))).Any(round.TryAlone))
            return true;

        List<Rollout> rollouts = [];
        foreach (var lead in waiting)
        {
            if (rollouts.Any(rollout => rollout.Equal.Contains(lead))) continue;
            var rollout = new Rollout(round.Group, lead, waiting);
            var movers = Screen(round, rollout.Equal);
            if ((rollout.Missing == 0 || round.IsForced(lead)) && movers.Count > 0)
            {
                // Those who stay behind have stopped, or were overruled. They pass the change later with no DDL.
                var hold = round.Try(
                    new([.. movers]) { Carry = layout => lead.Delta.IsIn(layout) ? layout : lead.Delta.ApplyTo(layout) });
                if (hold is null) return true;
                foreach (var mover in movers)
                    round.Holds[mover.Cohort] = hold.IsProblem ? hold : hold with { Kind = HoldKind.Conflict };
            }

            rollouts.Add(rollout);
        }

        if (rollouts is not [var first, ..]) return false;
        round.Lock = new([.. first.Equal.Select(cohort => cohort.Standing)], [.. first.Reached.Select(cohort => cohort.Standing)],
            [.. first.Past]);
        foreach (var rollout in rollouts.Skip(1).Where(rollout => rollout.WaitsFor(first) && first.WaitsFor(rollout)))
        {
            var cause = "Shards must make their changes in one order, "
                + $"and {first.Lead.First} waits at another: {Wording.Statement(first.Lead.Next)}";
            foreach (var cohort in rollout.Equal) round.Holds[cohort] = new(HoldKind.Diverged, cause);
        }

        return false;
    }

    // A shard that came late goes through changes that the others made long ago, and they will not make them again.
    private static bool CatchesUp(Group group, Cohort cohort) => group.Members.Keys
        .Where(other =>
            cohort.First.Pending.Count > 1 && other != cohort.Shape && Delta.Between(cohort.Shape!.Layout, other.Layout).Matters)
        .Any(other => cohort.Future.Any(later => !Delta.Between(later.Shape.Layout, other.Layout).Matters));

    /// <summary>Holds them all, and gives those whose old rows would be right after the change.</summary>
    private static List<Mover> Screen(Round round, List<Cohort> cohorts)
    {
        List<Mover> movers = [];
        var table = round.Group.Table!;
        foreach (var cohort in cohorts.OrderBy(cohort => cohort.IsRecopied))
        {
            var (step, hold) = Hazards.Check(table, new(cohort), merged: true);
            round.Holds[cohort] = hold ?? new(HoldKind.Waits);
            if (hold is not null) continue;
            movers.Add(new(cohort));
            table = Hazards.Remember(table, step);
        }

        return movers;
    }

    /// <summary>How far the members are with one cohort's change.</summary>
    private sealed class Rollout
    {
        public Rollout(Group group, Cohort lead, List<Cohort> waiting)
        {
            Lead = lead;
            Past = [.. group.Members.Keys.Where(shape => lead.Delta.IsIn(shape.Layout))];
            Reached = [.. waiting.Where(other =>
                other == lead || (!Past.Contains(other.Shape!) && lead.Delta.IsIn(other.Step.Shape.Layout)))];
            Equal = [.. Reached.Where(other => other == lead || other.Delta.IsIn(lead.Step.Shape.Layout))];
            Missing = group.MemberCount - Past.Sum(shape => group.Members[shape].Count) - Reached.Sum(other => other.Keys.Count);
        }

        public Cohort Lead { get; }

        public HashSet<Shape> Past { get; }

        /// <summary>Those whose next change has this effect, and perhaps more.</summary>
        public List<Cohort> Reached { get; }

        public List<Cohort> Equal { get; }

        public int Missing { get; }

        public bool WaitsFor(Rollout other) => !Past.Contains(other.Lead.Shape!) && !Reached.Contains(other.Lead);
    }
}
