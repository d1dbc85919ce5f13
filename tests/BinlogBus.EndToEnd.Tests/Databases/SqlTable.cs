using System.Text.Json.Nodes;
using BinlogBus.EndToEnd.Tests.Runner;
using MySqlConnector;

namespace BinlogBus.EndToEnd.Tests.Databases;

/// <summary>What is compared of a column: as much as MySQL, MariaDB and TiDB describe alike.</summary>
internal sealed record SqlColumn(string Name, string Type, string Length, bool IsNullable, bool HasDefault, bool IsGenerated)
{
    /// <summary>An expression that shows every bit of the value.</summary>
    public string Selection => Type switch
    {
        "float" or "double" => $"{Database.Quote(Name)} + 0e0",
        "tinyint" or "smallint" or "mediumint" or "int" or "bigint" or "decimal" or "bit" or "year" =>
            $"CAST({Database.Quote(Name)} + 0 AS CHAR)",
        "mediumblob" or "longblob" => $"SHA2({Database.Quote(Name)}, 256)",
        "binary" or "varbinary" or "tinyblob" or "blob" or "vector" or "geometry" or "point" or "linestring" or "polygon" =>
            $"HEX({Database.Quote(Name)})",
        _ => $"CAST({Database.Quote(Name)} AS CHAR)",
    };

    /// <summary>The same text for equal values, though a merged table's scale is wider or its JSON is spaced otherwise.</summary>
    public string Canonical(string? value) => value is null ? "NULL" : Type switch
    {
        "decimal" when value.Contains('.', StringComparison.Ordinal) => value.TrimEnd('0').TrimEnd('.'),
        "json" => Sorted(JsonNode.Parse(value))?.ToJsonString() ?? "null",
        _ => $"'{MySqlHelper.EscapeString(value)}'",
    };

    private static JsonNode? Sorted(JsonNode? node) => node switch
    {
        JsonObject members => new JsonObject(members.OrderBy(member => member.Key, StringComparer.Ordinal)
            .Select(member => KeyValuePair.Create(member.Key, Sorted(member.Value)))),
        JsonArray items => new JsonArray([.. items.Select(Sorted)]),
        _ => node?.DeepClone(),
    };
}

/// <summary>Reads and compares tables with plain queries, sharing no code with the product.</summary>
internal sealed record SqlTable(Database Database, string Schema, string Name)
{
    public override string ToString() => $"{Database.Quote(Schema)}.{Database.Quote(Name)}";

    public async Task<bool> ExistsAsync() => (await DescribeAsync("1", "tables")).Count > 0;

    public async Task<List<SqlColumn>> ColumnsAsync()
    {
        var rows = await DescribeAsync(
            "LOWER(column_name), data_type, character_maximum_length, is_nullable, column_default, extra", "columns", "ordinal_position");
        Check.That(rows.Count > 0, $"{this} does not exist.");
        return
        [
            .. rows.Select(row => new SqlColumn(
                row[0]!,
                row[1]!,
                row[1]!.EndsWith("char", StringComparison.Ordinal) ? row[2]! : "",
                row[3] == "YES",
                row[4] is not (null or "NULL"),
                row[5]?.Contains(" GENERATED", StringComparison.Ordinal) == true)),
        ];
    }

    /// <summary>Its columns and index parts, in no order.</summary>
    public async Task<HashSet<string>> DefinitionAsync()
    {
        var parts = await DescribeAsync("index_name, non_unique, seq_in_index, column_name", "statistics");
        return
        [
            .. (await ColumnsAsync()).Select(column => column.ToString()),
            .. parts.Select(part => $"INDEX {string.Join(' ', part).ToUpperInvariant()}"),
        ];
    }

    public async Task RequireDefinitionOfAsync(SqlTable source) =>
        RequireEqual($"The definition of {this}", await source.DefinitionAsync(), await DefinitionAsync());

    /// <summary>Requires that its rows, or those that match <paramref name="where"/>, are the source's, each as often.</summary>
    public async Task RequireRowsOfAsync(SqlTable source, IReadOnlyList<SqlColumn> columns, string where = "TRUE") => RequireEqual(
        $"{this} against {source}, on ({string.Join(", ", columns.Select(column => column.Name))})",
        await source.RowsAsync(columns, "TRUE"),
        await RowsAsync(columns, where));

    private static void RequireEqual(string subject, IEnumerable<string> wanted, IEnumerable<string> found)
    {
        var surplus = wanted.Select(item => (Item: item, Count: -1)).Concat(found.Select(item => (Item: item, Count: 1)))
            .AggregateBy(entry => entry.Item, 0, (sum, entry) => sum + entry.Count).Where(entry => entry.Value != 0).ToList();
        Check.That(surplus.Count == 0, $"{subject}:{Sample("missing", -1)}{Sample("extra", 1)}");

        string Sample(string kind, int sign) => string.Concat(surplus.Where(entry => entry.Value * sign > 0).Take(3)
            .Select(entry => $"\n    {entry.Key[..Math.Min(entry.Key.Length, 400)]}")
            .Prepend($"\n  {surplus.Sum(entry => Math.Max(entry.Value * sign, 0))} {kind}"));
    }

    private async Task<IEnumerable<string>> RowsAsync(IReadOnlyList<SqlColumn> columns, string where)
    {
        var rows = await Database.QueryAsync($"SELECT {string.Join(", ", columns.Select(c => c.Selection))} FROM {this} WHERE {where}");
        return rows.Select(row => string.Join(", ", columns.Zip(row, (column, value) => column.Canonical(value))));
    }

    private Task<List<string?[]>> DescribeAsync(string fields, string view, string order = "1") => Database.QueryAsync($"""
        SELECT {fields} FROM information_schema.{view}
        WHERE table_schema = '{MySqlHelper.EscapeString(Schema)}' AND table_name = '{MySqlHelper.EscapeString(Name)}' ORDER BY {order}
        """);
}
