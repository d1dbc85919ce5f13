using BinlogBus.Contracts.Rows;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Sql;
using BinlogBus.Testing;

namespace BinlogBus.Sink.Tests;

/// <summary>What the source does to rows without logging it.</summary>
public class UnloggedChangeTests
{
    private const string Refreshed = "at DATETIME DEFAULT '2020-01-01' ON UPDATE NOW()";

    [Theory]
    [InlineData("CASCADE", "2|20|2020; 3|3|2020")]
    [InlineData("SET NULL", "1|NULL|2020; 2|NULL|2020; 3|3|2020")]
    public async Task A_cascade_reaches_a_child_that_lacks_the_foreign_key(string action, string expected)
    {
        await using var rig = await SinkRig.StartAsync(TestFlavor.MariaDb, "(id INT PRIMARY KEY)");
        await AddChildAsync(rig, "c", "t", action);
        await rig.Server.ExecuteAsync(
            $"INSERT INTO {rig.Table} VALUES (1), (2), (3); INSERT INTO {rig.Name}.c (id, p) VALUES (1, 1), (2, 2), (3, 3)");

        await rig.ApplyAsync([Change.Delete("1"), new(["2"], ["20"]), new(["3"], ["3"])]);

        Assert.Null(rig.Shard.Stored.Refusal);
        Assert.Equal(expected, string.Join(
            "; ", (await rig.Server.QueryAsync($"SELECT id, p, YEAR(at) FROM {rig.Name}.c ORDER BY id")).Select(SinkRig.Line)));
    }

    [Fact]
    public async Task A_cascade_through_two_missing_keys_waits_until_the_target_has_one()
    {
        await using var rig = await SinkRig.StartAsync(TestFlavor.MariaDb, "(id INT PRIMARY KEY)");
        await AddChildAsync(rig, "c", "t", "CASCADE");
        await AddChildAsync(rig, "g", "c", "CASCADE");
        await rig.Server.ExecuteAsync(
            $"INSERT INTO {rig.Table} VALUES (1), (2); INSERT INTO {rig.Name}.c (id, p) VALUES (5, 2); "
                + $"INSERT INTO {rig.Name}.g (id, p) VALUES (9, 5)");
        Change[] history = [Change.Delete("1"), Change.Delete("2")];

        await rig.ApplyAsync(history);
        Assert.Equal(["2"], await rig.RowsAsync());
        Assert.Contains("foreign key", rig.Shard.Stored.Refusal.Problem.Message, StringComparison.Ordinal);

        await rig.Server.ExecuteAsync($"ALTER TABLE {rig.Name}.g ADD FOREIGN KEY (p) REFERENCES c (id) ON DELETE CASCADE");
        rig.Refusals.Lift(rig.Shard);
        rig.Rewind();
        await rig.ApplyAsync(history);
        Assert.Empty(await rig.RowsAsync());
        Assert.Empty(await rig.Server.QueryAsync($"SELECT id FROM {rig.Name}.c UNION SELECT id FROM {rig.Name}.g"));
    }

    [Theory]
    [InlineData("BLOB DEFAULT 'ab'", "BLOB", "HEX(x)", "6162")]
    [InlineData("BIT(9) DEFAULT 5", "BIT(9) DEFAULT 1", "x + 0", "5")]
    [InlineData("INT NOT NULL", "INT DEFAULT 7", "x", "0")]
    [InlineData("YEAR NOT NULL", "YEAR NOT NULL", "CONCAT(x)", "0000")]
    [InlineData("DATETIME NOT NULL", "DATETIME NOT NULL", "x", "0000-00-00 00:00:00")]
    [InlineData("VARCHAR(3) NOT NULL", "VARCHAR(3) NOT NULL", "x", "")]
    [InlineData("ENUM('a', 'b') NOT NULL", "ENUM('b', 'a')", "x", "a")]
    public async Task A_column_that_an_insert_leaves_out_gets_what_it_got_on_the_source(
        string source, string target, string shown, string expected)
    {
        await using var rig = await SinkRig.StartAsync(
            TestFlavor.MariaDb, $"(id INT PRIMARY KEY, x {source})", $"(id INT PRIMARY KEY, x {target})");
        var (cells, sql) = (new RowWriter(), new SqlBuffer());
        cells.WriteValue("1"u8);
        cells.WriteAbsent();

        (await rig.Target.WriterAsync(rig.Shard, TestContext.Current.CancellationToken)).WriteValues(
            sql, new RowImage(cells.Written.ToArray(), 0, cells.Length));
        await rig.Server.ExecuteAsync($"SET sql_mode = '{Script.StrictMode}'; INSERT INTO {rig.Table} VALUES {sql}");

        Assert.Equal([expected], await rig.RowsAsync(shown));
    }

    private static async Task AddChildAsync(SinkRig rig, string table, string parent, string action)
    {
        var (name, columns) = (new TableName(rig.Name, table), $"id INT PRIMARY KEY, p INT, {Refreshed}");
        await rig.Server.ExecuteAsync($"CREATE TABLE {name.Quoted} ({columns})");
        var source = Ddl.ParseCreateTable(
            $"CREATE TABLE {table} ({columns}, FOREIGN KEY (p) REFERENCES {parent} (id) ON DELETE {action} ON UPDATE {action})",
            ServerTraits.Parse("8.0.40"),
            rig.Name);
        rig.Ledger.Add(new Shard(new ShardRecord
        {
            Id = Shard.NewId(),
            Name = name.ToMessage(),
            Target = name.ToMessage(),
            Definition = source.ToMessage(),
            Track = Track.Head,
            Verdict = new ShardVerdict { Version = 1, TargetColumns = { source.Columns.Select(column => column.Name) } },
        }));
    }
}
