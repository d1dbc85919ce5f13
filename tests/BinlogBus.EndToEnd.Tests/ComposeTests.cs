using System.Text.Json;
using System.Text.RegularExpressions;
using BinlogBus.EndToEnd.Tests.Databases;
using BinlogBus.EndToEnd.Tests.Product;
using BinlogBus.EndToEnd.Tests.Runner;
using BinlogBus.Testing;
using YamlDotNet.Core;
using YamlDotNet.Serialization;

namespace BinlogBus.EndToEnd.Tests;

/// <summary>Runs our services as <c>compose.yaml</c> says, as local processes. Only the addresses are changed.</summary>
public sealed partial class ComposeTests : IAsyncDisposable
{
    private const string Token = "BINLOGBUS_TOKEN";

    private readonly Dictionary<string, ComposeService> _services = ReadServices();
    private readonly string _home = Scratch.NewFolder("compose");
    private readonly Dictionary<string, string> _addresses = [];
    private readonly List<ChildProcess> _processes = [];
    private readonly List<Database> _servers = [];

    [Fact]
    public async Task The_sample_task_merges_the_seeded_shards_with_three_sinks()
    {
        var promtool = ChildProcess.Find("promtool");
        Assert.SkipWhen(promtool is null || ChildProcess.Find("curl") is null, "curl or promtool is missing: run scripts/test.");
        var target = await StartServerAsync("tidb", 4000, TestRole.Target);
        Database[] shards = [await StartShardAsync("shard-1"), await StartShardAsync("shard-2")];
        using var kafka = MockKafka.Start();
        await using var registry = await RegistryStandIn.StartAsync();
        _addresses["kafka:9092"] = kafka.Bootstrap;
        _addresses["http://schema-registry:8081"] = registry.Url;
        foreach (var file in Directory.GetFiles(Repository.PathOf("compose/sample")))
        {
            await File.WriteAllTextAsync(Path.Combine(_home, Path.GetFileName(file)), Localise(Read(file)), Cancellation);
        }

        var port = await StartServiceAsync("coordinator");
        _addresses["coordinator:8261"] = $"127.0.0.1:{port}";
        var api = new Api(port, _services["coordinator"].Environment[Token]);
        await Task.WhenAll(StartServiceAsync("capture"), StartServiceAsync("sink"), StartServiceAsync("sink"), StartServiceAsync("sink"));
        await RunToEndAsync("sample-task", [.. _services["sample-task"].Entrypoint, .. _services["sample-task"].Command]);
        await RequireMergedAsync(shards, target);

        // It runs again at each `docker compose up`.
        await RunToEndAsync("sample-task", [.. _services["sample-task"].Entrypoint, .. _services["sample-task"].Command]);
        await shards[0].ExecuteAsync("INSERT INTO shop_1.orders (customer, amount) VALUES ('Ann', 5)");
        await shards[1].ExecuteAsync("DELETE FROM shop_2.orders LIMIT 7");
        await RequireMergedAsync(shards, target);

        Assert.NotEmpty(registry.Subjects);
        await Assert.ThrowsAsync<CheckFailedException>(() => new Api(port).StatusAsync("shop"));
        Assert.Contains($"credentials: {_services["coordinator"].Environment[Token]}\n", Read("monitoring/prometheus.yml"));
        var metrics = await api.GetAsync("/metrics");
        var used = MetricName().Matches(Read("monitoring/alerts.yml") + Read("monitoring/grafana/dashboards/binlogbus.json"));
        Assert.NotEmpty(used);
        Assert.All(used, name => Assert.Contains($"# TYPE {name.Value} ", metrics));
        await File.WriteAllTextAsync(Path.Combine(_home, "metrics"), metrics, Cancellation);
        await RunToEndAsync("coordinator", ["sh", "-c", "\"$0\" check metrics <metrics", promtool!]);
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var process in _processes)
        {
            await process.KillAsync();
            TestContext.Current.TestOutputHelper?.WriteLine($"--- {Path.GetFileName(process.LogPath)}\n{process.LogTail(10)}");
        }

        foreach (var server in _servers)
        {
            await ServerPool.ReturnAsync(server, reusable: false);
        }
    }

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    private static string Read(string path) => File.ReadAllText(Path.Combine(Repository.PathOf("compose"), path));

    // By way of JSON, which has no anchors left to resolve.
    private static Dictionary<string, ComposeService> ReadServices()
    {
        var file = new Deserializer().Deserialize(new MergingParser(new Parser(new StringReader(Read("compose.yaml")))));
        return JsonSerializer.SerializeToElement(file).GetProperty("services")
            .Deserialize<Dictionary<string, ComposeService>>(JsonSerializerOptions.Web)!;
    }

    private static async Task RequireMergedAsync(Database[] shards, Database target)
    {
        foreach (var (index, shard) in shards.Index())
        {
            var table = new SqlTable(shard, $"shop_{index + 1}", "orders");
            Assert.True(await shard.HasRowAsync($"SELECT 1 FROM {table} LIMIT 1"), $"{table} is not seeded.");
            await Check.EventuallyAsync(
                async () => await new SqlTable(target, "shop", "orders")
                    .RequireRowsOfAsync(table, await table.ColumnsAsync(), $"id DIV 1000000000 = {index + 1}"),
                Cancellation);
        }
    }

    [GeneratedRegex(@"\bbinlogbus_\w+")]
    private static partial Regex MetricName();

    private async Task<Database> StartServerAsync(string host, int port, TestRole role, params string[] options)
    {
        var database = await ServerPool.RentAsync(TestFlavor.MySql, role, options);
        _servers.Add(database);
        _addresses[$"host: {host}\n  port: {port}"] = $"host: 127.0.0.1\n  port: {database.Server.Endpoint.Port}";
        return database;
    }

    private async Task<Database> StartShardAsync(string name)
    {
        var shard = await StartServerAsync(name, 3306, TestRole.Source, _services[name].Command);
        foreach (var mount in _services[name].Volumes.Where(mount => mount.Contains("initdb.d", StringComparison.Ordinal)))
        {
            await shard.ExecuteAsync(Read(mount.Split(':')[0]));
        }

        return shard;
    }

    private async Task<int> StartServiceAsync(string name)
    {
        var (service, port) = (_services[name], Scratch.FreePort());
        _processes.Add(Start(name, ["binlogbus", .. service.Command], port));
        Assert.Equal("CMD", service.Healthcheck.Test[0]);
        await Check.EventuallyAsync(() => RunToEndAsync(name, service.Healthcheck.Test[1..], port), Cancellation);
        return port;
    }

    private async Task RunToEndAsync(string service, string[] command, int port = 0)
    {
        await using var process = Start(service, command, port);
        var code = await process.Exited.WaitAsync(Check.Patience, Cancellation);
        Check.That(code == 0, $"{string.Join(' ', command)} exited with code {code}:\n{process.LogTail()}");
    }

    private ChildProcess Start(string service, string[] command, int port)
    {
        string Own(string text) => Localise(OwnAddress().Replace(text, $"127.0.0.1:{port}"));
        var environment = CommandLine.Environment(
            _services[service].Environment.Select(setting => (setting.Key, (string?)Own(setting.Value))));
        environment["PATH"] = $"{Path.GetDirectoryName(Repository.Executable)}:{Environment.GetEnvironmentVariable("PATH")}";
        environment["no_proxy"] = "127.0.0.1";
        return ChildProcess.Start(
            command[0], command[1..].Select(Own), Path.Combine(_home, $"{service}-{Guid.NewGuid():N}.log"), environment);
    }

    private string Localise(string text) =>
        _addresses.Aggregate(text, (result, address) => result.Replace(address.Key, address.Value, StringComparison.Ordinal));

    [GeneratedRegex(@"(0\.0\.0\.0|127\.0\.0\.1):8261\b")]
    private static partial Regex OwnAddress();

    private sealed record ComposeService(
        string[] Entrypoint, string[] Command, string[] Volumes, Dictionary<string, string> Environment, HealthCheck Healthcheck);

    private sealed record HealthCheck(string[] Test);
}
