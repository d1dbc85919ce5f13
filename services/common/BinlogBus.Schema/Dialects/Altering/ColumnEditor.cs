namespace BinlogBus.Schema.Dialects;

/// <summary>Works out which of the target's columns are added, dropped, changed and moved.</summary>
internal static class ColumnEditor
{
    public static void Apply(TableEdit edit)
    {
        var actual = edit.Actual;
        edit.DroppedColumns.AddRange(actual.Columns.Where(column =>
            edit.Before.FindColumn(column.Name) is not null && edit.SourceName(column.Name) is null));
        var unclaimed = actual.Columns.Except(edit.DroppedColumns).ToList();
        var own = unclaimed.Where(column => edit.Before.FindColumn(column.Name) is null).ToList();
        var keyed = TableMapper.KeyedColumns(edit.Delta.After);

        // For each column of the source's new table: the target's column that it continues, if any.
        var olds = edit.After.Columns.Select((column, i) =>
            (edit.Delta.ColumnOrigins[i] is { Length: > 0 } origin ? actual.FindColumn(origin) : null)
            ?? own.Find(other => Names.Same(other.Name, column.Name))).ToList();
        foreach (var column in unclaimed) edit.NewNames[column.Name] = column.Name;
        for (var i = 0; i < olds.Count; i++)
        {
            var name = edit.After.Columns[i].Name;
            if (olds[i] is { } old && edit.Delta.ColumnOrigins[i] is { Length: > 0 } origin && origin != name)
                edit.NewNames[old.Name] = name;
        }

        var edits = olds.Select(
            (old, i) => edit.Delta.ColumnOrigins[i].Length == 0 ? Add(edit, i, old) : Change(edit, i, old, keyed)).ToList();
        edit.Columns.AddRange(unclaimed.Select(column => edits.Find(other => other?.Old == column) ?? Keep(edit, column)));
        Arrange(edit, edits);

        if (edit.Columns.GroupBy(column => column.New.Name, Names.Comparer)
            .FirstOrDefault(group => group.Count() > 1) is { } twice)
        {
            throw new RefusedChangeException(
                $"A column is renamed to {twice.Key}, but {edit.Name} has another column of that name.",
                RefusedChangeException.ReplaceOrSkip);
        }
    }

    /// <summary>A generated column holds nothing of its own, so where it cannot be changed it is dropped and added again.</summary>
    public static void RecreateGenerated(TableEdit edit)
    {
        // A generated column uses only generated columns that come before it.
        foreach (var old in edit.Actual.Columns)
        {
            if (edit.Survivor(old.Name) is not { New.Generated: { } generated } column || !MustRecreate(edit, column, generated))
                continue;
            edit.DroppedColumns.Add(old);
            column.Old = null;
            column.Moved = false;
        }

        if (!edit.Dialect.IsTiDb) return;
        foreach (var column in edit.Columns.Where(column => column is { Old: null, New.Generated.Stored: true }))
        {
            column.New = column.New with { Generated = column.New.Generated! with { Stored = false } };
            edit.Notices.Add($"Column {column.New.Name} on TiDB: it is VIRTUAL, as a STORED column cannot be added.");
        }
    }

    private static bool MustRecreate(TableEdit edit, ColumnEdit column, Generation generated)
    {
        if (generated.Stored != (column.Old!.Generated?.Stored ?? true)) return true;
        var inputs = Expressions.ColumnsOf(column.Old.Generated?.Expression ?? "").Select(edit.Survivor).ToList();
        if (inputs.Contains(null)) return true;
        if (!edit.Dialect.IsTiDb) return !edit.Dialect.IsMariaDb && inputs.Any(input => input!.Renamed);
        return column.Redefined || column.Moved || inputs.Any(input => input!.Renamed || TiDbRules.NeedsModify(input));
    }

    private static ColumnEdit Keep(TableEdit edit, Column old) =>
        new(old, Carried(old, edit.TargetName)) { Check = Carried(DdlText.CheckOn(edit.Actual, old.Name), edit.TargetName) };

    private static ColumnEdit Add(TableEdit edit, int place, Column? existing)
    {
        var (column, source) = (edit.After.Columns[place], edit.Delta.After.Columns[place]);
        if (existing is null) return new(null, column) { SourceAfter = source, Check = DdlText.CheckOn(edit.After, column.Name) };
        if (!TypeRules.Holds(existing.Type, column.Type))
        {
            throw new RefusedChangeException(
                $"Column {column.Name} is added as {column.Type.ToLayoutSql()}, "
                    + $"but {edit.Name} has it already as {existing.Type.ToLayoutSql()}.",
                RefusedChangeException.ReplaceOrSkip);
        }

        edit.Notices.Add($"Column {column.Name} is already on the target, and keeps its values.");
        var literal = column.Default is null ? column.Nullable : column.Default.Kind is DefaultKind.Literal or DefaultKind.Bytes;
        if (existing.Default != column.Default && column.Generated is null)
        {
            edit.Doubts.Add(new(
                literal ? $"NOT ({SqlText.Identifier(existing.Name)} <=> {edit.Text.Default(column)})" : "TRUE",
                $"Column {column.Name} is already on the target, with another default than the source gave its rows."));
        }

        return Keep(edit, existing);
    }

    private static ColumnEdit? Change(TableEdit edit, int place, Column? old, HashSet<string> keyed)
    {
        var origin = edit.Delta.ColumnOrigins[place];
        var (sourceBefore, sourceAfter) = (edit.Delta.Before.FindColumn(origin), edit.Delta.After.Columns[place]);
        if (sourceBefore is null)
            throw new ArgumentException($"Column {origin} is not in the definition of {edit.Name} before its change.");
        var (before, after) = (Carried(edit.Before.FindColumn(origin)!, edit.SourceName), edit.After.Columns[place]);
        if (old is null)
        {
            if (before != after) edit.Notices.Add($"Column {origin} is not on the target, so its change is left out.");
            return null;
        }

        var kept = Keep(edit, old);
        var column = kept.New;
        var type = Shape(column.Type, before.Type, after.Type, edit.Delta.Strict);
        var collation = Collation(
            column.Type, before.Type, after.Type, sourceBefore.Type.Collation != sourceAfter.Type.Collation,
            keyed.Contains(after.Name));
        column = column with
        {
            Type = type.HasCharset ? type with { Charset = Charsets.CharsetOf(collation!), Collation = collation } : type,
            Nullable = Pick(column.Nullable, before.Nullable, after.Nullable),
            Default = Pick(column.Default, before.Default, after.Default),
            OnUpdateNow = Pick(column.OnUpdateNow, before.OnUpdateNow, after.OnUpdateNow),
            AutoIncrement = Pick(column.AutoIncrement, before.AutoIncrement, after.AutoIncrement),
            Generated = Pick(column.Generated, before.Generated, after.Generated),
            Invisible = Pick(column.Invisible, before.Invisible, after.Invisible),
            Comment = Pick(column.Comment, before.Comment, after.Comment),
        };

        // The default as the target prints it may not suit another type.
        if (column.Type.Kind != old.Type.Kind && before.Default is not null && column.Default is not null)
            column = column with { Default = after.Default };
        var check = Pick(
            kept.Check, Carried(DdlText.CheckOn(edit.Before, origin), edit.SourceName), DdlText.CheckOn(edit.After, after.Name));
        return new(old, column)
        {
            SourceBefore = sourceBefore,
            SourceAfter = sourceAfter,
            Check = check,
            Redefined = column != kept.New || check != kept.Check,
        };
    }

    private static T Pick<T>(T actual, T before, T after) => EqualityComparer<T>.Default.Equals(before, after) ? actual : after;

    /// <summary>A column that is wider on the target stays so, unless the source's change altered values to make them fit.</summary>
    private static ColumnType Shape(ColumnType actual, ColumnType before, ColumnType after, bool strict)
    {
        var (has, from, to) = (TypeRules.Shape(actual), TypeRules.Shape(before), TypeRules.Shape(after));
        if (from == to) return has;
        var valuesStay = TypeRules.Holds(to, from) || (strict && TypeRules.KeepsOrRefuses(from, to));
        return has != from && valuesStay && TypeRules.Holds(has, to) ? has : to;
    }

    /// <summary>A collation chosen by hand stays until the source changes its own. One that a key needed stays after the key.</summary>
    private static string? Collation(ColumnType actual, ColumnType before, ColumnType after, bool sourceChanged, bool inKey) =>
        (sourceChanged || (inKey && actual.Collation == before.Collation) ? after.Collation : null) ?? actual.Collation
            ?? after.Collation;

    private static Column Carried(Column column, Func<string, string?> rename) => column with
    {
        Name = rename(column.Name) ?? column.Name,
        Generated = column.Generated is { } generated
            ? generated with { Expression = Carried(generated.Expression, rename)! }
            : null,
        Default = column.Default is { Kind: DefaultKind.Expression } value
            ? value with { Text = Carried(value.Text, rename)! }
            : column.Default,
    };

    private static string? Carried(string? expression, Func<string, string?> rename) =>
        expression is null ? null : Expressions.RenameColumns(expression, rename);

    /// <summary>Puts each new or moved column after the one that it follows on the source.</summary>
    private static void Arrange(TableEdit edit, List<ColumnEdit?> inSourceOrder)
    {
        var present = inSourceOrder.OfType<ColumnEdit>().ToList();
        var continued = present.FindAll(column => column.SourceBefore is not null);
        var unmoved = LongestRise([.. continued.Select(column => edit.Before.IndexOfColumn(column.SourceBefore!.Name))]);
        var moved = continued.Where((_, i) => !unmoved.Contains(i)).ToHashSet();
        var orderNow = edit.Columns.ToList();
        var lastOld = present.FindLastIndex(column => column.Old is not null);
        for (var i = 0; i < present.Count; i++)
        {
            if (present[i].Old is not null && !moved.Contains(present[i])) continue;
            edit.Columns.Remove(present[i]);
            edit.Columns.Insert(
                i > lastOld ? edit.Columns.Count : i == 0 ? 0 : edit.Columns.IndexOf(present[i - 1]) + 1, present[i]);
        }

        if (edit.Columns.Where(column => column.Old is not null).SequenceEqual(orderNow)) return;
        foreach (var column in moved) column.Moved = true;
    }

    /// <summary>The places of the most numbers that are already in order.</summary>
    private static HashSet<int> LongestRise(int[] numbers)
    {
        List<int> ends = [];
        var previous = new int[numbers.Length];
        for (var i = 0; i < numbers.Length; i++)
        {
            var length = ends.FindLastIndex(end => numbers[end] < numbers[i]) + 1;
            previous[i] = length == 0 ? -1 : ends[length - 1];
            if (length == ends.Count) ends.Add(i);
            else ends[length] = i;
        }

        HashSet<int> places = [];
        for (var i = ends.Count == 0 ? -1 : ends[^1]; i >= 0; i = previous[i]) places.Add(i);
        return places;
    }
}
