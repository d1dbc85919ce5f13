namespace BinlogBus.Schema.Dialects;

/// <param name="Emptying">The first steps. No other step removes a row.</param>
/// <param name="Clause">PARTITION BY or REMOVE PARTITIONING, which may end an ALTER TABLE. Or null.</param>
/// <param name="Replaces">The clause does away with a partitioning that the target has.</param>
/// <param name="Reshaping">The last steps.</param>
internal sealed record PartitionPlan(List<AlterStep> Emptying, string? Clause, bool Replaces, List<AlterStep> Reshaping)
{
    public const string Remove = "REMOVE PARTITIONING";
}

/// <summary>Makes the target's partitions follow the source's, as long as the two are alike.</summary>
internal sealed class PartitionPlanner(TableEdit edit)
{
    private readonly List<AlterStep> _reshaping = [];

    public PartitionPlan Plan()
    {
        var emptier = new PartitionEmptier(edit);
        var emptying = emptier.Plan();
        var before = Layout(edit.Before.Partitioning, edit.SourceName)?.Without(emptier.Dropped);
        var actual = Layout(edit.Actual.Partitioning, edit.TargetName)?.Without(emptier.Dropped);
        var clause = Reshape(actual, before, Layout(edit.After.Partitioning, _ => null));
        return new(emptying, clause, clause is not null && actual is not null, _reshaping);
    }

    private PartitionLayout? Layout(Partitioning? partitioning, Func<string, string?> rename) => partitioning is null
        ? null
        : PartitionLayout.Of(
            partitioning with { Method = Expressions.RenameColumns(partitioning.Method, rename) }, edit.Delta.Bounds);

    private string? Reshape(PartitionLayout? actual, PartitionLayout? before, PartitionLayout? after)
    {
        var subpartitions = Expressions.RenameColumns(edit.Before.Partitioning?.Subpartitioning ?? "", edit.SourceName);
        var sameMethod = before is not null && after is not null && before.HasMethodOf(after)
            && subpartitions == (edit.After.Partitioning!.Subpartitioning ?? "");
        if (sameMethod ? before!.HasPartsOf(after!) : after is null && (before is null || actual is null)) return null;
        if (actual is not null && after is not null && actual.HasMethodOf(after) && actual.HasPartsOf(after)
            && (sameMethod || before is null))
            return null;
        if (before is null ? actual is not null : actual is null || !actual.HasKindOf(before)) return Leave();
        if (after is null) return PartitionPlan.Remove;
        if (!sameMethod) return Repartition();
        if (!actual!.HasPartsOf(before!)) return Append(actual, before!, after);
        return after.Kind switch
        {
            PartitionKind.Range => ReshapeRanges([.. actual.Parts], [.. after.Parts]),
            PartitionKind.List => ReshapeLists(actual, after),
            _ => ReshapeHashes(actual.Parts, after.Parts),
        };
    }

    /// <summary>The target's partitions are its own, but rows past its last one still need a place.</summary>
    private string? Append(PartitionLayout actual, PartitionLayout before, PartitionLayout after)
    {
        var added = after.Parts.Reverse().TakeWhile(part => before.Find(part.Name) is null && actual.Find(part.Name) is null)
            .Reverse().ToList();
        var fits = actual.Kind switch
        {
            PartitionKind.Range => added.Count > 0 && actual.Parts[^1].HasValuesOf(after.Previous(added[0].Name)),
            PartitionKind.List =>
                !actual.Parts.Any(part => part.IsDefault || added.Exists(other => other.Values.Intersect(part.Values).Any())),
            _ => false,
        };
        return fits && added.Count > 0 ? Add(added) : Leave();
    }

    private string? ReshapeRanges(List<PartitionPart> old, List<PartitionPart> wanted)
    {
        var head = old.Zip(wanted).TakeWhile(pair => pair.First.IsAlike(pair.Second)).Count();
        if (head == old.Count) return Add(wanted[head..]);
        if (head == wanted.Count) return Leave();

        // The partitions that are reorganized must end at the same bound before and after, unless they are the last.
        var tail = 0;
        while (head + tail + 1 < Math.Min(old.Count, wanted.Count)
            && old[^(tail + 1)].IsAlike(wanted[^(tail + 1)])
            && old[^(tail + 2)].HasValuesOf(wanted[^(tail + 2)]))
        {
            tail++;
        }

        // Only a new PARTITION BY can lower the last bound, and it fails on a row that is left without a place.
        var endMoves = tail == 0 && !old[^1].HasValuesOf(wanted[^1]) && !wanted[^1].IsUnbounded;
        return endMoves ? Repartition() : Reorganize(old[head..^tail], wanted[head..^tail]);
    }

    private string? ReshapeLists(PartitionLayout actual, PartitionLayout after)
    {
        var gone = actual.Parts.Where(part => !part.HasValuesOf(after.Find(part.Name))).ToList();
        var added = after.Parts.Where(part => !part.HasValuesOf(actual.Find(part.Name))).ToList();
        if (added.Count == 0) return Leave();

        // REORGANIZE would silently drop a row that fits no new list, where PARTITION BY fails.
        return gone.Count == 0 && !actual.Parts.Any(part => part.IsDefault) ? Add(added) : Repartition();
    }

    private string? ReshapeHashes(ValueList<PartitionPart> old, ValueList<PartitionPart> wanted)
    {
        if (!old.Zip(wanted).All(pair => pair.First.IsAlike(pair.Second))) return Repartition();
        return wanted.Count > old.Count ? Add(wanted.Skip(old.Count)) : Step($"COALESCE PARTITION {old.Count - wanted.Count}");
    }

    private string? Add(IEnumerable<PartitionPart> parts) =>
        Step($"ADD PARTITION {DdlText.Partitions(parts.Select(part => part.Partition))}");

    private string? Reorganize(List<PartitionPart> old, List<PartitionPart> wanted) => Step(
        $"REORGANIZE PARTITION {DdlText.List(old.Select(part => part.Name))} "
            + $"INTO {DdlText.Partitions(wanted.Select(part => part.Partition))}");

    private string Repartition() => DdlText.Partitioning(edit.After.Partitioning!);

    private string? Step(string clause)
    {
        _reshaping.Add(edit.Alter(clause));
        return null;
    }

    private string? Leave()
    {
        edit.Notices.Add("The target's partitions are left as they are, and differ from the source's.");
        return null;
    }
}
