using BinlogBus.Coordinator.Execution;
using BinlogBus.Coordinator.Hosting;
using BinlogBus.Schema;
using BinlogBus.Testing;
using Microsoft.Extensions.Logging.Abstractions;

namespace BinlogBus.Coordinator.Tests.Execution;

public sealed class ResumeTests
{
    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData(Pairing.MySqlToTiDb, "CHANGE a b INT, CHANGE b a INT, DROP c, ADD c INT DEFAULT (a + 1), ADD UNIQUE (a)")]
    [InlineData(Pairing.MariaDbToMariaDb, "CHANGE a b INT AFTER id, CHANGE b a INT AFTER id")]
    public async Task No_step_runs_twice_wherever_the_crash_comes(Pairing pairing, string clauses)
    {
        await using var table = await MirroredTable.OpenAsync(pairing);
        await table.CreateAsync("(id INT AUTO_INCREMENT PRIMARY KEY, a INT, b INT, c INT, KEY (b, c))", "(1, 10, 20, 30)");
        var plan = ThroughJson(
            await table.PlanAsync(ThroughJson<TargetChange>((await table.TrackAsync($"ALTER TABLE t {clauses}"))!)));
        Assert.True(plan.Steps.Count > 1);

        var stored = PlanProgress.Start;
        for (var step = 0; step < plan.Steps.Count; step++)
        {
            // Once just before the step is sent, and once when it has run and that is not yet stored.
            await CrashAsync(next => (stored = next).Step == step);
            await table.Target.ExecuteAsync($"ALTER TABLE t AUTO_INCREMENT = {100 + step}");
            if (step + 1 < plan.Steps.Count) await CrashAsync(next => next.Step > step);
        }

        Assert.Null(await table.RunAsync(plan, stored));
        Assert.Null(await table.RunAsync(plan, stored));
        await table.AssertSameRowsAsync();
        await table.AssertSameTableAsync();

        Task CrashAsync(Func<PlanProgress, bool> crashes) => Assert.ThrowsAsync<TimeoutException>(() =>
            table.Executor.RunAsync(
                plan, stored, (next, _) => crashes(next) ? throw new TimeoutException() : Task.CompletedTask, Cancellation));
    }

    [Fact]
    public async Task A_statement_that_is_still_running_is_awaited()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        await table.CreateAsync("(id INT)", "(1)");
        var plan = await table.PlanAsync((await table.TrackAsync("ALTER TABLE t ADD x INT"))!);
        var stored = await FirstProgressAsync(table, plan);

        // Like a TiDB job, the statement goes on without the lock. A transaction keeps it from finishing.
        await table.Target.ExecuteAsync("BEGIN; SELECT * FROM t");
        await using var orphan = await table.Server.OpenSessionAsync();
        var running = orphan.ExecuteAsync($"/* binlogbus:{plan.Id}:0 */ {plan.Steps[0].Sql}");
        await WaitForAsync(table, $"info LIKE '/* binlogbus:{plan.Id}%'");
        await using var pool = new SessionPool(table.Server.Endpoint, []);
        var run = new PlanRun(plan, stored, (_, _) => throw new InvalidOperationException("The step would be sent again."));
        Assert.False(await pool.UseAsync(true, session => run.TryFinishAsync(session, Cancellation), Cancellation));

        await table.Target.ExecuteAsync("COMMIT");
        await running;
        Assert.True(await pool.UseAsync(true, session => run.TryFinishAsync(session, Cancellation), Cancellation));
        Assert.Null(run.Refusal);
    }

    [Fact]
    public async Task A_lost_connection_is_retried()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        await table.CreateAsync("(id INT)", "(1)");
        var plan = await table.PlanAsync((await table.TrackAsync("ALTER TABLE t ADD x INT DEFAULT 2"))!);
        await table.Target.ExecuteAsync("BEGIN; SELECT * FROM t");
        var running = table.RunAsync(plan);
        await table.Target.ExecuteAsync($"KILL {await WaitForAsync(table, $"info LIKE '/* binlogbus:{plan.Id}%'")}; COMMIT");

        Assert.Null(await running);
        await table.AssertSameRowsAsync();
    }

    [Fact]
    public async Task A_frozen_coordinator_loses_its_lock_and_cannot_send_its_step()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        await table.CreateAsync("(id INT)", "(1)");
        var plan = await table.PlanAsync(new TargetChange.TruncateTable());
        var (frozen, woken) = (new TaskCompletionSource<PlanProgress>(), new TaskCompletionSource());
        await using var old = new TargetExecutor(table.Server.Endpoint, [], NullLogger.Instance);
        var oldRun = old.RunAsync(
            plan,
            PlanProgress.Start,
            (next, _) => frozen.TrySetResult(next) ? woken.Task : throw new InvalidOperationException("Replaced."),
            Cancellation);

        Assert.Null(await table.RunAsync(plan, await frozen.Task));
        await table.Target.ExecuteAsync("INSERT INTO t VALUES (2)");
        woken.SetResult();

        Assert.Equal("Replaced.", (await Assert.ThrowsAsync<InvalidOperationException>(() => oldRun)).Message);
        Assert.Equal("2", Assert.Single(await table.Target.QueryAsync("SELECT id FROM t"))[0]);
    }

    [Fact]
    public async Task A_refused_step_runs_after_the_table_is_mended_by_hand()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        await table.CreateAsync("(id INT)", "(1)");
        await table.Target.ExecuteAsync("INSERT INTO t VALUES (1)");
        var plan = await table.PlanAsync((await table.TrackAsync("ALTER TABLE t ADD UNIQUE (id)"))!);
        var stored = PlanProgress.Start;
        var refusal = await table.Executor.RunAsync(plan, stored, (next, _) => Task.FromResult(stored = next), Cancellation);
        Assert.Equal(1062, refusal!.ErrorCode);

        await table.Target.ExecuteAsync("DELETE FROM t LIMIT 1; ALTER TABLE t COMMENT 'mended'");
        Assert.Null(await table.RunAsync(plan, stored));
        Assert.Single((await table.Executor.ReadTableAsync(table.Name, Cancellation))!.Indexes);
    }

    [Fact]
    public async Task A_users_statement_that_leaves_no_trace_is_not_guessed_at()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        await table.CreateAsync("(n INT)", "(1)");
        var plan = await table.PlanAsync(new TargetChange.RunStatements(["UPDATE t SET n = n + 1; ALTER TABLE t COMMENT 'a;b'"]));
        var refusal = await table.RunAsync(plan, await FirstProgressAsync(table, plan));
        Assert.Contains("is not known", refusal!.Message, StringComparison.Ordinal);

        Assert.Null(await table.RunAsync(plan, refusal.Progress));
        Assert.Equal("2", (await table.Target.QueryAsync("SELECT n FROM t"))[0][0]);
        Assert.Equal("a;b", (await table.Executor.ReadTableAsync(table.Name, Cancellation))!.Comment);
    }

    [Fact]
    public void Every_change_survives_storage()
    {
        var table = Ddl.ParseCreateTable(
            "CREATE TABLE t (id INT PRIMARY KEY, e ENUM('a') DEFAULT 'a', g INT AS (id + 1), CHECK (id > 0), "
            + "FOREIGN KEY (id) REFERENCES d.p (id)) PARTITION BY HASH (id) PARTITIONS 2",
            KnownDialects.MySql.Server);
        TargetChange[] changes =
        [
            new TargetChange.CreateDatabase("latin1", "latin1_bin"),
            new TargetChange.AlterDatabase("latin1", "latin1_bin"),
            new TargetChange.DropDatabaseIfEmpty(),
            new TargetChange.EnsureTable(table) { Parked = new("d", "parked") },
            new TargetChange.AlterTable(table, table, ["id", "", "g"], ["PRIMARY"])
            {
                Session = new() { UnixUs = 1, SqlMode = ulong.MaxValue },
                EmptiedPartitions = ["p0"],
                Lockstep = true,
            },
            new TargetChange.TruncateTable(),
            new TargetChange.DropTable(),
            new TargetChange.RenameTable(new("d", "u")),
            new TargetChange.RunStatements(["SELECT 1"]),
        ];
        Assert.Equal(changes, changes.Select(ThroughJson));
    }

    internal static async Task<string> WaitForAsync(MirroredTable table, string condition, int sessions = 1)
    {
        while (true)
        {
            var rows = await table.Target.QueryAsync($"SELECT id FROM information_schema.processlist WHERE {condition}");
            if (rows.Count >= sessions) return rows[0][0]!;
            await Task.Delay(50, Cancellation);
        }
    }

    /// <summary>What is stored by a coordinator that dies just before the first step.</summary>
    private static async Task<PlanProgress> FirstProgressAsync(MirroredTable table, TargetPlan plan)
    {
        var stored = PlanProgress.Start;
        await Assert.ThrowsAsync<TimeoutException>(() => table.Executor.RunAsync(
            plan,
            stored,
            (next, _) =>
            {
                stored = next;
                throw new TimeoutException();
            },
            Cancellation));
        return stored;
    }

    private static T ThroughJson<T>(T value) => StoredJson.Read<T>(StoredJson.Write(value));
}
