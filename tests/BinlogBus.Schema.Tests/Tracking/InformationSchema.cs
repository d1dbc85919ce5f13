using BinlogBus.Testing;

namespace BinlogBus.Schema.Tests.Tracking;

/// <summary>A witness that does not pass through our parser, unlike SHOW CREATE TABLE.</summary>
internal static class InformationSchema
{
    public static async Task<List<string>> ReadAsync(TestSession session, TableName table)
    {
        var where = $"table_schema = {SqlText.Literal(table.Schema)} AND table_name = {SqlText.Literal(table.Name)}";
        var columns = await session.QueryAsync($"""
            SELECT column_name, REPLACE(data_type, 'geomcollection', 'geometrycollection'), is_nullable, collation_name,
              CASE WHEN data_type IN ('char', 'varchar', 'binary', 'varbinary') THEN character_maximum_length
                   WHEN data_type IN ('decimal', 'bit') THEN numeric_precision END,
              IF(data_type = 'decimal', numeric_scale, NULLIF(datetime_precision, 0)),
              column_type LIKE '%unsigned%', extra LIKE '%auto_increment%', extra LIKE '%invisible%', extra LIKE '% GENERATED%'
            FROM information_schema.columns WHERE {where} ORDER BY ordinal_position
            """);
        var parts = await session.QueryAsync($"""
            SELECT index_name, seq_in_index, column_name, non_unique, IF(index_type = 'SPATIAL', NULL, sub_part)
            FROM information_schema.statistics WHERE {where}
            """);
        var references = await session.QueryAsync($"""
            SELECT constraint_name, column_name, referenced_table_schema, referenced_table_name, referenced_column_name
            FROM information_schema.key_column_usage WHERE {where} AND referenced_table_name IS NOT NULL
            """);
        return [.. columns.Select(Row), .. parts.Concat(references).Select(Row).Order(StringComparer.Ordinal)];
    }

    public static IEnumerable<string> Expected(Table table)
    {
        var columns = table.Columns.Select(column => Row(
        [
            column.Name, column.Type.Kind.ToString().ToLowerInvariant(), column.Nullable ? "YES" : "NO", column.Type.Collation,
            column.Type.Kind is TypeKind.Float or TypeKind.Double or TypeKind.Vector ? null : column.Type.Length,
            column.Type.Kind is TypeKind.Float or TypeKind.Double ? null : column.Type.Scale,
            Bit(column.Type.Unsigned), Bit(column.AutoIncrement), Bit(column.Invisible), Bit(column.Generated is not null),
        ]));
        var parts = table.Indexes.SelectMany(index =>
            index.Parts.Select((part, i) => Row([index.Name, i + 1, part.Column, Bit(!index.IsUnique), part.PrefixLength])));
        var references = table.ForeignKeys.SelectMany(key =>
            key.Columns.Zip(key.ParentColumns, (child, parent) =>
                Row([key.Name, child, key.Parent.Schema, key.Parent.Name, parent])));
        return columns.Concat(parts.Concat(references).Order(StringComparer.Ordinal));
    }

    private static int Bit(bool value) => value ? 1 : 0;

    private static string Row(object?[] cells) => string.Join('|', cells);
}
