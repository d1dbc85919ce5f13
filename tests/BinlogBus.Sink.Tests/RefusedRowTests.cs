using BinlogBus.Testing;

namespace BinlogBus.Sink.Tests;

public class RefusedRowTests
{
    [Theory]
    [InlineData("DECIMAL(6,3)", "DECIMAL(6,2)", "1.230", "1.234")]
    [InlineData("DECIMAL(6,3)", "INT", "2.000", "2.500")]
    [InlineData("DATETIME(3)", "DATETIME", "2020-01-01 00:00:00.000", "2020-01-01 00:00:00.400")]
    [InlineData("DATETIME", "DATE", "2020-01-01 00:00:00", "2020-01-01 00:00:01")]
    [InlineData("BIGINT", "DOUBLE", "9007199254740", "9007199254740993")]
    [InlineData("INT", "FLOAT(12,2)", "1000", "16777217")]
    [InlineData("DECIMAL(6,3)", "DOUBLE(12,2)", "1.230", "1.234")]
    [InlineData("VARCHAR(9) CHARSET ascii", "VARCHAR(4) CHARSET utf8mb4", "a ", "abcé ")]
    [InlineData("DOUBLE", "FLOAT", "0.5", "0.1")]
    [InlineData("VARCHAR(9)", "CHAR(9)", "a", "a ")]
    [InlineData("VARCHAR(9)", "VARCHAR(2)", "a ", "ab ")]
    [InlineData("VARCHAR(9)", "VARCHAR(2)", "ab", "abc")]
    [InlineData("VARCHAR(9) CHARSET utf8mb4", "VARCHAR(9) CHARSET latin1", "é", "😀")]
    [InlineData("BIGINT", "INT", "1", "9000000000")]
    public async Task A_value_that_the_target_would_cut_holds_its_table(string source, string target, string fits, string cut)
    {
        await using var rig = await SinkRig.StartAsync(
            TestFlavor.MariaDb, $"(id INT PRIMARY KEY, x {source})", $"(id INT PRIMARY KEY, x {target})");

        await rig.ApplyAsync([Change.Insert("1", fits), Change.Insert("2", cut), Change.Insert("3", fits)]);

        Assert.Equal(["1"], await rig.RowsAsync("id"));
        Assert.Contains("id=2", rig.Shard.Stored.Refusal.Problem.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task An_update_of_a_missing_row_overwrites_no_row_that_shares_another_key(TestFlavor flavor)
    {
        await using var rig = await SinkRig.StartAsync(flavor, "(id INT PRIMARY KEY, u INT UNIQUE, v INT)");
        await rig.Server.ExecuteAsync($"INSERT INTO {rig.Table} VALUES (1, 1, 0), (9, 2, 0)");

        await rig.ApplyAsync([new(["1", "1", "0"], ["1", "1", "5"]), new(["2", "2", "0"], ["2", "2", "5"])]);

        Assert.Equal(["1|1|5", "9|2|0"], await rig.RowsAsync());
        Assert.Contains("missing", rig.Shard.Stored.Refusal.Problem.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task An_update_of_a_missing_row_does_not_insert_it(TestFlavor flavor)
    {
        await using var rig = await SinkRig.StartAsync(flavor, "(id INT PRIMARY KEY, v INT)");
        await rig.Server.ExecuteAsync($"INSERT INTO {rig.Table} VALUES (1, 5)");

        await rig.ApplyAsync([new(["1", "5"], ["1", "5"]), new(["2", "0"], ["2", "5"])]);

        Assert.Equal(["1|5"], await rig.RowsAsync());
        Assert.NotNull(rig.Shard.Stored.Refusal);
    }

    [Fact]
    public async Task Of_many_tables_that_are_looked_up_at_once_only_a_missing_one_is_held()
    {
        const int Tables = 60;
        await using var rig = await SinkRig.StartAsync(TestFlavor.MariaDb, "(v INT)");
        for (var id = 2UL; id < 2 + Tables; id++) await rig.AddTableAsync(id);
        await rig.Server.ExecuteAsync($"DROP TABLE {rig.Table}2");

        await rig.ApplyAsync([.. Enumerable.Repeat(Change.Insert("7"), Tables)], shardOf: i => rig.Ledger.Find(2 + (ulong)i)!);

        Assert.Contains("has no table", Assert.Single(rig.Ledger.Behind).Stored.Refusal.Problem.Message);
        var counts = await rig.Server.QueryAsync(
            string.Join(" UNION ", Enumerable.Range(3, Tables - 1).Select(id => $"SELECT COUNT(*) FROM {rig.Table}{id}")));
        Assert.Equal("1", Assert.Single(counts)[0]);
    }

    [Fact]
    public async Task A_row_that_was_skipped_for_its_key_never_changes_the_row_that_has_the_key()
    {
        await using var rig = await SinkRig.StartAsync(TestFlavor.MariaDb, "(id INT PRIMARY KEY, v VARCHAR(9))");
        await rig.Server.ExecuteAsync($"INSERT INTO {rig.Table} VALUES (7, 'theirs')");
        List<Change> history = [Change.Insert("1", "a"), Change.Insert("7", "mine"), Change.Insert("2", "b"),
            Change.Delete("7", "mine"), Change.Insert("3", "c")];

        await rig.ApplyAsync(history, 3);
        Assert.Contains("1062", rig.Shard.Stored.Refusal.Problem.Message, StringComparison.Ordinal);
        rig.Refusals.SkipRow(rig.Shard);
        rig.Rewind();
        await rig.ApplyAsync(history);
        Assert.Contains("another shard's", rig.Shard.Stored.Refusal.Problem.Message, StringComparison.Ordinal);
        rig.Refusals.SkipRow(rig.Shard);
        rig.Rewind();
        await rig.ApplyAsync(history);

        Assert.Equal(["1|a", "2|b", "3|c", "7|theirs"], await rig.RowsAsync());
        Assert.Empty(rig.Shard.Stored.Disowned);
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task A_keyless_delete_spares_a_like_row_of_a_shard_with_more_columns(TestFlavor flavor)
    {
        await using var rig = await SinkRig.StartAsync(flavor, "(n INT)", "(n INT, x INT, y INT DEFAULT 3)");
        await rig.Server.ExecuteAsync($"INSERT INTO {rig.Table} VALUES (1, 5, 3), (1, NULL, 4)");

        await rig.ApplyAsync([Change.Insert("1"), Change.Delete("1")]);

        Assert.Equal(["1|5|3", "1|NULL|4"], await rig.RowsAsync());
    }

    [Fact]
    public async Task Safe_mode_overwrites_and_tolerates()
    {
        await using var rig = await SinkRig.StartAsync(TestFlavor.MariaDb, "(id INT PRIMARY KEY, v INT)", syncer: "safe-mode: true");
        await rig.Server.ExecuteAsync($"INSERT INTO {rig.Table} VALUES (1, 0), (4, 0)");

        await rig.ApplyAsync([Change.Insert("1", "1"), new(["2", "0"], ["2", "2"]), Change.Delete(
            "3", "0"), new(["4", "0"], ["5", "0"])]);

        Assert.Equal(["1|1", "2|2", "5|0"], await rig.RowsAsync());
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task The_error_value_of_an_enum_arrives_and_excuses_no_other_value(TestFlavor flavor)
    {
        await using var rig = await SinkRig.StartAsync(
            flavor, "(id INT, e ENUM('a'), v VARCHAR(9))", "(id INT, e ENUM('a'), v VARCHAR(2))");

        await rig.ApplyAsync([Change.Insert("1", "0", "ok"), Change.Insert("2", "1", "ok"), Change.Insert("3", "0", "too long")]);

        Assert.Equal(["1|0", "2|1"], await rig.RowsAsync("id, e + 0"));
        Assert.Contains("id=3", rig.Shard.Stored.Refusal.Problem.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("""{"a": ~9.00, "b": [1.5, 1.0, ~12345678901234567890.123456789], "q\"é": ~0.10}""")]
    [InlineData("~1.50")]
    [InlineData("[1e300, 0.30000000000000004, 18446744073709551615, ~118446744073709551615]")]
    public async Task Decimals_in_json_keep_their_digits(string marked)
    {
        var json = marked.Replace('~', '\t');
        await using var rig = await SinkRig.StartAsync(TestFlavor.MySql, "(j JSON)");

        await rig.ApplyAsync([Change.Insert(json), Change.Insert(json), Change.Delete(json)]);

        Assert.Equal([marked.Replace("~", "", StringComparison.Ordinal)], await rig.RowsAsync("CAST(j AS CHAR)"));
    }
}
