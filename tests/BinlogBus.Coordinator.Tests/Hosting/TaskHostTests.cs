using BinlogBus.Contracts.V1;

namespace BinlogBus.Coordinator.Tests.Hosting;

public sealed class TaskHostTests
{
    [Fact]
    public async Task Nothing_is_decided_until_every_source_has_enrolled()
    {
        await using var rig = await HostRig.StartAsync();
        rig.Speaking.Remove("s2");
        rig.Sources.Run("s1", "shard", "CREATE TABLE a (id INT PRIMARY KEY)");
        await rig.UntilAsync(() => rig.IsEnrolled("s1"));
        Assert.True((await rig.SendAsync(new() { Retry = new() })).Done);
        Assert.Null(await rig.ColumnsAsync("orders"));

        rig.Speaking.Add("s2");
        await rig.UntilAllFlowAsync();

        Assert.Equal("id", await rig.ColumnsAsync("orders"));
    }

    [Fact]
    public async Task A_lock_survives_a_restart_and_unlock_answers_once_its_statement_has_run()
    {
        await using var rig = await HostRig.StartAsync();
        rig.Sources.Run("s1", "shard", "CREATE TABLE a (id INT PRIMARY KEY)");
        rig.Sources.Run("s2", "shard", "CREATE TABLE c (id INT PRIMARY KEY)");
        rig.Sources.Run("s1", "shard", "ALTER TABLE a ADD level INT NOT NULL");
        await rig.UntilAsync(() => rig.Status.Locks is [{ Unsynced: ["s2/shard.c"] }]);
        var before = rig.Status.Locks[0];

        await rig.RestartAsync();
        Assert.False((await rig.SendAsync(new() { Unlock = new() { LockId = "no such lock" } })).Done);
        await rig.UntilAsync(() => rig.Status.Locks.Count > 0);
        Assert.Equal(before, rig.Status.Locks.Single());
        Assert.Equal("id", await rig.ColumnsAsync("orders"));

        Assert.True((await rig.SendAsync(new() { Unlock = new() { LockId = before.Id } })).Done);
        Assert.Equal("id,level", await rig.ColumnsAsync("orders"));
        await rig.UntilAllFlowAsync();
    }

    [Fact]
    public async Task Refused_DDL_is_a_problem_and_a_refused_replacement_is_said_to_be()
    {
        await using var rig = await HostRig.StartAsync();
        rig.Sources.Run("s1", rig.Database, "CREATE TABLE t (id INT PRIMARY KEY, n INT)");
        await rig.UntilAllFlowAsync();
        await rig.Server.ExecuteAsync($"INSERT INTO {rig.Database}.t VALUES (1, 1), (2, 1)");
        rig.Sources.Run("s1", rig.Database, "ALTER TABLE t ADD UNIQUE once (n)");
        await rig.UntilAsync(() => rig.Status.Problems.Count > 0);
        var problem = rig.Status.Problems.Single();
        Assert.Equal(("s1", $"{rig.Database}.t", "bin.000001:200", true),
            (problem.Source, problem.Table, problem.Position, problem.Skippable));

        var refused = await rig.SendAsync(Replace("ALTER TABLE t ADD INDEX (nothing)"));
        var done = await rig.SendAsync(Replace("ALTER TABLE t ADD instead INT"));

        Assert.False(refused.Done);
        Assert.Contains("nothing", refused.Message, StringComparison.Ordinal);
        Assert.True(done.Done, done.Message);
        Assert.Equal("id,n,instead", await rig.ColumnsAsync("t"));
        await rig.UntilAllFlowAsync();
        await rig.UntilAsync(() => rig.Status is { Problems.Count: 0, Notices.Count: 1 });

        Command Replace(string sql) => new() { Replace = new() { ProblemId = problem.Id, Statements = { sql } } };
    }

    [Fact]
    public async Task DDL_that_waits_on_one_table_delays_no_other_and_ends_after_a_restart()
    {
        await using var rig = await HostRig.StartAsync();
        rig.Sources.Run("s1", rig.Database, "CREATE TABLE slow (id INT PRIMARY KEY, x INT, y INT)");
        rig.Sources.Run("s1", rig.Database, "CREATE TABLE quick (id INT PRIMARY KEY)");
        await rig.UntilAllFlowAsync();
        await using var reader = await rig.Server.OpenSessionAsync();
        await reader.ExecuteAsync($"BEGIN; SELECT * FROM {rig.Database}.slow");

        rig.Sources.Run("s1", rig.Database, "ALTER TABLE slow CHANGE x y INT, CHANGE y x INT");
        rig.Sources.Run("s1", rig.Database, "ALTER TABLE quick ADD n INT");
        await rig.UntilAsync(() => !rig.Sources.Shards[1].IsBehind);
        Assert.True(rig.Sources.Shards[0].IsBehind);
        await rig.RestartAsync();
        await reader.ExecuteAsync("COMMIT");
        await rig.UntilAllFlowAsync();

        Assert.Equal("id,y,x", await rig.ColumnsAsync("slow"));
    }

    [Fact]
    public async Task A_paused_task_starts_no_DDL()
    {
        await using var rig = await HostRig.StartAsync();
        await rig.SetPausedAsync(true);
        await rig.UntilAsync(() => rig.Status.Generation == 2);
        rig.Sources.Run("s1", rig.Database, "CREATE TABLE t (id INT PRIMARY KEY)");
        var turns = 0;
        await rig.UntilAsync(() => ++turns > 10);
        Assert.Null(await rig.ColumnsAsync("t"));

        await rig.SetPausedAsync(false);
        await rig.UntilAllFlowAsync();

        Assert.Equal("id", await rig.ColumnsAsync("t"));
    }

    [Fact]
    public async Task A_wrong_password_is_one_problem_that_does_not_show_it()
    {
        await using var rig = await HostRig.StartAsync(password: "not the password");

        await rig.UntilAsync(() => rig.Status.Problems.Count > 0);

        Assert.Contains("Check the user and the password", rig.Status.Problems.Single().Message, StringComparison.Ordinal);
        Assert.DoesNotContain("not the password", rig.Status.ToString(), StringComparison.Ordinal);
    }
}
