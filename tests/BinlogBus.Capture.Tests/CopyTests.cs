using BinlogBus.Capture.Copying;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Testing;

namespace BinlogBus.Capture.Tests;

public sealed class CopyTests
{
    [Theory]
    [InlineData(TestFlavor.MariaDb, false)]
    [InlineData(TestFlavor.MariaDb, true)]
    [InlineData(TestFlavor.MySql, false)]
    [InlineData(TestFlavor.MySql, true)]
    public async Task A_copy_under_writes_plus_the_feed_from_its_position_equals_the_table(TestFlavor flavor, bool gtids)
    {
        await using var rig = await CaptureRig.StartAsync(flavor, gtids);
        await rig.SqlAsync($"""
            CREATE TABLE numbered (id INT PRIMARY KEY, v INT, pad VARCHAR(700));
            CREATE TABLE keyless (v INT);
            CREATE TABLE plain (v INT) ENGINE = MyISAM;
            INSERT INTO numbered SELECT n, 0, REPEAT('x', 600) FROM {Workload.Numbers(4)};
            ANALYZE TABLE numbered
            """);
        var feed = await rig.FeedAsync(await rig.BaselineAsync());

        Dictionary<string, CopySeal> seals;
        await using (new Workload(rig, 2, round => $"""
            UPDATE numbered SET v = v + 1 WHERE id IN ({round % 5000}, {9999 - (round % 5000)});
            INSERT INTO keyless VALUES ({round % 7}); INSERT INTO plain VALUES ({round % 7})
            """))
        {
            await feed.UntilAsync(record => record.Entries.Any(entry => entry.HasRows));
            seals = await rig.CopyAsync("numbered", "keyless", "plain");
            await feed.UntilAsync(
                record => record.Entries.Any(entry => seals.Values.All(seal => entry.Position > Position.Of(seal.Point))));
        }

        await feed.CatchUpAsync();
        foreach (var (table, seal) in seals)
        {
            Assert.True(Position.From(seal.GuardedFrom) >= Position.Of(seal.Point));
            Assert.Equal(await rig.RowsAsync(table), feed.Apply(seal, await rig.RowsAsync(seal)));
        }
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task Copied_cells_equal_logged_cells(TestFlavor flavor)
    {
        var members = Enumerable.Range(0, 64).Select(member => $"m{member}").ToList();
        List<(string Type, string[] Values)> columns =
        [
            ("TINYINT", ["-128", "127"]), ("MEDIUMINT UNSIGNED", ["16777215", "0"]), ("INT(6) ZEROFILL", ["42", "0"]),
            ("BIGINT(20) ZEROFILL", ["18446744073709551615", "7"]), ("BIGINT", ["-9223372036854775808", "1"]),
            ("DECIMAL(65,30)", ["-0.000000000000000000000000000001", $"{new string('9', 35)}.{new string('9', 30)}"]),
            ("DECIMAL(65,30) ZEROFILL", ["1.5", $"{new string('9', 35)}.{new string('9', 30)}"]), ("DECIMAL(5,0)", ["-1", "0"]),
            ("FLOAT", ["0.1", "3.4028234e38", "-1.17549435e-38", "16777215"]), ("FLOAT(7,3) ZEROFILL", ["1.001", "0"]),
            ("DOUBLE", ["0.30000000000000004", "1.7976931348623157e308", "-2.2250738585072014e-308", "1e15"]),
            ("DOUBLE(10,2)", ["0.1", "-5"]), ("BIT(1)", ["1", "0"]), ("BIT(64)", ["18446744073709551615", "256"]),
            ("YEAR", ["0", "2155"]), ("DATE", ["'0000-00-00'", "'2021-02-31'"]), ("TIME(3)", ["'-00:00:01.001'", "'838:59:58.9'"]),
            ("DATETIME(6)", ["'9999-12-31 23:59:59.999999'", "'0000-00-00'"]), ("TIMESTAMP(2) NULL", ["'1970-01-01 00:00:01.5'", "0"]),
            ("ENUM('2', '1', '')", ["'1'", "''"]),
            ($"SET('{string.Join("', '", members)}')", [$"'{string.Join(',', members)}'", "'m0,m63'"]),
            ("CHAR(10)", ["'a  '", "'😀'"]), ("CHAR(4) CHARSET utf16", ["'a '", "'é'"]),
            ("VARCHAR(300) CHARSET latin1", ["'café € '", "''"]),
            ("LONGTEXT CHARSET gbk", ["REPEAT('中文', 20000)", "'\\0'"]),
            ("BINARY(4)", ["x'6100'", "x'20'"]), ("BLOB", ["x'fbfcfdfeff'", "x''"]),
            ("POINT", ["POINT(1.5, -2)"]), ("JSON", ["'{\"b\": [1, 2.5, 1e300, \"é\\\\n\"], \"a\": null}'", "'\"😀\"'"]),
            ("INT INVISIBLE", ["1"]), ("INT AS (c0 + 1) VIRTUAL", ["DEFAULT"]),
            .. flavor == TestFlavor.MySql
                ? [("VECTOR(2)", ["STRING_TO_VECTOR('[1.5, 2]')"]), ("JSON", [
                    "JSON_ARRAY(JSON_OBJECT('a', JSON_ARRAY(1.5, JSON_OBJECT('x', CURDATE())), 'b', CONCAT(CURDATE())), NULL, x'ff')",
                    "CAST(NOW() AS JSON)", "CONCAT(REPEAT('[', 100), '1.5', REPEAT(']', 100))", "CAST(123456.50 AS JSON)"])]
                : new (string, string[])[]
                {
                    ("UUID", ["'123e4567-e89b-12d3-a456-426655440000'", "'00000000-0000-0000-0000-000000000000'"]),
                    ("INET6", ["'2001:db8::'", "'::ffff:1.2.3.4'"]), ("INET4", ["'10.0.0.0'"]),
                    ("TEXT COMPRESSED", ["REPEAT('ab', 500)", "'c'"]),
                },
        ];
        await using var rig = await CaptureRig.StartAsync(flavor);
        await rig.SqlAsync($"CREATE TABLE t ({string.Join(", ", columns.Select((column, i) => $"c{i} {column.Type}"))})");
        var feed = await rig.FeedAsync(await rig.BaselineAsync());
        var rows = Enumerable.Range(0, 5)
            .Select(row => string.Join(", ", columns.Select(column => column.Values.ElementAtOrDefault(row) ?? "DEFAULT")));
        await rig.SqlAsync($"""
            SET sql_mode = 'ALLOW_INVALID_DATES';
            INSERT INTO t ({string.Join(", ", columns.Select((_, i) => $"c{i}"))}) VALUES ({string.Join("), (", rows)})
            """);

        var copied = await rig.RowsAsync((await rig.CopyAsync("t"))["t"]);
        await feed.CatchUpAsync();

        Assert.Equal(5, copied.Count);
        var logged = feed.Entries.SelectMany(seen => seen.Images).Order(StringComparer.Ordinal);
        Assert.Equal(logged.SelectMany(row => row.Split('|')), copied.SelectMany(row => row.Split('|')));
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task Key_ranges_hold_each_row_once(TestFlavor flavor)
    {
        (string Type, string Value)[] keys =
        [
            ("BIGINT UNSIGNED", "18446744073709551615 - n * n"),
            ("VARCHAR(40) COLLATE utf8mb4_unicode_ci", "CONCAT(ELT(1 + n % 3, 'é', 'E', '''z'), LEFT(SHA2(n, 256), 9))"),
            ("CHAR(9) CHARSET latin1", "CONCAT('é', n DIV 10)"), ("BINARY(16)", "UNHEX(LEFT(SHA2(n, 256), 32))"),
            ("DECIMAL(20,2)", "n / 4 - 100"),
            ("DATETIME(3)", "'2020-01-01' + INTERVAL n SECOND"),
        ];
        await using var rig = await CaptureRig.StartAsync(flavor);
        await using var connection = await MySql.WireConnection.OpenAsync(rig.Server.Endpoint, rig.Deadline);
        var server = ServerTraits.Parse((await rig.Server.QueryAsync("SELECT VERSION()"))[0][0]!);
        foreach (var (type, value) in keys)
        {
            await rig.SqlAsync($"""
                DROP TABLE IF EXISTS t; CREATE TABLE t (k {type}, n INT, PRIMARY KEY (k, n));
                INSERT INTO t SELECT {value}, n FROM {Workload.Numbers(4)} WHERE n < 3500
                """);
            var name = rig.Name("t");
            var table = Ddl.ParseCreateTable(await LiveTables.ShowCreateAsync(connection, name, rig.Deadline), server);
            var ranges = await KeyRanges.SplitAsync(connection, new TableSize(name, 3500), table, 3, rig.Deadline)
                .ToListAsync(rig.Deadline);

            var found = new List<string?>();
            foreach (var range in ranges)
                found.AddRange(
                    (await connection.QueryTextAsync($"SELECT n FROM {name.Quoted}{range}", rig.Deadline)).Select(row => row[0]));
            Assert.InRange(ranges.Count, 3, 4);
            Assert.Equal((3500, 3500), (found.Count, found.Distinct().Count()));
        }
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task A_table_that_is_gone_is_missed_with_its_unit_and_the_rest_share_a_snapshot(TestFlavor flavor)
    {
        await using var rig = await CaptureRig.StartAsync(flavor);
        await rig.SqlAsync("CREATE TABLE a (v INT); CREATE TABLE b (v INT); CREATE TABLE c (v INT); INSERT INTO a VALUES (1)");
        var request = rig.CopyRequest("a", "b", "c");
        request.Copy.Units[2].Tables.Add(rig.Name("gone").ToMessage());

        var seals = await rig.CopyAsync(request);

        Assert.Equal(["c", "gone"], seals.Where(seal => seal.Value.Missed).Select(seal => seal.Key).Order(StringComparer.Ordinal));
        Assert.Equal(["1"], await rig.RowsAsync(seals["a"]));
        Assert.Empty(await rig.RowsAsync(seals["b"]));
        Assert.Equal(seals["a"].Point, seals["b"].Point);
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task An_xa_transaction_prepared_before_the_baseline_and_the_copy_arrives_when_it_commits(TestFlavor flavor)
    {
        await using var server = await TestServer.StartAsync(flavor, TestRole.Source);
        await using var rig = await CaptureRig.StartAsync(server);
        await rig.SqlAsync("CREATE TABLE t (v INT); XA START 'x'; INSERT INTO t VALUES (1); XA END 'x'; XA PREPARE 'x'; XA COMMIT 'x'");
        await using var session = await server.OpenSessionAsync();
        await session.ExecuteAsync($"XA START 'y'; INSERT INTO {rig.Database}.t VALUES (2); XA END 'y'; XA PREPARE 'y'");
        var feed = await rig.FeedAsync(await rig.BaselineAsync());
        var seal = (await rig.CopyAsync("t"))["t"];

        await session.ExecuteAsync("XA COMMIT 'y'");
        await feed.CatchUpAsync();

        Assert.Equal(["1"], await rig.RowsAsync(seal));
        Assert.Equal(["1", "2"], feed.Apply(seal, await rig.RowsAsync(seal)));
    }

    [Fact]
    public async Task A_copy_gives_up_its_lock_behind_a_writer_and_tries_again()
    {
        await using var server = await TestServer.StartAsync(TestFlavor.MariaDb, TestRole.Source);
        await using var rig = await CaptureRig.StartAsync(server);
        await rig.SqlAsync("CREATE TABLE plain (v INT) ENGINE = Aria; CREATE TABLE free (v INT)");
        await using var writer = await server.OpenSessionAsync();
        await writer.ExecuteAsync($"LOCK TABLES {rig.Database}.plain WRITE; INSERT INTO {rig.Database}.plain VALUES (1)");
        await using var replies = (await rig.AskAsync(rig.CopyRequest("plain", "free"))).GetAsyncEnumerator(rig.Deadline);

        var seals = new List<CopySeal>();
        while (await replies.MoveNextAsync() && replies.Current.Problem is null) seals.AddRange(replies.Current.Seals?.Seals ?? []);
        Assert.Equal("free", Assert.Single(seals).Table.Table);
        Assert.Contains("could not lock", replies.Current.Problem?.Message, StringComparison.Ordinal);
        await writer.ExecuteAsync("UNLOCK TABLES");
        while (replies.Current.Seals is null) await replies.MoveNextAsync();

        Assert.Equal(["1"], await rig.RowsAsync(Assert.Single(replies.Current.Seals.Seals)));
    }

    [Fact]
    public async Task A_source_without_a_binlog_is_copied_and_refuses_anything_else()
    {
        await using var server = await TestServer.StartAsync(TestFlavor.MariaDb, TestRole.Source, "--skip-log-bin");
        await using var rig = await CaptureRig.StartAsync(server);
        await rig.SqlAsync("CREATE TABLE t (v INT); INSERT INTO t VALUES (1)");
        var request = rig.CopyRequest("t");
        request.Copy.WithoutBinlog = true;

        Assert.Single((await rig.BaselineAsync(new() { WithoutBinlog = true })).Catalog.Tables);
        Assert.Equal(["1"], await rig.RowsAsync((await rig.CopyAsync(request))["t"]));
        Assert.Contains("log_bin", (await rig.ProblemAsync(new() { Baseline = new() })).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void Small_units_share_a_round_and_a_large_or_locked_one_has_its_own()
    {
        static TableSize[] Unit(string name, long bytes, bool snapshots = true) => [new(new TableName("d", name), 0, bytes, snapshots)];

        var rounds = CopyPlan.Deal([Unit("locked", 1, false), Unit("large", CopyPlan.RoundBytes), Unit("a", 1), Unit("b", 2)]);

        Assert.Equal(["a b", "large", "locked"], rounds.Select(round => string.Join(' ', round.Tables.Select(table => table.Name.Name))));
    }
}
