using System.Globalization;
using BinlogBus.Sink.Progress;
using BinlogBus.Testing;

namespace BinlogBus.Sink.Tests;

public class ExactlyOnceTests
{
    private static readonly Dictionary<string, (string Table, Func<int, RandomHistory> History)> Shapes = new()
    {
        ["one key"] = ("(k INT PRIMARY KEY, u INT, v INT)", seed => new(seed, true, false, Number)),
        ["two keys"] = ("(k INT PRIMARY KEY, u INT UNIQUE, v INT)", seed => new(seed, true, true, Number)),
        ["no key"] = ("(k INT, u INT, v INT, KEY (k))", seed => new(seed, false, false, Number)),
        ["case and padding"] = (
            "(k VARCHAR(9) COLLATE utf8mb4_general_ci PRIMARY KEY, u INT, v INT)",
            seed => new(seed, true, false, (key, random) => $"{"eE"[random.Next(2)]}{key}{new string(' ', random.Next(2))}")),
        ["accents"] = (
            "(k VARCHAR(9) COLLATE utf8mb4_general_ci PRIMARY KEY, u INT, v INT)",
            seed => new(seed, true, false, (key, random) => $"{"eé"[random.Next(2)]}{key}")),
        ["prefix"] = (
            "(k VARBINARY(9), u INT, v INT, PRIMARY KEY (k(4)))",
            seed => new(seed, true, false, (key, random) => $"{key:D4}{random.Next(3)}")),
    };

    public static MatrixTheoryData<TestFlavor, string> AllShapes => new([TestFlavor.MariaDb, TestFlavor.MySql], [.. Shapes.Keys]);

    [Theory]
    [MemberData(nameof(AllShapes))]
    public async Task Folded_lanes_end_in_the_rows_that_the_history_ends_in(TestFlavor flavor, string shape)
    {
        await using var rig = await SinkRig.StartAsync(flavor, Shapes[shape].Table);
        var history = Shapes[shape].History(1).Grow(4000);

        foreach (var end in new[] { 1, 1500, 1510, 4000 }) await rig.ApplyAsync(history.Changes, end);

        Assert.Equal(history.Rows, await rig.RowsAsync());

        // Lanes may meet in InnoDB's gaps. Any other second try means that the plan was wrong, and only the slow way right.
        Assert.DoesNotContain(rig.Retried, cause => !cause.Contains("Deadlock", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("one key")]
    [InlineData("prefix")]
    public async Task A_batch_that_only_some_lanes_committed_is_finished_by_other_batches_and_lanes(string shape)
    {
        await using var rig = await SinkRig.StartAsync(TestFlavor.MariaDb, Shapes[shape].Table);
        var history = Shapes[shape].History(2).Grow(4000);
        await rig.ApplyAsync(history.Changes, 1500);
        var before = await rig.RowsAsync();
        await FenceLaneAsync(rig, 1);

        await Assert.ThrowsAsync<FencedException>(() => rig.ApplyAsync(history.Changes, 3500));
        Assert.NotEqual(before, await rig.RowsAsync());
        await rig.RestartAsync("worker-count: 3");
        Assert.True(rig.Ledger.HasAppliedBits);
        await rig.ApplyAsync(history.Changes, 2001);
        await rig.RestartAsync("worker-count: 2");
        await rig.ApplyAsync(history.Changes);

        Assert.Equal(history.Rows, await rig.RowsAsync());
    }

    [Fact]
    public async Task Keyless_rows_are_not_inserted_twice_after_a_crash()
    {
        await using var rig = await SinkRig.StartAsync(TestFlavor.MariaDb, "(v INT)");
        List<Change> history = [.. Enumerable.Repeat(Change.Insert("7"), 2000)];
        await rig.ApplyAsync(history, 1);
        await FenceLaneAsync(rig, 2);
        await Assert.ThrowsAsync<FencedException>(() => rig.ApplyAsync(history));

        await rig.RestartAsync();
        await rig.ApplyAsync(history);

        Assert.Equal(["2000"], await rig.RowsAsync("COUNT(*)"));
    }

    [Fact]
    public async Task A_lane_that_commits_several_parts_of_a_batch_remembers_them_all()
    {
        const int Tables = 420;
        await using var rig = await SinkRig.StartAsync(TestFlavor.MariaDb, "(v INT)", syncer: "worker-count: 2");
        for (var id = 2UL; id < 2 + Tables; id++) await rig.AddTableAsync(id);
        await rig.ApplyAsync([], 0);
        List<Change> history = [.. Enumerable.Repeat(Change.Insert("7"), Tables)];
        await FenceLaneAsync(rig, 1);
        await Assert.ThrowsAsync<FencedException>(() => rig.ApplyAsync(history, shardOf: i => rig.Ledger.Find(2 + (ulong)i)!));

        await rig.RestartAsync();
        await rig.ApplyAsync(history, shardOf: i => rig.Ledger.Find(2 + (ulong)i)!);

        var counts = await rig.Server.QueryAsync(
            string.Join(" UNION ", Enumerable.Range(2, Tables).Select(id => $"SELECT COUNT(*) FROM {rig.Table}{id}")));
        Assert.Equal("1", Assert.Single(counts)[0]);
    }

    [Fact]
    public async Task A_replaced_sink_can_neither_write_nor_claim_again()
    {
        await using var rig = await SinkRig.StartAsync(TestFlavor.MariaDb, "(v INT)");
        List<Change> history = [Change.Insert("1"), Change.Insert("2")];
        await rig.ApplyAsync(history, 1);
        var rules = Sample.Rules(rig.Name, rig.Server.Endpoint);
        await using var successor = new Target(rules, new ProgressStore(rules.Task.MetaSchema, rig.Name, "s1"));
        await successor.ClaimAsync(TestContext.Current.CancellationToken);

        await Assert.ThrowsAsync<FencedException>(() => rig.ApplyAsync(history));
        await rig.Target.DisposeAsync();
        await using var again = new Target(rules, rig.Target.Store);
        await Assert.ThrowsAsync<FencedException>(() => again.ClaimAsync(TestContext.Current.CancellationToken));
        Assert.Equal(["1"], await rig.RowsAsync());
    }

    [Fact]
    public async Task Progress_of_a_later_release_is_refused()
    {
        await using var rig = await SinkRig.StartAsync(TestFlavor.MariaDb, "(v INT)");
        await rig.Server.ExecuteAsync($"UPDATE binlogbus_meta.binlogbus_lane SET format_version = 99 WHERE task = '{rig.Name}'");

        await Assert.ThrowsAsync<Bus.NewerFormatException>(() => rig.RestartAsync());
    }

    private static string Number(int key, Random _) => key.ToString(CultureInfo.InvariantCulture);

    private static Task FenceLaneAsync(SinkRig rig, int lane) =>
        rig.Server.ExecuteAsync($"UPDATE binlogbus_meta.binlogbus_lane SET epoch = 1 WHERE task = '{rig.Name}' AND lane = {lane}");
}
