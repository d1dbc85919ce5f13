using BinlogBus.Capture.Feeding;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Testing;

namespace BinlogBus.Capture.Tests;

public sealed class FeedTests
{
    [Theory]
    [InlineData(TestFlavor.MariaDb, false)]
    [InlineData(TestFlavor.MySql, true)]
    public async Task A_feed_has_the_rows_of_wanted_tables_and_the_schema_changes_of_all_tracked(TestFlavor flavor, bool gtids)
    {
        await using var rig = await CaptureRig.StartAsync(flavor, gtids);
        await rig.SqlAsync("CREATE TABLE t (id INT PRIMARY KEY)");
        var feed = await rig.FeedAsync(await rig.BaselineAsync(), table: "t");

        await rig.SqlAsync("""
            INSERT INTO t VALUES (1), (2); CREATE TABLE other (id INT); INSERT INTO other VALUES (1); FLUSH BINARY LOGS;
            ALTER TABLE t ADD v INT UNSIGNED FIRST; UPDATE t SET v = 4294967295 WHERE id = 1; DELETE FROM t WHERE id = 2
            """);

        Assert.Equal(
            ["Insert t 1 2", "SchemaChange other", "SchemaChange t", "Update t |1 4294967295|1", "Delete t |2"],
            await feed.CatchUpAsync());
        Assert.NotEqual(
            feed.Records.First(record => record.Entries.Count > 0).FileName,
            feed.Records.Last(record => record.Entries.Count > 0).FileName);
    }

    [Fact]
    public async Task Records_stay_small_and_split_only_transactions_that_do_not_fit_one()
    {
        await using var rig = await CaptureRig.StartAsync(TestFlavor.MariaDb);
        await rig.SqlAsync("CREATE TABLE small (v TEXT); CREATE TABLE large (v TEXT); CREATE TABLE wide (v LONGTEXT)");
        var baseline = await rig.BaselineAsync();
        var fitting = $"INSERT INTO small SELECT REPEAT('s', 2500) FROM {Workload.Numbers(1)};";
        await rig.SqlAsync($"""
            {string.Concat(Enumerable.Repeat(fitting, 12))}
            INSERT INTO large SELECT REPEAT('l', 500) FROM {Workload.Numbers(3)};
            INSERT INTO wide VALUES (REPEAT('w', 2000000)); {fitting}
            """);

        var feed = await rig.FeedAsync(baseline);
        await feed.CatchUpAsync();

        Assert.Equal(130 + 1000 + 1, feed.Entries.Sum(seen => seen.Images.Count));
        Assert.All(
            feed.Records.Where(record => record.Tables.All(table => table.Name.Table != "wide")),
            record => Assert.InRange(record.CalculateSize(), 0, RecordBuilder.TargetBytes + 1000));
        Assert.All(
            feed.Records.Where(record => record.Entries.Count > 0 && record.Tables[(int)record.Entries[^1].Table].Name.Table == "small"),
            record => Assert.Equal(0ul, record.Through.Position.Step));

        // A sink may come back at any record's end, also in the middle of a transaction.
        var middle = feed.Records.First(record => record.Through.Position.Step > 0).Through;
        var rest = await rig.FeedAsync(new Baseline { Point = middle, Catalog = baseline.Catalog });
        await rest.CatchUpAsync();
        Assert.Equal(
            feed.Entries.Where(seen => seen.Entry.HasRows && seen.Entry.Position > Position.Of(middle)).Select(seen => seen.Entry.Position),
            rest.Entries.Where(seen => seen.Entry.HasRows).Select(seen => seen.Entry.Position));
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb, true)]
    [InlineData(TestFlavor.MySql, false)]
    public async Task Feeds_that_meet_on_a_busy_source_are_joined_and_lose_nothing(TestFlavor flavor, bool gtids)
    {
        await using var rig = await CaptureRig.StartAsync(flavor, gtids);
        await rig.SqlAsync("CREATE TABLE a (v INT); CREATE TABLE b (v INT)");
        var baseline = await rig.BaselineAsync();
        var first = await rig.FeedAsync(baseline, "a", "a");
        Tail second;
        await using (new Workload(rig, 1, round => $"INSERT INTO a VALUES ({round}); INSERT INTO b VALUES ({round})"))
        {
            await first.UntilAsync(_ => first.Entries.Count > 50);
            second = await rig.FeedAsync(baseline, "b", "b");
            await second.UntilAsync(record => record.Readers.Count == 2 && record.Entries.Count > 0);
        }

        await first.CatchUpAsync();
        await second.CatchUpAsync();
        foreach (var (table, feed) in (ValueTuple<string, Tail>[])[("a", first), ("b", second)])
            Assert.Equal(
                await rig.RowsAsync(table),
                feed.Entries.Where(seen => seen.Table == table).SelectMany(seen => seen.Images).Order(StringComparer.Ordinal));

        await rig.StatusAsync(status => status.Feeds is [{ Tasks.Count: 2 }]);
        await rig.Context.Config.RemoveTaskAsync("a", rig.Deadline);
        await second.UntilAsync(record => record.Readers.Count == 1);
    }

    [Fact]
    public void Catalogs_agree_unless_they_differ_in_a_database_that_both_track()
    {
        static Catalog Of(string tracked, params (string Schema, Table? Table)[] tables)
        {
            var catalog = new Catalog(database => tracked.Contains(database, StringComparison.Ordinal));
            foreach (var (schema, table) in tables) catalog.Set(new TableName(schema, "t"), table);
            return catalog;
        }

        static Table With(TypeKind kind) => new([new Column("v", new ColumnType(kind))]);

        Assert.True(SharedCatalog.Agree(Of("xy", ("x", With(TypeKind.Int)), ("y", null)), Of("x", ("x", With(TypeKind.Int)))));
        Assert.False(SharedCatalog.Agree(Of("x", ("x", With(TypeKind.Int))), Of("x", ("x", With(TypeKind.BigInt)))));
        Assert.False(SharedCatalog.Agree(Of("x", ("x", With(TypeKind.Int))), Of("x", ("x", null))));
        Assert.False(SharedCatalog.Agree(Of("x"), Of("x", ("x", null))));
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task A_replay_gives_the_rows_of_its_spans_at_the_feeds_positions(TestFlavor flavor)
    {
        await using var rig = await CaptureRig.StartAsync(flavor);
        await rig.SqlAsync("CREATE TABLE t (id INT); CREATE TABLE other (id INT)");
        var baseline = await rig.BaselineAsync();
        var feed = await rig.FeedAsync(baseline);
        await rig.SqlAsync("""
            INSERT INTO t VALUES (1); INSERT INTO t VALUES (2); INSERT INTO other VALUES (3);
            ALTER TABLE t ADD v INT, RENAME TO u; INSERT INTO u VALUES (4, 4); INSERT INTO u VALUES (5, 5)
            """);
        await feed.CatchUpAsync();
        var entries = feed.Entries.Select(seen => seen.Entry).Where(entry => entry.Kind != EntryKind.Notice).ToList();
        var (change, at) = (entries[3].SchemaChange.Tables[0], entries.ConvertAll(entry => entry.Position.ToMessage()));
        var request = new CaptureRequest
        {
            Replay = new ReplayRequest
            {
                From = baseline.Point,
                Until = at[5],
                Spans =
                {
                    new TableSpan { Name = change.NameBefore, Definition = change.Before, After = at[0], Before = at[3] },
                    new TableSpan { Name = change.NameAfter, Definition = change.After, After = at[3], Before = at[5] },
                },
            },
        };

        await rig.AskAsync(request);
        var replay = new Tail(rig, request.Id, baseline.Point);
        await replay.UntilAsync(record => Position.Of(record.Through) >= entries[5].Position);

        Assert.Equal(["Insert t 2", "Insert u 4|4"], replay.Entries.Select(seen => seen.ToString()));
        Assert.Equal([entries[1].Position, entries[4].Position], replay.Entries.Select(seen => seen.Entry.Position));
        Assert.Equal(request.Id, replay.Records[0].Readers.Single().Subscription);
    }

    [Fact]
    public async Task What_cannot_be_replicated_is_a_fault_of_its_table()
    {
        await using var rig = await CaptureRig.StartAsync(TestFlavor.MariaDb);
        await rig.SqlAsync(
            "CREATE TABLE t1 (v INT); CREATE TABLE t2 (v INT); CREATE TABLE t3 (v INT); "
                + "CREATE TABLE unwanted (v INT); CREATE SEQUENCE ticket");
        var baseline = await rig.BaselineAsync();
        baseline.Catalog.Tables[1].Definition = null;
        baseline.Catalog.Tables[2].Definition = new Table([new Column("v", new ColumnType(TypeKind.Date))]).ToMessage();
        var feed = await rig.FeedAsync(baseline, table: "t*");

        await rig.SqlAsync("""
            INSERT INTO t2 VALUES (1); INSERT INTO t2 VALUES (2); INSERT INTO t3 VALUES (3); DO NEXTVAL(ticket);
            SET binlog_format = STATEMENT; INSERT INTO unwanted VALUES (1); INSERT INTO t1 VALUES (1); CREATE TABLE t4 SELECT 1 AS v
            """);

        Assert.Equal(["Fault t2", "Fault t2", "Fault t3", "Fault t1", "SchemaChange t4"], await feed.CatchUpAsync());
        var entries = feed.Entries.Select(seen => seen.Entry).Where(entry => entry.Kind != EntryKind.Notice).ToList();
        Assert.Equal([true, true, true, false, false], entries.Select(entry => entry.Remark.NeedsDefinition));
        Assert.All(entries[3..], entry => Assert.Matches("statement.*binlog_format", entry.Remark.Message));
        Assert.True(entries[4].SchemaChange.Tables is [{ NameBefore: null, After: null, RowsUnlogged: true }]);
    }

    [Fact]
    public async Task A_table_that_was_created_outside_the_binlog_is_announced_by_its_first_rows()
    {
        await using var rig = await CaptureRig.StartAsync(TestFlavor.MariaDb);
        var feed = await rig.FeedAsync(await rig.BaselineAsync());

        await rig.SqlAsync(
            "SET sql_log_bin = 0; CREATE TABLE t (v INT); SET sql_log_bin = 1; INSERT INTO t VALUES (1); INSERT INTO t VALUES (2)");

        Assert.Equal(["SchemaChange t", "Fault t"], await feed.CatchUpAsync());
        var change = feed.Entries.Select(seen => seen.Entry.SchemaChange).OfType<SchemaChange>().Single();
        Assert.True(change.Tables is [{ NameBefore: null, After: null, RowsUnlogged: true }]);
    }

    [Fact]
    public async Task Ddl_that_cannot_be_followed_leaves_the_definition_unknown()
    {
        await using var rig = await CaptureRig.StartAsync(TestFlavor.MariaDb);
        await rig.SqlAsync("CREATE TABLE t (id INT, v INT)");
        var baseline = await rig.BaselineAsync();
        baseline.Catalog.Tables[0].Definition.Columns[1].Name = "misnamed";
        var feed = await rig.FeedAsync(baseline);

        await rig.SqlAsync("ALTER TABLE t MODIFY v BIGINT; INSERT INTO t VALUES (1, 1)");

        Assert.Equal(["SchemaChange t", "Fault t"], await feed.CatchUpAsync());
        var entry = feed.Entries.First(seen => seen.Entry.Kind == EntryKind.SchemaChange).Entry;
        Assert.True(entry.SchemaChange.Tables is [{ NameBefore: not null, Before: not null, After: null }]);
        Assert.Contains("cannot be followed", entry.Remark.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_feed_says_when_the_source_is_idle_and_goes_on_after_its_restart()
    {
        await using var server = await TestServer.StartAsync(TestFlavor.MariaDb, TestRole.Source);
        await using var rig = await CaptureRig.StartAsync(server);
        await rig.SqlAsync("CREATE TABLE t (id INT)");
        var feed = await rig.FeedAsync(await rig.BaselineAsync());
        await rig.SqlAsync("ALTER TABLE t ADD v INT; INSERT INTO t VALUES (1, 1)");
        var written = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        await feed.UntilAsync(record => record.IdleUnixMs > written);
        Assert.Equal(2, feed.Entries.Count);

        await server.StopAsync();
        await rig.StatusAsync(status => status.Problems.Count > 0);
        await server.ResumeAsync();
        await rig.SqlAsync("INSERT INTO t VALUES (2, 2)");

        Assert.Equal(["SchemaChange t", "Insert t 1|1", "Insert t 2|2"], await feed.CatchUpAsync());
        await rig.StatusAsync(status => status.Problems.Count == 0);
    }
}
