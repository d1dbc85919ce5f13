using BinlogBus.Contracts.V1;
using BinlogBus.Testing;

namespace BinlogBus.Capture.Tests;

public sealed class BaselineTests
{
    [Theory]
    [InlineData(TestFlavor.MariaDb, false)]
    [InlineData(TestFlavor.MariaDb, true)]
    [InlineData(TestFlavor.MySql, false)]
    [InlineData(TestFlavor.MySql, true)]
    public async Task A_baseline_at_an_older_position_knows_only_what_was_true_there(TestFlavor flavor, bool gtids)
    {
        await using var rig = await CaptureRig.StartAsync(flavor, gtids);
        await rig.SqlAsync("""
            CREATE TABLE steady (a INT); CREATE TABLE altered (a INT); CREATE TABLE dropped (a INT); CREATE TABLE moved (a INT);
            CREATE VIEW looked AS SELECT 1
            """);
        var start = await rig.CoordinatesAsync();
        await rig.SqlAsync("""
            INSERT INTO steady VALUES (1); TRUNCATE steady; CREATE TABLE IF NOT EXISTS steady (z INT); ALTER TABLE altered ADD b INT;
            DROP TABLE dropped; RENAME TABLE moved TO arrived; CREATE TABLE created (a INT); ALTER TABLE created ADD b INT
            """);

        var baseline = await rig.BaselineAsync(new BaselineRequest { Start = start });

        Assert.Equal(["altered ?", "dropped ?", "moved ?", "steady a"], Describe(baseline));
        Assert.Equal("Insert steady 1", (await (await rig.FeedAsync(baseline)).CatchUpAsync())[0]);
        Assert.Empty(baseline.Subscription);
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb, false)]
    [InlineData(TestFlavor.MySql, true)]
    public async Task A_backlog_without_ddl_is_published_while_it_is_searched_as_a_feed_would(TestFlavor flavor, bool gtids)
    {
        await using var rig = await CaptureRig.StartAsync(flavor, gtids);
        await rig.SqlAsync("CREATE TABLE t (id INT PRIMARY KEY, v TEXT)");
        var start = await rig.CoordinatesAsync();
        await rig.SqlAsync("""
            INSERT INTO t VALUES (1, 'a'); FLUSH BINARY LOGS; BEGIN; INSERT INTO t VALUES (2, REPEAT('b', 50000));
            INSERT INTO t VALUES (3, REPEAT('c', 50000)); COMMIT; TRUNCATE t; INSERT INTO t VALUES (4, 'd')
            """);

        var baseline = await rig.BaselineAsync(new BaselineRequest { Start = start });

        var published = new Tail(rig, baseline.Subscription, baseline.Point);
        await published.UntilAsync(_ => published.Entries.Count == 5);
        Assert.Equal(await (await rig.FeedAsync(baseline)).CatchUpAsync(), published.Entries.Select(seen => seen.ToString()));
        Assert.All(published.Records, record => Assert.True(record.Tentative));
    }

    [Fact]
    public async Task A_repeated_request_does_not_publish_the_backlog_again()
    {
        await using var rig = await CaptureRig.StartAsync(TestFlavor.MariaDb);
        await rig.SqlAsync("CREATE TABLE t (id INT)");
        var request = new CaptureRequest { Baseline = new BaselineRequest { Start = await rig.CoordinatesAsync() } };
        await rig.SqlAsync("INSERT INTO t VALUES (1)");

        var first = await (await rig.AskAsync(request)).FirstAsync(rig.Deadline);

        // A repeat is passed over until the first answer's job has ended.
        var second = (await rig.AskAsync(request)).FirstAsync(rig.Deadline).AsTask();
        while (await Task.WhenAny(second, Task.Delay(100, rig.Deadline)) != second) await rig.AskAsync(request);

        Assert.NotEmpty(first.Baseline.Subscription);
        Assert.Empty((await second).Baseline.Subscription);
    }

    [Fact]
    public async Task Full_row_metadata_gives_the_definition_before_a_change_also_from_a_time()
    {
        await using var server = await TestServer.StartAsync(TestFlavor.MariaDb, TestRole.Source, "--binlog-row-metadata=FULL");
        await using var rig = await CaptureRig.StartAsync(server);
        var later = DateTimeOffset.UtcNow.AddHours(1).ToUnixTimeSeconds();
        await rig.SqlAsync($"""
            CREATE TABLE t (id INT PRIMARY KEY, v INT UNSIGNED); INSERT INTO t VALUES (1, 1);
            SET timestamp = {later}; INSERT INTO t VALUES (2, 4294967295); ALTER TABLE t ADD w INT FIRST; INSERT INTO t VALUES (9, 3, 3)
            """);

        var baseline = await rig.BaselineAsync(new BaselineRequest { StartUnixMs = later * 1000 });

        Assert.Equal(["t id v"], Describe(baseline));
        Assert.Equal(["Insert t 2|4294967295", "SchemaChange t", "Insert t 9|3|3"], await (await rig.FeedAsync(baseline)).CatchUpAsync());
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task A_baseline_taken_while_ddl_runs_fits_the_binlog_after_it(TestFlavor flavor)
    {
        await using var rig = await CaptureRig.StartAsync(flavor);
        await rig.SqlAsync("CREATE TABLE t (c0 INT)");
        var baselines = new List<Baseline>();
        await using (new Workload(rig, 1, round => $"ALTER TABLE t RENAME COLUMN c{round - 1} TO c{round}; DO SLEEP(0.02)"))
        {
            while (baselines.Count < 10) baselines.Add(await rig.BaselineAsync());
        }

        await rig.SqlAsync("ALTER TABLE t COMMENT 'last'");
        foreach (var baseline in baselines)
        {
            var feed = await rig.FeedAsync(baseline);
            await feed.UntilAsync(record => record.Entries.Any(entry => entry.Kind == EntryKind.SchemaChange));
            var first = feed.Entries.First(seen => seen.Entry.Kind == EntryKind.SchemaChange).Entry;
            Assert.Null(first.Remark);
            Assert.Equal(baseline.Catalog.Tables[0].Definition, first.SchemaChange.Tables[0].Before);
        }
    }

    private static IEnumerable<string> Describe(Baseline baseline) => baseline.Catalog.Tables.Select(table =>
        $"{table.Name.Table} {(table.Definition is { } known ? string.Join(' ', known.Columns.Select(column => column.Name)) : "?")}");
}
