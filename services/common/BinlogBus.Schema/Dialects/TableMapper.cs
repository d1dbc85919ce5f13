namespace BinlogBus.Schema.Dialects;

/// <summary>Turns a source's table into the one that the target can hold.</summary>
internal sealed class TableMapper(TargetDialect dialect, Table source)
{
    private readonly List<string> _notices = [];

    public MappedTable Map()
    {
        var keyed = KeyedColumns(source);
        var columns = new ColumnMapper(dialect, _notices);
        var collation = dialect.MapCollation(source.Collation);
        var table = new Table([.. source.Columns.Select(column => columns.Map(column, keyed.Contains(column.Name)))])
        {
            Charset = Charsets.CharsetOf(collation),
            Collation = collation,
            Comment = source.Comment,
            ForeignKeys = source.ForeignKeys,
            Checks = [.. source.Checks.Select(MapCheck).OfType<CheckConstraint>()],
            Partitioning = source.Partitioning is { } partitioning ? MapPartitioning(partitioning) : null,
        };
        var indexes = new IndexMapper(dialect, _notices);
        table = table with { Indexes = [.. source.Indexes.Select(index => indexes.Map(index, table)).OfType<TableIndex>()] };
        table = table with { Columns = [.. table.Columns.Select(column => MapAutoIncrement(column, table))] };

        if (source.SystemVersioned) Note("The table is not system-versioned");
        if (source.IsSequence) Note("The sequence is a plain table");
        return new(table, [.. _notices.Distinct()], [.. Obstacles(table)]);
    }

    /// <summary>The columns whose collation decides which rows a table takes. Both ends of a foreign key must agree.</summary>
    public static HashSet<string> KeyedColumns(Table table) => new(
        [
            .. table.Indexes.Where(index => index.IsUnique).SelectMany(Names.ColumnsOf),
            .. table.ForeignKeys.SelectMany(key => key.Columns),
            .. Expressions.ColumnsOf(table.Partitioning?.Method ?? ""),
        ],
        Names.Comparer);

    private IEnumerable<string> Obstacles(Table table)
    {
        foreach (var (from, to) in source.Columns.Zip(table.Columns))
        {
            if (from.Type.Charset is { } charset && charset != to.Type.Charset && Charsets.EncodingOf(charset) is null)
            {
                yield return $"Column {from.Name} is in {charset}, which {dialect.Name} lacks and which cannot be converted.";
            }
        }

        if (table.PrimaryKey is { } key && IndexMapper.IsTooLong(key, table) && !IndexMapper.IsTooLong(key, source))
        {
            yield return $"The primary key takes more than 3072 bytes in utf8mb4, which {dialect.Name} needs for its columns.";
        }
    }

    // Every row comes with its number, so the counter can go where it is in the way.
    private Column MapAutoIncrement(Column column, Table table)
    {
        if (!column.AutoIncrement) return column;
        var expressions = table.Columns.Select(other => other.Generated?.Expression)
            .Concat(table.Checks.Select(check => check.Expression));
        var used = !dialect.IsMariaDb && expressions.Any(expression => Expressions.Uses(expression ?? "", column.Name));

        // Unlike InnoDB, MyISAM and Aria can count within the groups of a composite key.
        var indexed = dialect.IsTiDb || table.Indexes.Any(index => Names.Same(index.Parts[0].Column, column.Name));
        if (indexed && !used) return column;
        Note($"Column {column.Name} {(used ? "is used by an expression" : "starts no index")}, so it is not AUTO_INCREMENT");
        return column with { AutoIncrement = false };
    }

    private CheckConstraint? MapCheck(CheckConstraint check)
    {
        if (dialect.IsMariaDb && check.Enforced) return check;

        // MySQL's JSON_VALID refuses some text that MariaDB's JSON columns hold.
        var marksJson = check.OnColumn && check.Expression.StartsWith("json_valid(", StringComparison.OrdinalIgnoreCase);
        if (dialect.IsMySqlSince(8, 0, 16) && !marksJson)
            return check.OnColumn ? check with { Name = "", OnColumn = false } : check;
        Note(marksJson ? $"Column {check.Name} holds its JSON as text, unchecked," : $"Check {check.Name} is left out");
        return null;
    }

    private Partitioning? MapPartitioning(Partitioning partitioning)
    {
        var layout = PartitionLayout.Of(partitioning)!;
        if (layout.Kind == PartitionKind.Other || (!dialect.IsMariaDb && layout.Parts.Any(part => part.IsDefault)))
        {
            Note("The table is not partitioned");
            return null;
        }

        if (!dialect.IsTiDb) return partitioning;
        if (partitioning.Subpartitioning is not null) Note("Subpartitions are left out");
        if (layout.IsLinear) Note("Partitioning is not LINEAR");
        return partitioning with { Method = layout.PlainMethod, Subpartitioning = null };
    }

    private void Note(string what) => _notices.Add($"{what} on {dialect.Name}.");
}
