using System.Data;
using System.Globalization;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Testing;
using MySqlConnector;

namespace BinlogBus.Coordinator.Tests.Execution;

/// <summary>Seeded random DDL on one side, its plans on the other. BINLOGBUS_PLAN_SEEDS=N tries more tables.</summary>
public sealed class RandomPlanTests
{
    private const int StatementsPerTable = 25;
    private const string Rows = "INSERT IGNORE INTO t (id, n) VALUES (1, 4), (3, NULL), (11, 7)";

    private static readonly int Seeds = int.Parse(
        Environment.GetEnvironmentVariable("BINLOGBUS_PLAN_SEEDS") ?? "3", CultureInfo.InvariantCulture);

    public static TheoryData<Pairing> Pairings => [.. Enum.GetValues<Pairing>()];

    [Theory]
    [MemberData(nameof(Pairings))]
    public async Task A_plan_that_runs_leaves_the_sources_table_and_rows(Pairing pairing)
    {
        var compared = 0;
        List<string> failures = [];
        for (var seed = 0; seed < Seeds; seed++)
        {
            List<string> history = [];
            var failure = await Record.ExceptionAsync(
                async () => compared += await FollowAsync(pairing, (seed * 10) + (int)pairing, history));
            if (failure is not null) failures.Add($"{string.Join('\n', history.TakeLast(3))}\n{failure.Message}");
            if (failure is MySqlException) break;
        }

        Assert.True(failures.Count == 0, string.Join("\n\n", failures));
        Assert.True(compared >= Seeds);
        TestContext.Current.TestOutputHelper!.WriteLine($"{pairing}: {compared} changes compared");
    }

    private static async Task<int> FollowAsync(Pairing pairing, int seed, List<string> history)
    {
        await using var table = await MirroredTable.OpenAsync(pairing);
        var flavor = table.Context.Server.IsMariaDb ? TestFlavor.MariaDb : TestFlavor.MySql;
        var ddl = new RandomDdl(seed, flavor) { Parent = "parent" };
        await table.Source.ExecuteAsync(
            "SET foreign_key_checks = 1; CREATE TABLE parent (id INT PRIMARY KEY); INSERT INTO parent VALUES (1), (3), (4), (7), (11)");
        for (var created = false; !created;) created = (await TryAsync(table, ddl.CreateTable("t"))).Ran;
        history.Add(await ShowAsync(table.Source));
        if (!await TryApplyAsync(table, pairing, new TargetChange.EnsureTable(table.Tracked), history)) return 0;
        if (!table.Tracked.Columns.Any(column => column.Type.IsGeometry)) await table.FillAsync(Rows);

        var compared = 0;
        for (var i = 0; i < StatementsPerTable; i++)
        {
            var before = await ShowAsync(table.Source);
            var statement = ddl.AlterTable("t", before);
            if ((await TryAsync(table, statement)).Change is not { } change) continue;
            history.AddRange([before, statement]);
            if (!await TryApplyAsync(table, pairing, change, history)) break;
            await table.AssertSameRowsAsync();
            await table.AssertSameTableAsync();
            compared++;
        }

        return compared;
    }

    /// <summary>Gives false if the target cannot follow, or only with a copy, and says so.</summary>
    private static async Task<bool> TryApplyAsync(MirroredTable table, Pairing pairing, TargetChange change, List<string> history)
    {
        var planned = await table.Executor.PlanAsync(table.Name, change, TestContext.Current.CancellationToken);
        if (planned.Plan is not { } plan)
        {
            Assert.True(pairing is not (Pairing.MySqlToMySql or Pairing.MariaDbToMariaDb), planned.Refusal!.Message);
            return false;
        }

        history.Add(string.Join('\n', plan.Steps.Select(step => step.Sql)));
        if (await table.RunAsync(plan) is not { } refusal) return !plan.NeedsCopy;
        Assert.True(IsTargetsOwnLimit(pairing, refusal.ErrorCode), refusal.Message);
        return false;
    }

    private static bool IsTargetsOwnLimit(Pairing pairing, int? code) => (pairing, code) switch
    {
        // MySQL, which stands in for TiDB, wants an AUTO_INCREMENT column to have an index between two steps.
        (Pairing.MySqlToTiDb or Pairing.MariaDbToTiDb, 1075) => true,

        // While the primary key is rebuilt, an invisible unique key would take its place.
        (Pairing.MySqlToTiDb or Pairing.MariaDbToTiDb, 3522) => true,

        // Only MariaDB renames a partitioning column.
        (Pairing.MariaDbToMySql, 3855) => true,
        _ => false,
    };

    private static async Task<(bool Ran, TargetChange.AlterTable? Change)> TryAsync(MirroredTable table, string statement)
    {
        try
        {
            return (true, await table.TrackAsync(statement));
        }
        catch (MySqlException)
        {
            Assert.True(table.Source.Connection.State == ConnectionState.Open, $"The server did not survive: {statement}");
            return (false, null);
        }
    }

    private static async Task<string> ShowAsync(TestSession session) => (await session.QueryAsync("SHOW CREATE TABLE t"))[0][1]!;
}
