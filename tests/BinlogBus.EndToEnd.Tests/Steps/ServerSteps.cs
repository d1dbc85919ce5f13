using BinlogBus.EndToEnd.Tests.Databases;
using BinlogBus.EndToEnd.Tests.Runner;
using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests.Steps;

/// <summary>What happens to the database servers.</summary>
internal static class ServerSteps
{
    [Step("restart")]
    public static async Task RestartAsync(ScenarioRun run, string name)
    {
        await StopAsync(run, name);
        await ResumeAsync(run, name);
    }

    [Step("stop-server")]
    public static async Task StopAsync(ScenarioRun run, string name)
    {
        await run.Servers[name].DisconnectAsync();
        await run.Servers[name].Server.StopAsync();
    }

    [Step("start-server")]
    public static async Task ResumeAsync(ScenarioRun run, string name)
    {
        await run.Servers[name].Server.ResumeAsync();
        await ReconnectAsync(run, name);
    }

    [Step("reconnect")]
    public static async Task ReconnectAsync(ScenarioRun run, string name)
    {
        await run.Servers[name].DisconnectAsync();
        await run.Servers[name].ExecuteAsync(name == "s1" ? "USE app" : "DO 0");
    }

    [Step("readers")]
    public static Task ReadersAsync(ScenarioRun run, string line) => run.EventuallyAsync(async () =>
    {
        var (source, wanted) = Words.AtArrow(line);
        var readers = await run.Servers[source].QueryAsync(
            "SELECT 1 FROM information_schema.processlist WHERE command LIKE 'Binlog Dump%'");
        Check.That(readers.Count == Words.Number(wanted), $"The source has {readers.Count} replication connections.");
    });

    /// <summary>Leaves the source one new binlog file. A server purges none that a reader or its recovery still needs.</summary>
    [Step("purge-binlog")]
    public static async Task PurgeAsync(ScenarioRun run, string name)
    {
        var source = run.Servers[name];
        await run.EventuallyAsync(async () =>
        {
            await source.ExecuteAsync("FLUSH BINARY LOGS");
            await Task.Delay(300, run.Cancellation);
            await source.ExecuteAsync($"PURGE BINARY LOGS TO '{(await source.PositionAsync()).File}'");
            Check.That((await source.QueryAsync("SHOW BINARY LOGS")).Count == 1, "The source keeps its old binlog files.");
        });
    }

    /// <summary>Lets a new replica catch up, kills the source, and puts the replica at its address.</summary>
    [Step("fail-over")]
    public static async Task FailOverAsync(ScenarioRun run, string name)
    {
        var old = run.Servers[name];
        Check.That(old.Tenure == Tenure.Own, $"The replica reads the whole binlog, so the scenario needs a `server-{name}:` line.");
        var (host, port, user, password) = old.Server.RootEndpoint;
        var isMySql = old.Server.Flavor == TestFlavor.MySql;
        var replica = await ServerPool.RentAsync(old.Server.Flavor, TestRole.Source, isMySql ? [] : ["--log-slave-updates"]);
        run.Servers[$"former {name}"] = old;
        run.Servers[name] = replica;

        // The same transactions lie at other file positions there.
        await replica.ExecuteAsync("FLUSH LOCAL BINARY LOGS; FLUSH LOCAL BINARY LOGS");
        await replica.ExecuteAsync(isMySql
            ? $"CHANGE REPLICATION SOURCE TO SOURCE_HOST = '{host}', SOURCE_PORT = {port}, SOURCE_USER = '{user}', "
                + $"SOURCE_PASSWORD = '{password}', SOURCE_AUTO_POSITION = 1, GET_SOURCE_PUBLIC_KEY = 1; START REPLICA"
            : $"CHANGE MASTER TO master_host = '{host}', master_port = {port}, master_user = '{user}', "
                + $"master_password = '{password}', master_use_gtid = slave_pos; START REPLICA");
        var executed = (await old.QueryAsync(isMySql ? "SELECT @@gtid_executed" : "SELECT @@gtid_binlog_pos"))[0][0];
        await run.EventuallyAsync(async () => Check.That(
            await replica.HasRowAsync(isMySql
                ? $"SELECT 1 FROM dual WHERE GTID_SUBSET('{executed}', @@gtid_executed)"
                : $"SELECT 1 FROM dual WHERE @@gtid_slave_pos = '{executed}'"),
            "The replica has not caught up."));
        await replica.ExecuteAsync("STOP REPLICA; RESET REPLICA ALL");
        await old.DisconnectAsync();
        await old.Server.KillAsync();
        await StopAsync(run, name);
        await replica.Server.ResumeAsync(port);
        await ReconnectAsync(run, name);
    }
}
