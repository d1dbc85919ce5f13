using System.Globalization;
using BinlogBus.MySql;
using BinlogBus.Schema;
using BinlogBus.Testing;
using static BinlogBus.Binlog.Tests.LiveSource;

namespace BinlogBus.Binlog.Tests;

/// <summary>Each value is decoded from the binlog and compared, byte for byte, with what SELECT gives.</summary>
[Collection(Collection)]
public sealed class ValueTests
{
    private static readonly string[] Integers = ["TINYINT", "SMALLINT", "MEDIUMINT", "INT", "BIGINT"];

    public static TheoryData<TestFlavor, string> Sources => new()
    {
        { TestFlavor.MariaDb, "NO_LOG" }, { TestFlavor.MariaDb, "FULL" }, { TestFlavor.MySql, "MINIMAL" }, { TestFlavor.MySql, "FULL" },
    };

    [Theory]
    [MemberData(nameof(Sources))]
    public async Task Every_type_decodes_to_what_select_gives(TestFlavor flavor, string metadata)
    {
        await using var source = await OpenAsync(flavor);
        await source.SetGlobalAsync("binlog_row_metadata", metadata);
        var own = flavor == TestFlavor.MySql ? MySqlTypes() : MariaDbTypes();

        var (table, map) = await CompareAsync(source, [.. Temporals(), .. own, .. Numbers(), .. Strings()]);

        Assert.Equal(metadata == "FULL", map.HasFullMetadata);
        if (map.ToTable() is not { } logged) return;
        Assert.Equal(table.PrimaryKey, logged.PrimaryKey);
        Assert.Equal(
            table.Columns.Select(column => (column.Name, column.Nullable)),
            logged.Columns.Select(column => (column.Name, column.Nullable)));
        Assert.All(
            table.Columns.Zip(logged.Columns).Where(pair => pair.First.Type.Kind < TypeKind.Uuid),
            pair => Assert.Equal(pair.First.Type, pair.Second.Type));
    }

    [Fact]
    public async Task The_old_temporal_formats_decode_with_and_without_fractions()
    {
        await using var source = await OpenAsync(TestFlavor.MariaDb);
        await source.SetGlobalAsync("mysql56_temporal_format", "OFF");

        var (_, map) = await CompareAsync(source, [.. Temporals()]);

        Assert.Equal(21, map.Columns.Count(column => column.Type is FieldType.Time or FieldType.DateTime or FieldType.Timestamp));
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task Random_numbers_decode_to_what_select_gives(TestFlavor flavor)
    {
        await using var source = await OpenAsync(flavor);
        var random = new Random(17);
        List<(string, string[])> columns =
        [
            ("DOUBLE", Many(() => $"{Number(random.Next(1, 18))}e{random.Next(-35, 20)}")),
            ("DOUBLE", Many(() => $"{Number(17)}e{random.Next(-330, 290)}")),
            ("FLOAT", Many(() => $"{Number(8)}e{random.Next(-50, 30)}")),
        ];
        for (var precision = 1; precision <= 65; precision += 2)
        {
            var scale = random.Next(Math.Min(precision, 30) + 1);
            columns.Add(($"DECIMAL({precision},{scale})", Many(() => $"{Number(random.Next(precision - scale + 1))}.{Digits(scale)}0")));
        }

        await CompareAsync(source, columns);

        string[] Many(Func<string> make) => [.. Enumerable.Range(0, 300).Select(_ => make())];
        string Digits(int count) => random.GetString("0000123456789", count);
        string Number(int digits) => $"{(random.Next(2) == 0 ? "-" : "")}0{Digits(digits)}";
    }

    [Fact]
    public async Task Random_addresses_and_uuids_decode_to_what_select_gives()
    {
        await using var source = await OpenAsync(TestFlavor.MariaDb);
        var random = new Random(5);
        string[] groups = ["0", "0", "0", "0", "1", "ffff", "ab0"];
        string[] addresses = [.. Enumerable.Range(0, 1000).Select(_ => $"'{string.Join(':', random.GetItems(groups, 8))}'")];
        string[] uuids =
            [.. Enumerable.Range(0, 1000).Select(_ => $"'{random.GetHexString(12)}{random.Next(8)}{random.GetHexString(19)}'")];

        await CompareAsync(source, [("INET6", addresses), ("UUID", uuids)]);
    }

    private static IEnumerable<(string, string[])> Numbers()
    {
        foreach (var (type, bits) in Integers.Zip([8, 16, 24, 32, 64]))
        {
            var half = Int128.One << (bits - 1);
            yield return (type, [$"{-half}", $"{half - 1}", "-1", "0"]);
            yield return ($"{type} UNSIGNED", [$"{half}", $"{(2 * half) - 1}", "0"]);
        }

        yield return ("DECIMAL(65,30)", [$"{new string('9', 35)}.{new string('9', 30)}", "-0.000000000000000000000000000001", "0"]);
        yield return ("DECIMAL(9,9)", ["0.999999999", "-0.000000001", "0"]);
        yield return ("DECIMAL(18,0) UNSIGNED", ["1000000000", "0"]);
        yield return ("FLOAT", ["0.1", "3.4028234e38", "-1.17549435e-38", "16777215", "0"]);
        yield return (
            "DOUBLE",
            ["1.7976931348623157e308", "5e-324", "1e15", "1e14", "1e-15", "1e-16", "1234567890123456.7", "9007199254740993"]);
        yield return ("BIT(1)", ["0", "1"]);
        yield return ("BIT(9)", ["257", "256"]);
        yield return ("BIT(64)", ["18446744073709551615", "1"]);
    }

    private static IEnumerable<(string, string[])> Temporals()
    {
        yield return ("YEAR", ["0", "1901", "2155"]);
        yield return ("DATE", ["'1000-01-01'", "'9999-12-31'", "'0000-00-00'", "'2021-02-31'", "'2020-00-00'"]);
        for (var scale = 0; scale <= 6; scale++)
        {
            var (nines, least) = (new string('9', scale), scale == 0 ? "0" : "1".PadLeft(scale, '0'));
            yield return (
                $"TIME({scale})",
                ["'-838:59:59'", "'838:59:59'", $"'-00:00:00.{least}'", $"'-12:34:56.{nines}0'", $"'100:00:01.{least}'", "0"]);
            yield return (
                $"DATETIME({scale})",
                [$"'9999-12-31 23:59:59.{nines}0'", $"'0001-02-31 01:02:03.{least}'", "'0000-00-00 00:00:00'"]);
            yield return (
                $"TIMESTAMP({scale})",
                [$"'2038-01-19 03:14:07.{nines}0'", $"'1970-01-01 00:00:01.{least}'", "'0000-00-00 00:00:00'"]);
        }
    }

    private static IEnumerable<(string, string[])> Strings()
    {
        yield return ("CHAR(10)", ["''", "' a  '", "'😀'"]);
        yield return ("CHAR(255)", ["REPEAT('😀', 255)", "'x'"]);
        yield return ("CHAR(4) CHARSET utf16", ["'a '", "'Ā'"]);
        yield return ("VARCHAR(255) CHARSET latin1", ["'café €  '", "REPEAT('x', 255)"]);
        yield return ("VARCHAR(64)", [@"'nul\0 back\\slash'", "''"]);
        yield return ("VARCHAR(9) CHARSET gbk", ["'中文'"]);
        yield return ("BINARY(8)", ["x'00'", "x'ff00275c00'", "x'6120'", "x'0102030405060708'"]);
        yield return ("BINARY(255)", ["x''", "x'01'"]);
        yield return ("VARBINARY(300)", ["x''", "x'00ff8000'"]);
        foreach (var size in new[] { "TINY", "", "MEDIUM", "LONG" })
        {
            yield return ($"{size}TEXT", ["''", size is "TINY" or "" ? "REPEAT('é', 127)" : "REPEAT('数据', 20000)"]);
            yield return ($"{size}BLOB", ["x''", "REPEAT(x'00fb', 126)"]);
        }

        yield return ("ENUM('2', '1', 'it''s', 'é') CHARSET latin1", ["'1'", "'é'"]);
        yield return ($"ENUM({Members(300)})", ["'m299'", "'m0'"]);
        yield return ($"SET({Members(17)})", ["''", "'m0,m16'"]);
        yield return ($"SET({Members(64)})", ["'m63,m0'", "'m1'"]);
        yield return ("POINT", ["POINT(1.5, -2)"]);
        yield return ("GEOMETRY", ["ST_GeomFromText('LINESTRING(0 0, 1 1)', 3857)"]);
        yield return ("VARCHAR(3) CHARSET cp1251", ["'При'"]);

        static string Members(int count) => string.Join(',', Enumerable.Range(0, count).Select(i => $"'m{i}'"));
    }

    private static IEnumerable<(string, string[])> MySqlTypes() =>
    [
        ("VECTOR(3)", ["STRING_TO_VECTOR('[1.5, -2, 0]')", "STRING_TO_VECTOR('[1]')"]),
        ("JSON",
        [
            """'{"a": [1, -2, 3.5, true, false, null, {"b": "q\\"\\\\\\n\\u0001\\u001f\\b\\f\\r\\t/\\u007f😀"}], "": {}}'""",
            "'[]'", "'null'", "'\"text\"'",
            "'[18446744073709551615, -9223372036854775808, 65536, -32769, 32767, 4294967295, "
                + "1.0, 1e300, -0.0, 1e15, 1e-7, 1.2345678901234567e-15]'",
            """CONCAT('{"big": "', REPEAT('x', 70000), '", "n": 70000, "u": [4294967295], "t": true, "m": -7}')""",
            "CONCAT(REPEAT('[', 100), REPEAT(']', 100))", "'7'",
        ]),
        ("JSON",
        [
            "JSON_ARRAY(1.50, -0.001, 12345678901234567890.123456789, CAST(0 AS DECIMAL(5,2)), CAST(7 AS UNSIGNED))",
            "JSON_ARRAY(DATE'2020-02-29', TIME'-838:59:58.000001', TIMESTAMP'2015-01-15 23:24:25.5', TIME'01:02:03')",
            "JSON_ARRAY(x'cafe', b'101', CAST('ab' AS BINARY), CAST(x'' AS BINARY))", "CAST(1.10 AS JSON)",
            "JSON_ARRAY(REPEAT(x'ab', 57), REPEAT(x'cd', 130))",
        ]),
    ];

    private static IEnumerable<(string, string[])> MariaDbTypes() =>
    [
        ("UUID",
            ["'123e4567-e89b-12d3-a456-426655440000'", "'00000000-0000-0000-0000-000000000000'", "'00000000-e89b-42d3-a456-426655440001'"]),
        ("INET6", ["'2001:db8::'", "'::'", "'::1'", "'::ffff:1.2.3.4'", "'::1.2.3.4'"]),
        ("INET4", ["'10.0.0.0'", "'0.0.0.0'", "'255.1.2.3'"]),
        ("TEXT COMPRESSED", ["REPEAT('squeeze ', 500)", "'short'", "''"]),
        ("VARCHAR(255) COMPRESSED CHARSET latin1", ["REPEAT('a', 255)", "'b'"]),
        ("VARBINARY(254) COMPRESSED", ["REPEAT('a', 254)", "x'00'"]),
    ];

    private static async Task<(Table Table, TableMap Map)> CompareAsync(LiveSource source, List<(string Type, string[] Values)> columns)
    {
        var definitions = columns.Select((column, i) => $"c{i} {column.Type} NULL");
        await source.RunAsync(
            "SET sql_mode = 'STRICT_ALL_TABLES,ALLOW_INVALID_DATES'; "
                + $"CREATE TABLE t (id INT PRIMARY KEY, {string.Join(", ", definitions)})");
        var table = await source.DefineAsync("t");
        var rows = Enumerable.Range(0, columns.Max(column => column.Values.Length) + 1).Select(
            row => string.Create(
                CultureInfo.InvariantCulture,
                $"({row}, {string.Join(", ", columns.Select(column => column.Values.ElementAtOrDefault(row) ?? "NULL"))})"));

        var logged = (await source.LogOfAsync($"INSERT INTO t VALUES {string.Join(", ", rows)}")).FindAll(seen => seen.IsStep);

        await using var connection = await WireConnection.OpenAsync(source.Server.Endpoint, Cancellation);
        await using var reader = await connection.QueryAsync(
            "SET time_zone = '+00:00', character_set_results = binary; "
                + $"SELECT {string.Join(", ", table.Columns.Select(Selected))} FROM {source.Database}.t ORDER BY id",
            Cancellation);
        List<string> expected = [];
        while (await reader.ReadAsync(Cancellation)) expected.AddRange(Seen.TextOf(reader.Row.Span));
        var actual = logged.SelectMany(seen => Seen.TextOf(seen.Cells))
            .Select((cell, i) => table.Columns[i % table.Columns.Count].Type.Kind == TypeKind.Json ? cell.Replace("\t", "") : cell)
            .ToList();
        Assert.Equal(expected.Count, actual.Count);
        var differences = Enumerable.Range(0, expected.Count).Where(i => expected[i] != actual[i])
            .Select(i => $"{table.Columns[i % table.Columns.Count].Type.ToSql()}: SELECT gives {expected[i]}, the binlog {actual[i]}")
            .ToList();
        Assert.True(differences.Count == 0, string.Join('\n', differences.Take(20)));
        return (table, logged[0].Map!);
    }

    private static string Selected(Column column) => column.Type.Kind switch
    {
        TypeKind.Float => $"{column.Name} * 1e0",
        TypeKind.Bit or TypeKind.Enum or TypeKind.Set => $"CAST({column.Name} AS UNSIGNED)",
        _ => column.Name,
    };
}
