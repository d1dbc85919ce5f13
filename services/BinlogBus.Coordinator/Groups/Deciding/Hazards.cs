namespace BinlogBus.Coordinator.Groups;

/// <summary>Finds changes after which a shard's old rows would differ between its source and the target.</summary>
internal static class Hazards
{
    /// <summary>The step, with what a copy must fill marked as such; or the hold, where only an operator's copy can mend it.</summary>
    public static (Step Step, Hold? Hold) Check(TargetTable table, Mover mover, bool merged)
    {
        var (cohort, step) = mover;
        foreach (var (id, fill, wasLeftOut) in step.Added)
        {
            if (Cause(table, step, id, fill) is not { } cause) continue;
            if (!cohort.IsRecopied && !wasLeftOut && (merged || fill.Known)) return (step, new(HoldKind.Stale, cause));
            step = step with
            {
                Shape = step.Shape with { Unfilled = [.. step.Shape.Unfilled.Union([id])] },
                Copy = cohort.IsRecopied
                    ? step.Copy
                    : $"the target cannot work out what its old rows hold in {Wording.Name(step.Shape, id)}",
            };
        }

        if (!merged || cohort.IsRecopied) return (step, null);
        foreach (var id in step.From.Rounded)
        {
            if ((step.From.Layout.Find(id), step.Shape.Layout.Find(id)) is ({ } from, { } to) && from.Type != to.Type)
            {
                return (step, new(HoldKind.Stale,
                    $"An earlier change rounded or cut this shard's values to {Wording.Column(step.From.Layout, id)}, "
                    + $"which the merged table has not followed, so they would differ in {Wording.Column(step.Shape.Layout, id)}."));
            }
        }

        return (step, null);
    }

    /// <summary>Notes what the rows of other shards get in each column that this step is the first to add.</summary>
    public static TargetTable Remember(TargetTable table, Step step) => table with
    {
        Fills = table.Fills.AddRange(
            step.Added.Where(added => !table.Fills.ContainsKey(added.Id) && table.Layout.Find(added.Id) is null)
            .Select(added => KeyValuePair.Create(added.Id, added.Fill))),
    };

    private static string? Cause(TargetTable table, Step step, string id, Backfill fill)
    {
        var layout = step.Shape.Layout;
        if (layout.Find(id) is not { } column) return null;
        var live = table.Layout.Find(id) is not null;
        if (!live && table.Physical.Any(entry => IsOrphan(entry, layout.NameOf(id)!)))
            return $"It adds {Own()}, but the target still has an earlier column of that name, with its old values.";
        if (live && step.From.Dropped.Contains(id))
            return $"It adds back {Own()}, which it had dropped. "
                + $"{Wording.Column(table.Layout, id)} of the merged table still holds this shard's old values.";
        if (!fill.Known)
            return $"It adds {Own()}, whose default gave the shard's old rows values that the binlog does not hold.";
        if (!table.Fills.TryGetValue(id, out var held) || (fill.IsSameAs(held, column.Type) && !(live && fill.UsesColumns)))
            return null;
        var theirs = live ? $"{Wording.Column(table.Layout, id)} of the merged table" : "another shard's column";
        return $"It adds {Own()}, whose default gave the shard's old rows {Wording.Value(fill)}, "
            + $"but in {theirs} they have {Wording.Value(held)}.";

        string Own() => Wording.Column(layout, id);

        bool IsOrphan(KeyValuePair<string, string> entry, string name) =>
            string.Equals(entry.Value, name, StringComparison.OrdinalIgnoreCase) && table.Layout.Find(entry.Key) is null;
    }
}
