using BinlogBus.Testing;

namespace BinlogBus.Cli.Tests;

public sealed class RunTests
{
    [Fact]
    public async Task The_same_run_again_resumes_and_keeps_a_pause()
    {
        await using var migration = await Migration.CreateAsync();
        var first = await migration.RunAsync();
        await new Invocation(migration.RunWords).FailsAsync("Another binlogbus is using");
        await migration.DoAsync("pause-task", migration.TaskFile);
        await migration.OnSourceAsync("INSERT INTO $_in.t1 VALUES (3, 3)");
        await first.DisposeAsync();
        await first.SucceedsAsync();

        await migration.Serve(migration.RunWords).LogsAsync("listening");
        await migration.StatusAsync(status => (string?)status["phase"] == "paused");
        await migration.Verb("wait", "$", "--timeout", "1").FailsAsync("has not applied everything of s");
        Assert.Equal("1,2", await migration.MergedIdsAsync());

        await migration.DoAsync("resume-task", "$");
        await migration.SettleAsync();
        Assert.Equal("1,2,3", await migration.MergedIdsAsync());
        await migration.StatusAsync(status => (double?)status["lag_seconds"] == 0);
        Assert.All(Directory.GetFiles(migration.DataDirectory, "bus.db*"), path =>
            Assert.DoesNotContain(TestServer.Password, File.ReadAllText(path)));
    }

    [Fact]
    public async Task A_first_run_is_refused_by_its_checks_and_a_later_one_waits_for_its_server()
    {
        await using var migration = await Migration.CreateAsync();
        var wrong = migration.Source.Endpoint with { Password = "not the password" };
        migration.WriteSource(wrong);
        await new Invocation(migration.RunWords).FailsAsync("did not pass its checks");

        migration.WriteSource(migration.Source.Endpoint);
        await (await migration.RunAsync()).DisposeAsync();
        migration.WriteSource(wrong);
        var run = migration.Serve(migration.RunWords);
        await run.LogsAsync("listening");
        Assert.Equal("s", (string?)(await migration.FirstAsync("problems"))["source"]);
        Assert.DoesNotContain(wrong.Password, run.Error);

        migration.WriteSource(migration.Source.Endpoint);
        await migration.DoAsync("operate-source", "update", migration.SourceFile);
        await migration.OnSourceAsync("INSERT INTO $_in.t1 VALUES (3, 3)");
        await migration.SettleAsync();
        Assert.Equal("1,2,3", await migration.MergedIdsAsync());
    }

    [Fact]
    public async Task Changed_files_are_an_update_and_remove_meta_starts_over()
    {
        await using var migration = await Migration.CreateAsync();
        await migration.OnSourceAsync(Migration.AddDatabase);
        await migration.UseTargetAccountAsync("*");
        await (await migration.RunAsync()).DisposeAsync();

        // The former file can no longer reach the target.
        await migration.OnTargetAsync("DROP USER $@'127.0.0.1'");
        migration.TargetAccount = null;
        migration.WriteTask(pattern: "t?", databases: "$_in, $_more");
        var second = await migration.RunAsync();
        Assert.DoesNotContain("keeps its former file", second.Error);
        Assert.Equal("7", await migration.TargetValueAsync("SELECT id FROM $_more.x"));
        await second.DisposeAsync();

        migration.WriteTask(mode: "full");
        await new Invocation(migration.RunWords).FailsAsync("--remove-meta");
        await migration.OnTargetAsync("DROP DATABASE $_out");
        await migration.RunAsync("--remove-meta");
        Assert.Equal("1,2", await migration.MergedIdsAsync());
        Assert.Contains("is finished", await migration.DoAsync("query-status", "$"));
    }

    [Fact]
    public async Task Changed_routes_wait_for_an_open_lock()
    {
        await using var migration = await Migration.CreateAsync();
        var first = await migration.RunAsync();
        await migration.OnSourceAsync("ALTER TABLE $_in.t1 ADD c INT");
        await migration.FirstAsync("locks");
        await first.DisposeAsync();

        migration.WriteTask(pattern: "t?");
        var second = migration.Serve(migration.RunWords);
        await second.LogsAsync("keeps its former file until lock");
        await migration.OnSourceAsync("ALTER TABLE $_in.t2 ADD c INT");
        await second.LogsAsync("runs with the new file");
    }

    [Fact]
    public async Task Applied_records_leave_the_disk()
    {
        await using var migration = await Migration.CreateAsync();
        await migration.OnSourceAsync("USE $_in; INSERT INTO t1 SELECT seq, seq FROM seq_100_to_5000");
        await migration.RunAsync();
        await migration.OnSourceAsync("UPDATE $_in.t1 SET n = n + 1");
        await migration.SettleAsync();

        var values = Path.Combine(migration.DataDirectory, "values");
        Assert.Equal(2, Directory.GetDirectories(values).Length);
        await Eventually.HoldsAsync(
            () => Task.FromResult(Directory.GetFiles(values, "*", SearchOption.AllDirectories).Length == 0), () => "Files remain.");
    }
}
