using System.Globalization;
using System.Text.Json.Nodes;
using BinlogBus.Testing;

namespace BinlogBus.Cli.Tests;

public sealed class TaskVerbTests
{
    [Fact]
    public async Task Separate_roles_take_a_task_from_its_check_to_its_removal()
    {
        using var kafka = MockKafka.Start();
        await using var migration = await Migration.CreateAsync();
        migration.Variables["BINLOGBUS_KAFKA"] = kafka.Bootstrap;
        migration.Variables["BINLOGBUS_SECRET_KEY"] = new string('7', 64);
        migration.Serve("capture", "--name", "reader");
        migration.Serve("sink", "--name", "writer");
        await migration.Serve("coordinator", "--listen", migration.Address).LogsAsync("listening");

        await migration.Verb("start-task", migration.TaskFile).FailsAsync("no such source");
        await migration.DoAsync("operate-source", "create", migration.SourceFile);
        Assert.Contains(migration.Expand("s/$_in.t1, s/$_in.t2"), await migration.DoAsync("check-task", migration.TaskFile));
        await migration.DoAsync("start-task", migration.TaskFile);
        await migration.Verb("start-task", migration.TaskFile).FailsAsync("exists");
        await migration.SettleAsync();
        await migration.OnSourceAsync("INSERT INTO $_in.t1 VALUES (3, 3)");
        await migration.SettleAsync();
        Assert.Equal("1,2,3", await migration.MergedIdsAsync());

        Assert.Matches($"writer +sink .*alive +{migration.Name}/s", await migration.DoAsync("list-member"));
        Assert.Matches($"s +bus@.* reader +{migration.Name}", await migration.DoAsync("operate-source", "show"));
        Assert.Matches($"{migration.Name} +streaming", await migration.DoAsync("query-status"));
        Assert.Contains("******", await migration.DoAsync("config", "source", "s"));
        var events = await migration.DoAsync("events", "-s", "s", "--table", "*.t1");
        Assert.Equal("""{"id":3,"n":3}""", JsonNode.Parse(events.Split('\n')[0])!["after"]!.ToJsonString());
        Assert.Empty(await migration.DoAsync("events", "-s", "s", "--table", "*.t2"));

        await migration.Verb("operate-source", "stop", "s").FailsAsync("is read by");
        await migration.DoAsync("stop-task", "$");
        await migration.Verb("query-status", "$").FailsAsync("There is no task");
        await migration.DoAsync("operate-source", "stop", migration.SourceFile);
        Assert.Equal("There are no sources.\n", await migration.DoAsync("operate-source", "show"));
    }

    [Fact]
    public async Task A_stopped_task_goes_on_from_its_progress_or_from_a_time()
    {
        await using var migration = await Migration.CreateAsync();
        await migration.RunAsync();
        await migration.DoAsync("stop-task", "$");
        await migration.OnSourceAsync("INSERT INTO $_in.t1 VALUES (3, 3)");
        await migration.DoAsync("start-task", migration.TaskFile);
        await migration.SettleAsync();
        Assert.Equal("1,2,3", await migration.MergedIdsAsync());

        await migration.DoAsync("stop-task", "$");
        await migration.OnSourceAsync("INSERT INTO $_in.t1 VALUES (4, 4)");

        // A binlog's times are whole seconds.
        await Task.Delay(1100, TestContext.Current.CancellationToken);
        var time = DateTime.UtcNow.ToString("yyyy-MM-ddTHH:mm:ssZ", CultureInfo.InvariantCulture);
        await migration.OnSourceAsync("INSERT INTO $_in.t1 VALUES (5, 5)");
        await migration.Verb("start-task", migration.TaskFile, "--start-time", time).FailsAsync("needs 'task-mode: incremental'");
        migration.WriteTask(mode: "incremental");
        await migration.DoAsync("start-task", migration.TaskFile, "--remove-meta", "--start-time", time);
        await migration.SettleAsync();
        Assert.Equal("1,2,3,5", await migration.MergedIdsAsync());
    }

    [Fact]
    public async Task A_refused_database_keeps_wait_waiting_until_its_route_is_mended()
    {
        await using var migration = await Migration.CreateAsync();
        await migration.UseTargetAccountAsync("$_out", "binlogbus_meta");
        var run = migration.Serve(migration.RunWords);
        await run.LogsAsync(migration.Expand("empty databases, which the target's account may not do: $_in."));
        await run.LogsAsync("applies s from binlog.0");

        var status = await migration.StatusAsync(status =>
            (int?)status["problem_count"] == 1 && (int?)status["sources"]![0]!["held_count"] == 0);
        var message = (string)status["problems"]![0]!["message"]!;
        Assert.StartsWith("Held as it enters the task.", message);
        Assert.Equal(1, message.AsSpan().Count("resume-task"));
        await migration.Verb("wait", "$", "--timeout", "1").FailsAsync("has not applied everything");

        migration.WriteTask(routesDatabase: true);
        await migration.DoAsync("update-task", migration.TaskFile);
        await migration.SettleAsync();
        await migration.StatusAsync(status => (int?)status["problem_count"] == 0);
    }

    [Fact]
    public async Task A_lock_is_shown_keeps_the_routes_and_can_be_forced()
    {
        await using var migration = await Migration.CreateAsync();
        await migration.OnSourceAsync(Migration.AddDatabase);
        await migration.RunAsync();
        await migration.OnSourceAsync("ALTER TABLE $_in.t1 ADD c INT; INSERT INTO $_in.t1 VALUES (3, 3, 3)");
        var id = (string)(await migration.FirstAsync("locks"))["id"]!;
        var shown = await migration.DoAsync("shard-ddl-lock");
        Assert.Contains(migration.Expand("waiting for: s/$_in.t2"), shown);
        Assert.Contains($"unlock '{id}'", shown);
        await migration.StatusAsync(status => (double?)status["lag_seconds"] > 0);

        migration.WriteTask(pattern: "t1");
        await migration.Verb("update-task", migration.TaskFile).FailsAsync($"while lock {id} is open");
        await migration.Verb("shard-ddl-lock", "unlock", "other").FailsAsync("no open lock");
        await migration.DoAsync("shard-ddl-lock", "unlock", id);
        migration.WriteTask(databases: "$_in, $_more");
        await migration.DoAsync("update-task", migration.TaskFile);
        await migration.SettleAsync();
        Assert.Equal("3", await migration.TargetValueAsync("SELECT c FROM $_out.t WHERE id = 3"));
        Assert.Equal("7", await migration.TargetValueAsync("SELECT id FROM $_more.x"));
    }
}
