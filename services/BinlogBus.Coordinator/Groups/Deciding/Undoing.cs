using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>Looks behind a held change for one that undoes it, and takes the shard round what is held.</summary>
internal static class Undoing
{
    public static bool Decide(Round round)
    {
        foreach (var (cohort, hold) in round.Holds.ToList())
        {
            if (cohort.Leaves || hold.Kind is HoldKind.Forbidden or HoldKind.Collides) continue;
            if (Ways(round, cohort, hold).Any(step => Take(round, cohort, step))) return true;
            if (cohort is { IsRecopied: true, Shape: not null } && hold.Kind is HoldKind.Conflict or HoldKind.Stale or HoldKind.Diverged
                && round.Group.MemberCount > cohort.Keys.Count)
            {
                Departures.StepOut(round.Draft, cohort);
                return true;
            }
        }

        return false;
    }

    // In pessimistic mode a member may go alone only if that asks nothing new of the table.
    private static bool Take(Round round, Cohort cohort, Step step) =>
        !(round.IsPessimistic && cohort.Shape is not null && step.Delta().Matters)
        && round.Try(new([new(cohort, step)]) { Sidesteps = true }) is null;

    private static IEnumerable<Step> Ways(Round round, Cohort cohort, Hold hold)
    {
        var (group, pending) = (round.Group, cohort.First.Pending);
        if (pending.Count <= Math.Max(1, cohort.Standing.Refusal?.Tried ?? 0) || group.Table is not { Layout: var table }) yield break;
        if (cohort.Shape is null && !hold.IsProblem) yield break;
        if (group.Merged && cohort.Jump() is { Advance: > 1 } jump) yield return jump;

        var future = cohort.Future();
        var dropped = hold.IsProblem && pending[^1] is { Kind: ShardChangeKind.Leave } last && (group.Merged || last is { Parked: null, Filtered: false });
        if (cohort.Shape is not null && Detour(cohort, table, future, dropped) is { } detour) yield return detour;
        if ((hold.IsProblem || !round.IsPessimistic) && hold.Kind != HoldKind.Strict && Trim(cohort, table, future, dropped) is { } trimmed)
            yield return trimmed;
    }

    /// <summary>The shard comes back to where it is, or is dropped, so the table need not follow it at all.</summary>
    private static Step? Detour(Cohort cohort, Layout table, List<Step> future, bool dropped)
    {
        var (shape, step) = (cohort.Shape!, cohort.Step);
        var written = shape.Bindings.Where(binding => !binding.LeftOut && shape.Layout.Find(binding.Id) is not null).ToList();
        var back = future.Prepend(step).TakeWhile(later => written.All(binding => later.Shape.Binds(binding.Id)))
            .Skip(1).FirstOrDefault(later => !later.Delta().Matters);
        if (back is null && !dropped) return null;

        var misfits = step.Shape.Bindings.Select(binding => binding.Id).Where(id => shape.Layout.Find(id) is not { } column
            || (back is not null && step.Shape.Layout.Find(id) is { } own && !Fits(column, own))).ToList();
        var lasting = misfits.Where(id => back?.Shape.Binds(id) == true).ToList();
        return LeaveOut(step with { Shape = shape with { Bindings = step.Shape.Bindings }, Added = [] }, table, misfits, lasting, back is null);

        static bool Fits(Column column, Column own) => SchemaJoin.Holds(column, own) && !TypeJoin.Rounds(column.Type, own.Type);
    }

    /// <summary>The change without the columns and constraints that later ones drop or put right.</summary>
    private static Step? Trim(Cohort cohort, Layout table, List<Step> future, bool dropped)
    {
        var (step, layout) = (cohort.Step, cohort.Step.Shape.Layout);
        List<string> omitted = [], lasting = [];
        foreach (var edit in cohort.Delta.Columns.Where(edit => edit.After is not null))
        {
            var current = table.Find(edit.Id);
            var conflicts = current is not null && SchemaJoin.Join(current, edit.After!) is null;
            var added = step.Added.Any(column => column.Id == edit.Id);
            var doomed = (dropped && conflicts) || future.Any(later => !later.Shape.Binds(edit.Id));
            var mended = conflicts && future.Any(later => later.Shape.Layout.Find(edit.Id) is { } column && SchemaJoin.Join(current!, column) is not null);
            if (!(doomed && (conflicts || edit.Before is null || added)) && !mended) continue;
            omitted.Add(edit.Id);
            if (!doomed) lasting.Add(edit.Id);
            layout = edit.Before is null ? layout.Without([edit.Id]) : layout.Replace(edit.Before);
        }

        var passing = cohort.Delta.Gained.Where(key => future.Any(later => !Constraints.KeysOf(later.Shape.Layout.Table).Contains(key))).ToList();
        if (omitted.Count + passing.Count == 0) return null;
        var rest = layout.Table with
        {
            Indexes = [.. layout.Table.Indexes.Where(index => !passing.Contains(Constraints.KeyOf(index)))],
            ForeignKeys = [.. layout.Table.ForeignKeys.Where(key => !passing.Contains(Constraints.KeyOf(key)))],
            Checks = [.. layout.Table.Checks.Where(check => !passing.Contains(Constraints.KeyOf(check)))],
        };
        step = step with { Shape = step.Shape with { Layout = layout with { Table = rest } }, Added = [.. step.Added.Where(column => !omitted.Contains(column.Id))] };
        return LeaveOut(step, table, omitted, lasting, dropped);
    }

    // Rows cannot be found without their keys, so a key's column is never left out.
    private static Step? LeaveOut(Step step, Layout table, List<string> ids, List<string> lasting, bool dropped)
    {
        if (ids.Any(id => table.IsInUniqueKey(id) && (step.From == Shape.Empty || step.From.Binds(id)))) return null;
        var shape = step.Shape with { Bindings = [.. step.Shape.Bindings.Select(binding => binding with { LeftOut = ids.Contains(binding.Id) })] };
        return step with
        {
            Shape = shape,
            Copy = lasting is [var id, ..] ? $"its column {Wording.Name(shape, id)} had another definition for a while" : null,
            Note = dropped ? Wording.NotCarried([.. shape.Bindings.Where(binding => binding.LeftOut)]) : null,
        };
    }
}
