using BinlogBus.Coordinator.Execution;

namespace BinlogBus.Coordinator.Groups;

/// <summary>Takes shards out of their group.</summary>
internal static class Departures
{
    public static bool Leave(Round round, Cohort cohort)
    {
        var (group, change) = (round.Group, cohort.Next);
        var owns = !group.Merged && cohort.Shape is not null;
        TargetChange? job = cohort.Handling switch
        {
            Handling.Replaced => new TargetChange.RunStatements(cohort.Standing.Order.Statements),

            // It still waits for the copy that fills a column, and under its new name it is made and copied afresh.
            Handling.Run when owns && !change.Abandoned && cohort.Shape!.Unfilled.Count > 0 => new TargetChange.DropTable(),
            Handling.Run when owns =>
                change.Parked is { } parked ? new TargetChange.RenameTable(parked) : new TargetChange.DropTable(),
            _ => null,
        };
        var note = cohort.Handling != Handling.Run ? null
            : group.Merged ? $"It has left the merged table {group.Target}, where its rows stay."
            : owns && change is { Abandoned: true, Parked: { } name }
                ? $"It was renamed out of the task. Its rows are kept on the target as {name}."
            : null;
        var move = new Move([.. cohort.Keys], null, 1) { Note = note };
        Works.Begin(round.Draft,
            new(job is null ? [] : [new(group.Target, job)], [move], owns ? null : group.Table) { Handling = cohort.Handling });
        return true;
    }

    /// <summary>A shard whose rows are about to be replaced stops asking anything of the table, and then joins afresh.</summary>
    public static void StepOut(Draft draft, Cohort cohort)
    {
        foreach (var key in cohort.Keys) draft.Put(draft.Group.Shards[key] with { Shape = null });
        KeepColumnsOf(draft, cohort.Shape!);
    }

    public static void Dismiss(Draft draft, string source)
    {
        var shards = draft.Group.Shards.Values.Where(shard => shard.Key.Source == source).ToList();
        shards.ForEach(shard => draft.Forget(shard.Key));
        if (shards.Count > 0) draft.Change(draft.Group with { KeepsRowsOf = shards[0].ToString() });
        foreach (var shape in shards.Select(shard => shard.Shape).OfType<Shape>().Distinct()) KeepColumnsOf(draft, shape);
        if (draft.Group is { Merged: false, Members.IsEmpty: true, Work: null }) draft.Change(draft.Group with { Table = null });
        Works.StartIfHalted(draft);
    }

    /// <summary>A column that no remaining member ever had stays, since it may hold the only copy of its values.</summary>
    public static void KeepColumnsOf(Draft draft, Shape departed)
    {
        if (draft.Group.Table is not { } table || draft.Group.Members.ContainsKey(departed)) return;
        var known = draft.Group.Members.Keys.SelectMany(shape => shape.Layout.Ids.Concat(shape.Dropped));
        draft.Change(
            draft.Group with { Table = table with { Kept = [.. table.Kept.Union(departed.Layout.Ids.Except(known))] }, Outdated = true });
    }
}
