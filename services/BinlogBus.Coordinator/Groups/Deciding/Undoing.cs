using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>Looks behind a held change for one that undoes it, and takes the shard round what is held.</summary>
internal static class Undoing
{
    /// <summary>A shard that has begun to go round a column keeps to that, whatever the others do meanwhile.</summary>
    public static bool Continue(Round round, List<Cohort> cohorts) => cohorts
        .Where(cohort => cohort.Shape?.Bindings.Any(binding => binding.LeftOut) == true)
        .Any(cohort => Ways(round, cohort, HoldKind.Conflict).Any(step => Take(round, cohort, step)));

    public static bool Decide(Round round)
    {
        // Where shards wait for each other, either side may be the one that takes its change back.
        var diverged = round.Holds.Values.Any(hold => hold.Kind == HoldKind.Diverged);
        foreach (var (cohort, hold) in round.Holds.ToList())
        {
            if (cohort.Leaves || hold.Kind is HoldKind.Forbidden or HoldKind.Collides) continue;
            var kind = diverged && !hold.IsProblem && cohort.Shape is not null ? HoldKind.Diverged : hold.Kind;
            if (Ways(round, cohort, kind)
                .Any(step => (hold.IsProblem || !HasCompany(round, cohort, kind)) && Take(round, cohort, step)))
                return true;
            if (cohort is { IsRecopied: true, Shape: not null }
                && hold.Kind is HoldKind.Conflict or HoldKind.Stale or HoldKind.Diverged
                && round.Group.MemberCount > cohort.Keys.Count)
            {
                Departures.StepOut(round.Draft, cohort);
                return true;
            }
        }

        return false;
    }

    private static bool Take(Round round, Cohort cohort, Step step) =>
        round.Try(new([new(cohort, step)]) { Sidesteps = true }) is null;

    // In pessimistic mode a member may go alone only if that asks nothing new of the table.
    private static bool AsksTooMuch(Round round, Cohort cohort, Step step) =>
        round.IsPessimistic && cohort.Shape is not null && step.Delta().Matters;

    // Others that wait at the same change, and mean it, would wait for good if this one went round it.
    private static bool HasCompany(Round round, Cohort cohort, HoldKind hold) => round.Holds
        .Where(other => other.Key != cohort && other is { Value.IsProblem: false, Key.Shape: not null })
        .Select(other => other.Key)
        .Any(other => cohort.Delta.IsIn(other.Step.Shape.Layout) && !cohort.Delta.IsIn(other.Shape!.Layout)
            && !Ways(round, other, hold).Any());

    private static IEnumerable<Step> Ways(Round round, Cohort cohort, HoldKind hold)
    {
        var group = round.Group;
        if (cohort.First.Pending.Count <= Math.Max(1, cohort.Standing.Refusal?.Tried ?? 0)) yield break;
        if (group.Table is not { Layout: var table } || (cohort.Shape is null && hold == HoldKind.Waits)) yield break;
        if (group.Merged && cohort.Jump() is { Advance: > 1 } jump && !AsksTooMuch(round, cohort, jump)) yield return jump;
        if (cohort.Shape is not null && Detour(cohort, table) is { } detour) yield return detour;
        if (cohort is { Shape: not null, IsDoomed: true }
            && Farewell(cohort, table, widens: hold != HoldKind.Refused) is { } last)
            yield return last;

        var trims = hold != HoldKind.Strict && (hold != HoldKind.Waits || !round.IsPessimistic);
        if (trims && Trim(cohort, table) is { } trimmed && !AsksTooMuch(round, cohort, trimmed)) yield return trimmed;
    }

    /// <summary>The shard comes back to where it is, with every column and constraint, so the table need not follow it.</summary>
    private static Step? Detour(Cohort cohort, Layout table)
    {
        var (shape, step) = (cohort.Shape!, cohort.Step);
        var written = shape.Bindings.Where(binding => !binding.LeftOut && shape.Layout.Find(binding.Id) is not null).ToList();
        var back = cohort.Future.Prepend(step)
            .TakeWhile(later =>
                written.All(binding => later.Shape.Binds(binding.Id)) && !later.Delta().Lost.Any(shape.Layout.Limits().Contains))
            .Skip(1).FirstOrDefault(later => !later.Delta().Matters)?.Shape;
        if (back is null) return null;

        var misfits = step.Shape.Bindings.Select(binding => binding.Id).Where(id => !Fits(id)).ToList();
        var stays = shape with { Layout = back.Layout, Bindings = step.Shape.Bindings };
        return LeaveOut(step with { Shape = stays }, table, misfits, [.. misfits.Where(back.Binds)], dropped: false);

        bool Fits(string id) => (shape.Layout.Find(id), step.Shape.Layout.Find(id)) is ({ } column, { } own)
            && SchemaJoin.Holds(column, own) && !TypeJoin.Rounds(column.Type, own.Type);
    }

    /// <summary>The shard is dropped later, so the table does no more than make room for its last rows.</summary>
    private static Step? Farewell(Cohort cohort, Layout table, bool widens)
    {
        var (shape, step) = (cohort.Shape!, cohort.Step);
        var (layout, misfits) = (shape.Layout, new List<string>());
        foreach (var id in step.Shape.Bindings.Select(binding => binding.Id))
        {
            var wider = (layout.Find(id), step.Shape.Layout.Find(id)) is ({ } column, { } own)
                ? SchemaJoin.Join(column, own)
                : null;
            if (step.Added.Any(added => added.Id == id) || (wider is null && !table.IsInUniqueKey(id))) misfits.Add(id);
            else if (wider is not null && widens) layout = layout.Replace(wider);
        }

        var lost = widens ? cohort.Delta.Lost.Intersect(layout.Limits()).ToList() : [];
        var last = shape with
        {
            Layout = layout.Unconstrained(lost),
            Bindings = step.Shape.Bindings,
            Dropped = [.. shape.Dropped.Union(lost)],
        };
        return LeaveOut(step with { Shape = last }, table, misfits, [], dropped: true);
    }

    /// <summary>The change without the columns and constraints that later ones drop or put right.</summary>
    private static Step? Trim(Cohort cohort, Layout table)
    {
        var (step, layout, future, dropped) = (cohort.Step, cohort.Step.Shape.Layout, cohort.Future, cohort.IsDoomed);
        List<string> omitted = [], lasting = [];
        foreach (var edit in cohort.Delta.Columns.Where(edit => edit.After is not null))
        {
            var current = table.Find(edit.Id);
            var conflicts = current is not null && SchemaJoin.Join(current, edit.After!) is null;
            var added = step.Added.Any(column => column.Id == edit.Id);
            var doomed = (dropped && conflicts) || future.Any(later => !later.Shape.Binds(edit.Id));
            var mended = conflicts && future.Any(later =>
                later.Shape.Layout.Find(edit.Id) is { } column && SchemaJoin.Join(current!, column) is not null);
            if (!(doomed && (conflicts || edit.Before is null || added)) && !mended) continue;
            omitted.Add(edit.Id);
            if (!doomed) lasting.Add(edit.Id);
            layout = edit.Before is null ? layout.Without([edit.Id]) : layout.Replace(edit.Before);
        }

        var passing = cohort.Delta.Gained.Where(key =>
            future.Any(later => !Constraints.KeysOf(later.Shape.Layout.Table).Contains(key))).ToList();
        if (omitted.Count + passing.Count == 0) return null;
        return LeaveOut(step with { Shape = step.Shape with { Layout = layout.Unconstrained(passing) } }, table, omitted, lasting,
            dropped);
    }

    // Rows cannot be found without their keys, so a key's column is never left out.
    private static Step? LeaveOut(Step step, Layout table, List<string> ids, List<string> lasting, bool dropped)
    {
        if (ids.Any(id => table.IsInUniqueKey(id) && (step.From == Shape.Empty || step.From.Binds(id)))) return null;
        var shape = step.Shape with
        {
            Bindings = [.. step.Shape.Bindings.Select(binding => binding with { LeftOut = ids.Contains(binding.Id) })],
        };
        return step with
        {
            Shape = shape,
            Added = [.. step.Added.Where(added => !ids.Contains(added.Id))],
            Copy = lasting is [var id, ..] ? $"its column {Wording.Name(shape, id)} had another definition for a while" : null,
            Note = dropped ? Wording.NotCarried([.. shape.Bindings.Where(binding => binding.LeftOut)]) : null,
        };
    }
}
