using BinlogBus.EndToEnd.Tests.Databases;
using BinlogBus.EndToEnd.Tests.Product;
using BinlogBus.Testing;
using Xunit.Sdk;

namespace BinlogBus.EndToEnd.Tests.Runner;

/// <summary>One playing of a scenario: its servers, its processes, and what its steps remember.</summary>
internal sealed class ScenarioRun
{
    private ScenarioRun(Scenario scenario, CancellationToken cancellation)
    {
        Scenario = scenario;
        Cancellation = cancellation;
        Files = new TaskFiles(scenario, Servers, Home);
        Product = new Deployment(scenario.Setup.Topology, Home);
    }

    public Scenario Scenario { get; }

    public CancellationToken Cancellation { get; }

    /// <summary>The folder of the task files and the logs, where every command runs.</summary>
    public string Home { get; } = Scratch.NewFolder("scenario");

    public Dictionary<string, Database> Servers { get; } = [];

    public TaskFiles Files { get; }

    public Deployment Product { get; }

    /// <summary>The shards that the checks cover.</summary>
    public SortedDictionary<string, Shard> Shards { get; } = [];

    public Random Random { get; } = new(Words.Number(Environment.GetEnvironmentVariable("BINLOGBUS_TEST_SEED") ?? "1"));

    /// <summary>The number of the latest row in each source's unrelated table.</summary>
    public int Beats { get; set; }

    public Database Target => Servers["target"];

    public SqlTable Merged => new(Target, "shop", "orders");

    public static async Task PlayAsync(Scenario scenario, CancellationToken cancellation)
    {
        var run = new ScenarioRun(scenario, cancellation);
        var passed = false;
        try
        {
            await run.PrepareAsync();
            foreach (var step in scenario.Steps)
            {
                await run.ExplainFailureAsync(step.ToString(), () => StepTable.RunAsync(run, step));
            }

            await run.ExplainFailureAsync("the end", run.Product.RequireCleanRecordAsync);
            passed = true;
        }
        finally
        {
            await run.Product.DisposeAsync();
            foreach (var database in run.Servers.Values)
            {
                await ServerPool.ReturnAsync(database, reusable: passed);
            }

            Directory.Delete(run.Home, recursive: true);
        }
    }

    /// <summary>As <see cref="Check.EventuallyAsync"/>, but gives up at once if one of our processes has died.</summary>
    public Task EventuallyAsync(Func<Task> check) => Check.EventuallyAsync(
        () =>
        {
            Product.ThrowIfAnyDied();
            return check();
        },
        Cancellation);

    /// <summary>The shards named, or all of them.</summary>
    public List<Shard> ShardsNamed(string names) =>
        names.Length == 0 ? [.. Shards.Values] : [.. Words.Split(names).Select(name => Shards[name])];

    private async Task PrepareAsync()
    {
        var setup = Scenario.Setup;
        var tls = Scenario.Settings.Contains("tls") ? Certificates.WriteTo(Home) : [];
        string[]? OwnOptions(string server) => Scenario.Settings.Contains($"server-{server}") || tls.Length > 0
            ? [.. tls, .. Scenario.Settings[$"server-{server}"].SelectMany(Words.Split)]
            : null;

        var external = setup.ToTiDb ? await TestServers.TiDbAsync() : setup.Target is null ? TestServers.NamedTarget : null;
        Servers["target"] = external is null
            ? await ServerPool.RentAsync(setup.Target ?? setup.Source, TestRole.Target, OwnOptions("target"))
            : await ServerPool.RentAsync(external, Cancellation);
        foreach (var name in Scenario.Sources)
        {
            Servers[name] = await ServerPool.RentAsync(setup.Source, TestRole.Source, OwnOptions(name));
            await Servers[name].ExecuteAsync($"CREATE DATABASE side_{name}; CREATE TABLE side_{name}.beat (id INT PRIMARY KEY)");
        }

        await Servers["s1"].ExecuteAsync("CREATE DATABASE app; USE app");
        foreach (var database in Servers.Values.Where(_ => tls.Length > 0))
        {
            await database.ExecuteAsync($"ALTER USER {TestServer.User}@'127.0.0.1' REQUIRE X509");
        }
    }

    private async Task ExplainFailureAsync(string place, Func<Task> action)
    {
        try
        {
            await action();
        }
        catch (Exception failure) when (failure is not (SkipException or OperationCanceledException))
        {
            var cause = failure is CheckFailedException ? null : failure;
            throw new CheckFailedException($"At {place}\n{failure.Message}\n\n{await Product.DescribeAsync()}", cause);
        }
    }
}
