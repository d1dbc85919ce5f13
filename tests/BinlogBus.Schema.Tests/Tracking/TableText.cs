namespace BinlogBus.Schema.Tests.Tracking;

/// <summary>A definition as lines that a person can compare.</summary>
internal static class TableText
{
    public static IEnumerable<string> Lines(Table table) =>
    [
        .. table.Columns.Select(Line),
        .. table.Indexes.Select(Line),
        .. table.ForeignKeys.Select(key =>
            $"foreign key {key.Name} {key.Columns} -> {key.Parent} {key.ParentColumns} {key.OnDelete}/{key.OnUpdate}"),
        .. table.Checks.Select(check =>
            $"check {check.Name}: {check.Expression}{If(!check.Enforced, "not enforced")}{If(check.OnColumn, "on column")}"),
        .. table.Partitioning is { } by
            ? [$"partition by {by.Method}{If(by.Subpartitioning is not null, $"/ {by.Subpartitioning}")}"]
            : Array.Empty<string>(),
        .. (table.Partitioning?.Partitions ?? []).Select(partition => $"partition {partition.Name} {partition.Values}".TrimEnd()),
        $"table {table.Collation} {table.Engine}{If(table.Comment.Length > 0, $"'{table.Comment}'")}"
            + $"{If(table.SystemVersioned, "versioned")}{If(table.IsSequence, "sequence")}"
            + $"{If(table.Period is not null, $"{table.Period}")}",
    ];

    private static string If(bool condition, string text) => condition ? $" {text}" : "";

    private static string Line(Column column) =>
        $"{column.Name} {(column.Type with { Charset = null }).ToSql()}{If(!column.Nullable, "not null")}"
        + If(column.Default is not null, $"default {column.Default?.Kind} {SqlText.Literal(column.Default?.Text ?? "")}")
        + If(column.OnUpdateNow, "on update now") + If(column.AutoIncrement, "auto_increment") + If(column.Invisible, "invisible")
        + If(column.Generated is not null, $"as {column.Generated?.Expression}")
            + If(column.Generated is { Stored: true }, "stored")
        + If(column.Type.Compressed, "compressed") + If(column.Type.Srid is not null, $"srid {column.Type.Srid}")
        + If(column.Period != RowPeriod.None, $"{column.Period}") + If(column.Comment.Length > 0, $"'{column.Comment}'");

    private static string Line(TableIndex index) =>
        $"{index.Kind} key {index.Name} ({string.Join(", ", index.Parts.Select(Part))})"
        + If(index.Invisible, "invisible") + If(index.Hashed, "hashed") + If(index.Clustered, "clustered")
            + If(index.Comment.Length > 0, $"'{index.Comment}'");

    private static string Part(IndexPart part) =>
        (part.Column ?? part.Expression) + If(part.PrefixLength is not null, $"{part.PrefixLength}")
            + If(part.Descending, "desc");
}
