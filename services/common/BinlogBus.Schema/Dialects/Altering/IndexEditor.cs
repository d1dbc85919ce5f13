namespace BinlogBus.Schema.Dialects;

/// <summary>Works out which of the target's indexes are dropped, added, renamed and rebuilt.</summary>
internal static class IndexEditor
{
    public static void Apply(TableEdit edit)
    {
        var origins = edit.Delta.After.Indexes.Zip(edit.Delta.IndexOrigins)
            .ToDictionary(pair => pair.First.Name, pair => pair.Second, Names.Comparer);
        var successors = edit.After.Indexes
            .Where(index => Find(edit.Before, origins[index.Name]) is not null)
            .ToDictionary(index => origins[index.Name], Names.Comparer);

        List<(TableIndex? Old, TableIndex New)> wanted = [];
        List<TableIndex> unwanted = [];
        foreach (var old in edit.Actual.Indexes)
        {
            if (Continue(edit, old, successors) is { } index) wanted.Add((old, index));
            else unwanted.Add(old);
        }

        if (wanted.GroupBy(pair => pair.New.Name, Names.Comparer).FirstOrDefault(group => group.Count() > 1) is { } twice)
        {
            throw new RefusedChangeException(
                $"An index is renamed to {twice.Key}, but {edit.Name} has another index of that name.",
                RefusedChangeException.ReplaceOrSkip);
        }

        foreach (var index in edit.After.Indexes.Except(successors.Values))
        {
            if (wanted.Find(pair => Names.Same(pair.New.Name, index.Name)).New is { } existing)
            {
                if (!IsAlike(existing, index))
                    edit.Notices.Add($"The target keeps its own index {index.Name}, which differs from the source's.");
            }
            else if (Names.ColumnsOf(index).Any(column => edit.Find(column) is null))
            {
                edit.Notices.Add($"Index {index.Name} is left out, as the target lacks one of its columns.");
            }
            else
            {
                var replaced = unwanted.Find(old => Names.Same(old.Name, index.Name));
                if (replaced is not null) unwanted.Remove(replaced);
                wanted.Add((replaced, index));
            }
        }

        edit.DroppedIndexes.AddRange(unwanted);
        var columns = new Table([.. edit.Columns.Select(column => column.New)]);
        foreach (var (old, index) in wanted)
        {
            if (old is not null && CanStay(edit, old, index))
            {
                edit.KeptIndexes.Add((old, index));
                continue;
            }

            if (old is not null) edit.DroppedIndexes.Add(old);
            if (new IndexMapper(edit.Dialect, edit.Notices).Fit(index, columns) is { } fitted) edit.AddedIndexes.Add(fitted);
        }
    }

    private static TableIndex? Find(Table table, string name) =>
        table.Indexes.FirstOrDefault(index => Names.Same(index.Name, name));

    /// <summary>What one of the target's indexes becomes, or null.</summary>
    private static TableIndex? Continue(TableEdit edit, TableIndex old, Dictionary<string, TableIndex> successors)
    {
        var carried = Carried(old, edit.TargetName);
        if (Find(edit.Before, old.Name) is not { } before) return carried;

        // A primary key on other columns is the target's own, often made to tell shards apart.
        var sameColumns = Names.Same(Names.ColumnsOf(old), Names.ColumnsOf(before));
        if (old.Kind == IndexKind.Primary && !sameColumns) return carried;
        if (successors.GetValueOrDefault(before.Name) is not { } after) return null;

        var redefined = Carried(before, edit.SourceName) is not { } expected || !IsAlike(expected, after);
        if (redefined && sameColumns && Names.ColumnsOf(after).All(column => edit.Find(column) is not null)) return after;
        return carried is null ? null : carried with
        {
            Name = before.Name == after.Name ? old.Name : after.Name,
            Invisible = before.Invisible == after.Invisible ? old.Invisible : after.Invisible,
            Comment = before.Comment == after.Comment ? old.Comment : after.Comment,
        };
    }

    /// <summary>The index under its columns' new names and without those that are dropped. Null if nothing is left.</summary>
    private static TableIndex? Carried(TableIndex index, Func<string, string?> rename)
    {
        List<IndexPart> parts = [];
        foreach (var part in index.Parts)
        {
            if (part.Expression is { } expression)
                parts.Add(part with { Expression = Expressions.RenameColumns(expression, rename) });
            else if (rename(part.Column!) is { } column) parts.Add(part with { Column = column });
        }

        return parts.Count == 0 ? null : index with { Parts = [.. parts] };
    }

    private static bool IsAlike(TableIndex one, TableIndex other) =>
        one.Kind == other.Kind && one.Parts.Select(Folded).SequenceEqual(other.Parts.Select(Folded));

    private static IndexPart Folded(IndexPart part) => part with { Column = part.Column?.ToUpperInvariant() };

    private static bool CanStay(TableEdit edit, TableIndex old, TableIndex index)
    {
        if (Carried(old, edit.TargetName) is not { } carried || !IsAlike(carried, index) || old.Comment != index.Comment)
            return false;

        // MariaDB 10.4 and older cannot rename an index.
        if (old.Name != index.Name && edit.Dialect.IsMariaDb && !edit.Dialect.IsMariaDbSince(10, 5)) return false;
        return old.Parts.All(part => part.Column is { } name
            ? edit.Survivor(name) is { } column && !(edit.Dialect.IsTiDb && TiDbRules.IndexIsInTheWay(old, column))
            : Expressions.ColumnsOf(part.Expression!).All(input => edit.Survivor(input) is { Renamed: false } used
                && !(edit.Dialect.IsTiDb && TiDbRules.NeedsModify(used))));
    }
}
