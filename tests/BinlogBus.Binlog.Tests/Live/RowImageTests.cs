using System.Text.Json;
using System.Text.RegularExpressions;
using BinlogBus.Schema;
using BinlogBus.Testing;
using static BinlogBus.Binlog.Tests.LiveSource;

namespace BinlogBus.Binlog.Tests;

[Collection(Collection)]
public sealed class RowImageTests
{
    public static TheoryData<TestFlavor> Flavors => [TestFlavor.MariaDb, TestFlavor.MySql];

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task Columns_left_out_of_an_image_are_absent_and_not_null(TestFlavor flavor)
    {
        await using var source = await OpenAsync(flavor, "CREATE TABLE t (id INT PRIMARY KEY, a INT, b TEXT, c INT)");

        var seen = await source.LogOfAsync("""
            INSERT INTO t VALUES (1, 2, 'b', NULL);
            SET binlog_row_image = NOBLOB; UPDATE t SET a = 3;
            SET binlog_row_image = MINIMAL; UPDATE t SET a = NULL; DELETE FROM t
            """);

        Assert.Equal(
            ["insert t (1,2,b,<null>)", "update t (1,2,?,<null>)(1,3,?,<null>)", "update t (1,?,?,?)(?,<null>,?,?)", "delete t (1,?,?,?)"],
            seen.Steps());
        Assert.Equal([false, true, true, true], seen.Where(item => item.IsStep).Select(item => item.Partial));
    }

    [Theory]
    [InlineData("")]
    [InlineData(", UNIQUE (v) USING HASH")]
    [InlineData(", s TIMESTAMP(6) AS ROW START, e TIMESTAMP(6) AS ROW END, PERIOD FOR SYSTEM_TIME (s, e)")]
    public async Task A_system_versioned_table_gives_only_the_changes_to_its_current_rows(string more)
    {
        await using var source = await OpenAsync(TestFlavor.MariaDb, $"""
            CREATE TABLE t (id INT PRIMARY KEY, v INT{more}) WITH SYSTEM VERSIONING;
            SET system_versioning_alter_history = KEEP; ALTER TABLE t ADD w INT DEFAULT 7
            """);
        await source.DefineAsync("t");

        var seen = await source.LogOfAsync("""
            INSERT INTO t (id, v) VALUES (1, 1), (2, 2); UPDATE t SET v = 5 WHERE id = 1; DELETE FROM t WHERE id = 2; DELETE HISTORY FROM t
            """);

        Assert.Equal(
            ["insert t (1,1,7)(2,2,7)", "update t (1,1,7)(1,5,7)", "delete t (2,2,7)"],
            seen.Where(item => item.Cells.Length > 0).Select(item => Regex.Replace(item.Text, @",\d{4}-[^,]*", "")));
    }

    [Fact]
    public async Task A_partial_json_update_is_a_patch_of_the_right_column()
    {
        await using var source = await OpenAsync(TestFlavor.MySql, """
            CREATE TABLE t (id INT PRIMARY KEY, untouched JSON, j JSON, whole JSON);
            INSERT INTO t VALUES (1, '1', JSON_OBJECT('pad', REPEAT('x', 500), 'a', 'long enough', 'k y', JSON_ARRAY(1, 2)), '2');
            SET binlog_row_value_options = PARTIAL_JSON, binlog_row_image = MINIMAL
            """);

        var seen = await source.LogOfAsync("""UPDATE t SET j = JSON_REMOVE(JSON_SET(j, '$.a', 'b"c'), '$."k y"[1]'), whole = '[3]'""");

        Assert.Equal(
            ["""update t (1,?,?,?)(?,?,patch[{"op":"replace","path":"$.a","value":"b\"c"},{"op":"remove","path":"$.\"k y\"[1]"}],[3])"""],
            seen.Steps());
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb, "NO_LOG", "UNIQUE (b), UNIQUE (a) USING HASH")]
    [InlineData(TestFlavor.MariaDb, "FULL", "UNIQUE (b)")]
    [InlineData(TestFlavor.MySql, "MINIMAL", "KEY ((a + 1)), KEY ((CAST(j AS CHAR(9) ARRAY)))")]
    [InlineData(TestFlavor.MySql, "FULL", "KEY ((a + 1)), KEY ((CAST(j AS CHAR(9) ARRAY)))")]
    public async Task The_servers_hidden_columns_are_dropped_and_the_users_are_kept(TestFlavor flavor, string metadata, string keys)
    {
        await using var source = await OpenAsync(flavor, $"""
            CREATE TABLE t (id INT PRIMARY KEY, a INT, b TEXT, j JSON, s INT AS (a * 2) STORED, {keys});
            ALTER TABLE t ADD i INT DEFAULT 9 INVISIBLE
            """);
        await source.SetGlobalAsync("binlog_row_metadata", metadata);
        await source.DefineAsync("t");

        var seen = await source.LogOfAsync(
            """INSERT INTO t (id, a, b, j) VALUES (1, 2, 'x', '["k"]'), (2, 3, 'y', NULL); DELETE FROM t WHERE id = 1""");

        Assert.Equal(["""insert t (1,2,x,["k"],4,9)(2,3,y,<null>,6,9)""", """delete t (1,2,x,["k"],4,9)"""], seen.Steps());
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task A_definition_that_does_not_fit_is_refused(TestFlavor flavor)
    {
        await using var source = await OpenAsync(
            flavor, "CREATE TABLE t (a INT, b INT UNSIGNED, c VARCHAR(8), d DECIMAL(5,2), e DATETIME(3))");
        await source.SetGlobalAsync("binlog_row_metadata", "FULL");
        var table = await source.DefineAsync("t");
        var map = (await source.LogOfAsync("INSERT INTO t VALUES (1, 2, 'c', 4, NOW())")).First(seen => seen.IsStep).Map!;

        Assert.Null(map.FindMismatch(table));
        Assert.Contains("5 columns", map.FindMismatch(new Table([.. table.Columns.SkipLast(1)])));
        Assert.Contains("`a` in the binlog", map.FindMismatch(new Table([table.Columns[0] with { Name = "z" }, .. table.Columns.Skip(1)])));
        Assert.Contains("`a`", With(0, type => type with { Kind = TypeKind.BigInt }));
        Assert.Contains("`b`", With(1, type => type with { Unsigned = false }));
        Assert.Contains("`c`", With(2, type => type with { Length = 9 }));
        Assert.Contains("`c`", With(2, type => type with { Length = 32, Charset = "latin1" }));
        Assert.Contains("`d`", With(3, type => type with { Scale = 1 }));
        Assert.Contains("`e`", With(4, type => type with { Scale = 4 }));

        string? With(int at, Func<ColumnType, ColumnType> change) =>
            map.FindMismatch(
                new Table([.. table.Columns.Select((column, i) => i == at ? column with { Type = change(column.Type) } : column)]));
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task A_row_larger_than_a_packet_arrives_whole(TestFlavor flavor)
    {
        await using var source = await OpenAsync(flavor, "CREATE TABLE t (v LONGBLOB) ENGINE = MyISAM");

        var seen = await source.LogOfAsync("FLUSH NO_WRITE_TO_BINLOG BINARY LOGS; INSERT INTO t VALUES (REPEAT('abcdefg', 2500000))");

        Assert.True(seen.Steps().Single() == $"insert t ({string.Concat(Enumerable.Repeat("abcdefg", 2_500_000))})");
        await source.PurgeAsync();
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task A_local_file_prints_as_json_lines_with_the_columns_of_its_ddl(TestFlavor flavor)
    {
        await using var source = await OpenAsync(flavor, "FLUSH NO_WRITE_TO_BINLOG BINARY LOGS");
        await source.RunAsync("""
            CREATE TABLE t (id INT UNSIGNED PRIMARY KEY, n VARCHAR(9) CHARSET latin1, d DECIMAL(4,2), e ENUM('a', 'it''s'), s SET('x', 'y'), b BLOB);
            INSERT INTO t VALUES (4294967295, 'é€', 1.5, 'it''s', 'x,y', x'00ff'), (1, NULL, NULL, NULL, NULL, NULL);
            UPDATE t SET id = 2 WHERE id = 1; DELETE FROM t WHERE id = 2
            """);
        using var output = new MemoryStream();

        BinlogFileDump.WriteJsonLines(Path.Combine(source.Server.DataDirectory, (await source.NowAsync()).Resume.FileName), output);

        var lines = System.Text.Encoding.UTF8.GetString(output.ToArray()).TrimEnd('\n').Split('\n')
            .Select(line => JsonElement.Parse(line)).ToList();
        Assert.Equal(["ddl", "insert", "insert", "update", "delete"], lines.Select(line => line.GetProperty("op").GetString()));
        Assert.All(lines, line => Assert.Equal($"{source.Database}.t", $"{line.GetProperty("schema")}.{line.GetProperty("table")}"));
        Assert.Equal(
            """{"id":4294967295,"n":"é€","d":"1.50","e":"it's","s":"x,y","b":{"base64":"AP8="}}""",
            lines[1].GetProperty("after").GetRawText());
        Assert.Equal(
            (1, 2),
            (lines[3].GetProperty("before").GetProperty("id").GetInt32(), lines[3].GetProperty("after").GetProperty("id").GetInt32()));
    }
}
