namespace BinlogBus.Schema.Dialects;

/// <summary>
/// Writes a change for TiDB, which checks all clauses of a statement against the table as it was. So each clause is a
/// statement of its own, in an order in which each finds what it needs.
/// </summary>
internal sealed class ClauseByClause(TableEdit edit)
{
    public IEnumerable<AlterStep> Write(PartitionPlan partitions)
    {
        List<string> drops = [.. Drops(out var lastColumn)];
        List<string> columns = [.. ColumnRenames(lastColumn, out var leftover), .. Columns(generated: false), .. leftover];
        List<string> rest = [.. Columns(generated: true), .. Indexes(), .. Constraints()];

        // The old partitioning may stand in the way of the columns and keys, and the new one may need them.
        var unpartition = partitions.Replaces
            && (drops.Count + columns.Count + rest.Count > 0 || partitions.Clause == PartitionPlan.Remove);
        if (unpartition) drops.Insert(0, PartitionPlan.Remove);
        if (partitions.Clause is not (null or PartitionPlan.Remove)) rest.Add(partitions.Clause);
        return [.. drops.Select(edit.Alter), .. columns.Select(edit.Alter), .. edit.Fills(), .. rest.Select(edit.Alter)];
    }

    /// <summary>Orders renames so that each new name is free, and breaks a cycle with a spare name.</summary>
    private static IEnumerable<string> Renames(string kind, List<(string From, string To)> renames, IEnumerable<string> taken)
    {
        var spare = Names.Spare([.. taken, .. renames.Select(rename => rename.To)]);
        while (renames.Count > 0)
        {
            var next = renames.FindIndex(rename => !renames.Exists(other => Names.Same(other.From, rename.To)));
            var (from, to) = renames[Math.Max(next, 0)];
            if (next >= 0) renames.RemoveAt(next);
            else renames[0] = (spare, to);
            yield return $"RENAME {kind} {SqlText.Identifier(from)} TO {SqlText.Identifier(next >= 0 ? to : spare)}";
        }
    }

    /// <param name="lastColumn">A table needs a column, so if all go, this one waits until the new ones are there.</param>
    private List<string> Drops(out Column? lastColumn)
    {
        var columns = edit.Actual.Columns.Intersect(edit.DroppedColumns).Reverse().OrderBy(column => column.Generated is null)
            .ToList();
        lastColumn = columns.Count == edit.Actual.Columns.Count ? columns[^1] : null;
        if (lastColumn is not null) columns.Remove(lastColumn);

        // A counter that is going anyway must not keep its index from being dropped.
        var counters = edit.Actual.Columns.Where(column => column.AutoIncrement
            && edit.Survivor(column.Name) is not { New.AutoIncrement: true }
            && edit.DroppedIndexes.Exists(index => Names.Same(index.Parts[0].Column, column.Name)));
        return
        [
            .. counters.Select(column => $"MODIFY COLUMN {edit.Text.Column(column with { AutoIncrement = false }, null)}"),
            .. edit.DroppedForeignKeys.Select(key => $"DROP FOREIGN KEY {SqlText.Identifier(key.Name)}"),
            .. edit.DroppedChecks.Select(edit.Text.DropCheck),
            .. edit.DroppedIndexes.Select(DdlText.DropIndex),
            .. columns.Select(column => $"DROP COLUMN {SqlText.Identifier(column.Name)}"),
        ];
    }

    private IEnumerable<string> ColumnRenames(Column? lastColumn, out string[] leftover)
    {
        List<string> taken = [.. edit.Actual.Columns.Concat(edit.Columns.Select(column => column.New)).Select(column => column.Name)];
        var renames = edit.Columns.Where(column => column.Renamed).Select(column => (column.Old!.Name, column.New.Name)).ToList();
        leftover = [];
        if (lastColumn is not null)
        {
            var spare = Names.Spare(taken);
            renames.Add((lastColumn.Name, spare));
            leftover = [$"DROP COLUMN {SqlText.Identifier(spare)}"];
        }

        return Renames("COLUMN", renames, taken);
    }

    /// <summary>New generated columns come in a second pass, since they may use any other column.</summary>
    private IEnumerable<string> Columns(bool generated)
    {
        static bool IsLate(ColumnEdit column) => column is { Old: null, New.Generated: not null };
        var columns = generated ? edit.Columns : edit.Columns.FindAll(column => !IsLate(column));
        var lastPresent = columns.FindLastIndex(column => generated ? !IsLate(column) : column.Old is not null);
        foreach (var (i, column) in columns.Index().Where(pair => IsLate(pair.Item) == generated))
        {
            var (name, definition) = (SqlText.Identifier(column.New.Name), edit.Text.Column(column.New, null));
            var place = i == 0 ? " FIRST" : $" AFTER {SqlText.Identifier(columns[i - 1].New.Name)}";
            if (column.Old is null) yield return $"ADD COLUMN {definition}{(i < lastPresent ? place : "")}";
            else if (TiDbRules.NeedsModify(column)) yield return $"MODIFY COLUMN {definition}{(column.Moved ? place : "")}";
            else if (column is { Redefined: true, New: { Default: null, Nullable: false } })
                yield return $"ALTER COLUMN {name} DROP DEFAULT";
            else if (column.Redefined) yield return $"ALTER COLUMN {name} SET DEFAULT {edit.Text.Default(column.New)}";
        }
    }

    private IEnumerable<string> Indexes() =>
    [
        .. Renames(
            "INDEX",
            [.. edit.KeptIndexes.Where(pair => pair.Old.Name != pair.New.Name).Select(pair => (pair.Old.Name, pair.New.Name))],
            edit.Actual.Indexes.Select(index => index.Name)),
        .. edit.AddedIndexes.Select(index => $"ADD {edit.Text.Index(index)}"),
        .. edit.KeptIndexes.Where(pair => pair.Old.Invisible != pair.New.Invisible)
            .Select(pair => $"ALTER INDEX {SqlText.Identifier(pair.New.Name)} {edit.Text.Visibility(pair.New)}"),
    ];

    private IEnumerable<string> Constraints()
    {
        foreach (var key in edit.AddedForeignKeys) yield return $"ADD {DdlText.ForeignKey(key)}";
        foreach (var check in edit.AddedChecks) yield return $"ADD {edit.Text.Check(check)}";
        if (edit.Collation is { } collation) yield return DdlText.Charset(collation);
        if (edit.Comment is { } comment) yield return $"COMMENT={SqlText.Literal(comment)}";
    }
}
