namespace BinlogBus.Schema.Dialects;

/// <summary>Writes a change for MySQL or MariaDB, which take it as one statement and rebuild the table at most once.</summary>
internal sealed class WholeAlter(TableEdit edit, bool lenient)
{
    private const string Marker = "BinlogBus is changing this table";

    public IEnumerable<AlterStep> Write(PartitionPlan partitions)
    {
        // A foreign key's name cannot be dropped and used again in one statement.
        var foreignKeys = edit.DroppedForeignKeys.Select(key => $"DROP FOREIGN KEY {SqlText.Identifier(key.Name)}").ToList();
        if (foreignKeys.Count > 0) yield return edit.Alter(string.Join(", ", foreignKeys));

        // Names that trade places can leave the definition as it was, and then only a marker tells whether the step ran.
        var marked = TradesNames();
        var comment = marked ? (edit.Actual.Comment == Marker ? "" : Marker) : edit.Comment;
        var clauses = $"{string.Join(", ", Clauses(comment))} {partitions.Clause}".Trim();
        if (clauses.Length > 0) yield return edit.Alter(clauses) with { Lenient = lenient };
        if (marked) yield return edit.Alter($"COMMENT={SqlText.Literal(edit.Comment ?? edit.Actual.Comment)}");

        // MySQL looks an index up by its old name, and cannot rename and hide it at once.
        foreach (var (_, index) in edit.KeptIndexes.Where(pair => pair.Old.Invisible != pair.New.Invisible))
        {
            yield return edit.Alter($"ALTER INDEX {SqlText.Identifier(index.Name)} {edit.Text.Visibility(index)}");
        }

        foreach (var step in edit.Fills()) yield return step;
    }

    private bool TradesNames() =>
        (edit.Columns.Exists(column => column.Old is not null && !Names.Same(column.Old.Name, column.New.Name))
            && Names.Same(edit.Columns.Select(column => column.New.Name), edit.Actual.Columns.Select(column => column.Name)))
        || edit.KeptIndexes.Exists(
            pair => pair.Old.Name != pair.New.Name && edit.Actual.Indexes.Any(index => index.Name == pair.New.Name));

    private IEnumerable<string> Clauses(string? comment)
    {
        var text = edit.Text;
        foreach (var check in edit.DroppedChecks) yield return text.DropCheck(check);
        foreach (var index in edit.DroppedIndexes) yield return DdlText.DropIndex(index);
        foreach (var column in edit.DroppedColumns) yield return $"DROP COLUMN {SqlText.Identifier(column.Name)}";

        var lastOld = edit.Columns.FindLastIndex(column => column.Old is not null);
        foreach (var (i, column) in edit.Columns.Index())
        {
            var definition = text.Column(column.New, column.Check);
            var place = i == 0 ? " FIRST" : $" AFTER {SqlText.Identifier(edit.Columns[i - 1].New.Name)}";
            if (column.Old is null) yield return $"ADD COLUMN {definition}{(i < lastOld ? place : "")}";
            else if (column.Renamed)
                yield return $"CHANGE COLUMN {SqlText.Identifier(column.Old.Name)} {definition}{(column.Moved ? place : "")}";
            else if (column.Redefined || column.Moved || UsesRenamed(column))
                yield return $"MODIFY COLUMN {definition}{(column.Moved ? place : "")}";
        }

        foreach (var (old, index) in edit.KeptIndexes.Where(pair => pair.Old.Name != pair.New.Name))
        {
            yield return $"RENAME INDEX {SqlText.Identifier(old.Name)} TO {SqlText.Identifier(index.Name)}";
        }

        foreach (var index in edit.AddedIndexes) yield return $"ADD {text.Index(index)}";
        foreach (var key in edit.AddedForeignKeys) yield return $"ADD {DdlText.ForeignKey(key)}";
        foreach (var check in edit.AddedChecks) yield return $"ADD {text.Check(check)}";
        if (edit.Collation is { } collation) yield return DdlText.Charset(collation);
        if (comment is not null) yield return $"COMMENT={SqlText.Literal(comment)}";
    }

    private bool UsesRenamed(ColumnEdit column) =>
        !edit.Dialect.IsMariaDb && column.Old!.Default is { Kind: DefaultKind.Expression }
            && column.Old.Default != column.New.Default;
}
