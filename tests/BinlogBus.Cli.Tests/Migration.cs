using System.Text.Json;
using System.Text.Json.Nodes;
using BinlogBus.MySql;
using BinlogBus.Testing;

namespace BinlogBus.Cli.Tests;

/// <summary>Two shards on a real source, merged on a real target, with databases and files that no other test has.</summary>
internal sealed class Migration : IAsyncDisposable
{
    public const string AddDatabase =
        "CREATE DATABASE $_more; CREATE TABLE $_more.x (id INT PRIMARY KEY); INSERT INTO $_more.x VALUES (7)";

    private readonly List<Invocation> _services = [];

    private Migration(TestServer source, TestServer target) => (Source, Target) = (source, target);

    public TestServer Source { get; }

    public TestServer Target { get; }

    /// <summary>The task's name, and the start of its databases' names. <c>$</c> stands for it in SQL and in verbs.</summary>
    public string Name { get; } = $"m{Guid.NewGuid():N}"[..12];

    public string Folder { get; } = Scratch.NewFolder("cli");

    public string Address { get; } = $"127.0.0.1:{Scratch.FreePort()}";

    /// <summary>The target's account, if it is not the one that may do anything.</summary>
    public ServerEndpoint? TargetAccount { get; set; }

    public Dictionary<string, string> Variables { get; } = [];

    public string TaskFile => Path.Combine(Folder, "task.yaml");

    public string SourceFile => Path.Combine(Folder, "source.yaml");

    public string DataDirectory => Path.Combine(Folder, "data");

    public string[] RunWords => ["run", "--task", TaskFile, "--source", SourceFile, "--data-dir", DataDirectory, "--listen", Address];

    public static async Task<Migration> CreateAsync()
    {
        var servers = await Task.WhenAll(
            TestServers.SharedAsync(TestFlavor.MariaDb, TestRole.Source), TestServers.SharedAsync(TestFlavor.MariaDb, TestRole.Target));
        var migration = new Migration(servers[0], servers[1]);
        await migration.OnSourceAsync(
            "CREATE DATABASE $_in; CREATE TABLE $_in.t1 (id INT PRIMARY KEY, n INT); CREATE TABLE $_in.t2 LIKE $_in.t1;"
            + "INSERT INTO $_in.t1 VALUES (1, 1); INSERT INTO $_in.t2 VALUES (2, 2)");
        migration.WriteSource(migration.Source.Endpoint);
        migration.WriteTask();
        return migration;
    }

    public void WriteSource(ServerEndpoint endpoint) => File.WriteAllText(SourceFile, $"source-id: s\nfrom: {Yaml(endpoint)}\n");

    public void WriteTask(string mode = "all", string pattern = "t*", string databases = "$_in", bool routesDatabase = false) =>
        File.WriteAllText(TaskFile, Expand($$"""
            name: $
            task-mode: {{mode}}
            shard-mode: pessimistic
            target-database: {{Yaml(TargetAccount ?? Target.Endpoint)}}
            mysql-instances: [{source-id: s, block-allow-list: wanted, route-rules: [merge{{(routesDatabase ? ", whole" : "")}}]}]
            block-allow-list: {wanted: {do-dbs: [{{databases}}]} }
            routes:
              merge: {schema-pattern: $_in, table-pattern: "{{pattern}}", target-schema: $_out, target-table: t}
              {{(routesDatabase ? "whole: {schema-pattern: $_in, target-schema: $_out}" : "")}}
            """));

    /// <summary>Gives the task an account of its own name, which may write only these databases.</summary>
    public async Task UseTargetAccountAsync(params string[] databases)
    {
        var grants = databases.Select(database => $"; GRANT ALL ON {database}.* TO $@'127.0.0.1'");
        await OnTargetAsync($"CREATE USER $@'127.0.0.1'{string.Concat(grants)}");
        TargetAccount = Target.Endpoint with { User = Name, Password = "" };
        WriteTask();
    }

    public string Expand(string text) => text.Replace("$", Name, StringComparison.Ordinal);

    public Task OnSourceAsync(string sql) => Source.ExecuteAsync(Expand(sql));

    public Task OnTargetAsync(string sql) => Target.ExecuteAsync(Expand(sql));

    public async Task<string> TargetValueAsync(string sql) => (await Target.QueryAsync(Expand(sql)))[0][0] ?? "";

    public Task<string> MergedIdsAsync() => TargetValueAsync("SELECT GROUP_CONCAT(id ORDER BY id) FROM $_out.t");

    public Invocation Serve(params string[] words)
    {
        _services.Add(new Invocation(words, Variables));
        return _services[^1];
    }

    /// <summary>Starts <c>run</c>, and returns once all that the source has is applied.</summary>
    public async Task<Invocation> RunAsync(params string[] more)
    {
        var run = Serve([.. RunWords, .. more]);
        await run.LogsAsync("listening");
        await SettleAsync();
        return run;
    }

    public Invocation Verb(params string[] words) => new(["--master-addr", Address, .. words.Select(Expand)], Variables);

    public Task<string> DoAsync(params string[] words) => Verb(words).SucceedsAsync();

    public Task SettleAsync() => DoAsync("wait", "$", "--timeout", "60");

    public async Task<JsonNode> StatusAsync(Func<JsonNode, bool> until)
    {
        JsonNode? status = null;
        await Eventually.HoldsAsync(async () => until(status = await Verb("query-status", "$", "--json").JsonAsync()), () => $"{status}");
        return status!;
    }

    public async Task<JsonNode> FirstAsync(string list) => (await StatusAsync(status => status[list]!.AsArray().Count > 0))[list]![0]!;

    public async ValueTask DisposeAsync() => await Task.WhenAll(_services.Select(service => service.DisposeAsync().AsTask()));

    private static string Yaml(ServerEndpoint server) =>
        JsonSerializer.Serialize(new { host = server.Host, port = server.Port, user = server.User, password = server.Password });
}
