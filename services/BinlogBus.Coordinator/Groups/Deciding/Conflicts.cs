using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>Finds definitions that cannot share a table, and says why.</summary>
internal static class Conflicts
{
    /// <summary>The first conflict between a mover and the members that stay, each given as it is and as it would be.</summary>
    public static Hold? Of(Group group, Mover mover, IEnumerable<(Shape Old, Shape New)> others)
    {
        var (step, delta) = (mover.Step, mover.Step.Delta());
        return others.Select(other =>
        {
            var who = group.Shards[group.Members[other.Old].First(key => !mover.Cohort.Keys.Contains(key))];
            return OfColumns(step, delta, other.New, who) ?? OfIdentities(step, delta, other.New, who)
                ?? OfIndexes(step, delta, other.New, who);
        }).FirstOrDefault(hold => hold is not null);
    }

    /// <summary>A conflict among shards that would have moved together.</summary>
    public static Hold Between(Group group, JoinConflict conflict)
    {
        var name = group.Table?.Layout.NameOf(conflict.Left.Name) ?? Layout.FirstName(conflict.Left.Name);
        return new(
            HoldKind.Conflict,
            $"No column can take both {Wording.Column(conflict.Left, name)} and {Wording.Column(conflict.Right, name)}.")
        {
            Column = conflict.Left.Name,
        };
    }

    public static Hold? NameTaken(TargetTable old, TargetTable table) => table.Physical
        .GroupBy(entry => entry.Value, StringComparer.OrdinalIgnoreCase)
        .Where(rivals => rivals.Count() > 1 && rivals.Any(entry => old.Physical.GetValueOrDefault(entry.Key) != entry.Value))
        .Select(rivals =>
            new Hold(HoldKind.NameTaken,
                $"The target's column {SqlText.Identifier(rivals.Key)} still stands for one whose renaming was not run there."))
        .FirstOrDefault();

    private static Hold? OfColumns(Step step, Delta delta, Shape other, Shard who)
    {
        foreach (var edit in delta.Columns)
        {
            if (edit.After is not { } own || other.Layout.Find(edit.Id) is not { } theirs
                || SchemaJoin.Join(own, theirs) is not null)
                continue;

            // A change away from what the shard shared with the others is the start of a rollout.
            var retypes = edit.Before is { } was && SchemaJoin.Join(was, own) is null;
            var cause = $"It has {Wording.Column(step.Shape.Layout, edit.Id)} "
                + $"and {who} has {Wording.Column(other.Layout, edit.Id)}. No column can take both.";
            return new(retypes ? HoldKind.Waits : HoldKind.Conflict, cause) { Column = edit.Id };
        }

        return null;
    }

    // Two shards would use one name for columns of different descent, and nothing more would bring them together.
    private static Hold? OfIdentities(Step step, Delta delta, Shape other, Shard who)
    {
        if (!delta.Columns.Any(edit => edit.Before is null || edit.After is null || edit.Renames)) return null;
        if (Crossed(step.Shape.Layout, other.Layout).Except(Crossed(step.From.Layout, other.Layout))
            .FirstOrDefault() is not { } id)
            return null;
        return new(HoldKind.Stale,
            $"Its {Wording.Column(step.Shape.Layout, id)} takes the place of another column than the one of that name in {who}, "
            + "so the merged table holds other values under that name than the shard does.")
        {
            Column = id,
        };
    }

    private static IEnumerable<string> Crossed(Layout own, Layout other)
    {
        var ids = own.Ids.ToHashSet();
        var theirs = other.Names.Where((_, i) => !ids.Contains(other.Table.Columns[i].Name))
            .ToHashSet(StringComparer.OrdinalIgnoreCase);
        return own.Ids.Where((id, i) => theirs.Contains(own.Names[i]) && other.Find(id) is null);
    }

    // An index that replaces one of its name, which others still have, is a rollout too.
    private static Hold? OfIndexes(Step step, Delta delta, Shape other, Shard who)
    {
        if (step.From == Shape.Empty || delta.Gained.Count == 0) return null;
        var own = step.Shape.Layout;
        var known = own.Table.Indexes.Select(Constraints.KeyOf).Concat(step.Shape.Dropped).ToHashSet();
        return own.Table.Indexes.Where(index => delta.Gained.Contains(Constraints.KeyOf(index)))
            .SelectMany(index => other.Layout.Table.Indexes
                .Where(theirs => string.Equals(theirs.Name, index.Name, StringComparison.OrdinalIgnoreCase)
                    && !known.Contains(Constraints.KeyOf(theirs)))
                .Select(theirs =>
                    new Hold(HoldKind.Conflict,
                        $"It has {Wording.Index(own, index)} and {who} has {Wording.Index(other.Layout, theirs)}.")))
            .FirstOrDefault();
    }
}
