using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;
using BinlogBus.Testing;

namespace BinlogBus.Binlog.Tests;

/// <summary>One test's database on a real source. Tests change the source's settings, so they take turns.</summary>
internal sealed class LiveSource : IAsyncDisposable
{
    public const string Collection = "live sources";

    private static readonly Dictionary<TestFlavor, Task<TestServer>> Servers = [];
    private static int _databases;

    private readonly Dictionary<TableName, Table> _tables = [];
    private readonly List<string> _changedSettings = [];

    private LiveSource(TestServer server, TestSession session) => (Server, Session) = (server, session);

    public static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public TestServer Server { get; }

    public TestSession Session { get; }

    public string Database { get; } = $"db{Interlocked.Increment(ref _databases)}";

    public BinlogReaderOptions Options => new()
    {
        Wants = name => name.Schema == Database && name.Name != "unwanted",
        FindTable = _tables.GetValueOrDefault,
        UntilEnd = true,
    };

    public static Task<TestServer> ServerAsync(TestFlavor flavor) => Servers.TryGetValue(flavor, out var server)
        ? server
        : Servers[flavor] = TestServer.StartAsync(flavor, TestRole.Source, Certificates.ServerOptions());

    public static async Task<LiveSource> OpenAsync(TestFlavor flavor, string setup = "DO 0")
    {
        var server = await ServerAsync(flavor);
        var source = new LiveSource(server, await server.OpenSessionAsync());
        await source.RunAsync($"CREATE DATABASE {source.Database}; USE {source.Database}; {setup}");
        return source;
    }

    public Task RunAsync(string sql) => Session.ExecuteAsync(sql);

    /// <summary>Changes a global setting until the test ends.</summary>
    public Task SetGlobalAsync(string name, string value)
    {
        _changedSettings.Add(name);
        return RunAsync($"SET GLOBAL {name} = {value}");
    }

    public async Task<Table> DefineAsync(string table)
    {
        await using var server = await SourceServer.OpenAsync(Server.Endpoint, Cancellation);
        var rows = await server.Connection.QueryTextAsync($"SET sql_mode = ''; SHOW CREATE TABLE {Database}.{table}", Cancellation);
        return _tables[new TableName(Database, table)] = Ddl.ParseCreateTable(rows[0][1]!, server.Traits);
    }

    public async Task<StreamPoint> NowAsync(bool usesGtids = false)
    {
        await using var server = await SourceServer.OpenAsync(Server.Endpoint, Cancellation);
        return await server.CurrentPointAsync(usesGtids, Cancellation);
    }

    public async Task<List<Seen>> ReadAsync(StreamPoint from, BinlogReaderOptions? options = null, ServerEndpoint? endpoint = null)
    {
        await using var reader = await BinlogReader.OpenAsync(endpoint ?? Server.Endpoint, from, options ?? Options, Cancellation);
        return await Seen.AllAsync(reader, _tables.GetValueOrDefault);
    }

    /// <summary>Runs statements and gives what they logged.</summary>
    public async Task<List<Seen>> LogOfAsync(string sql, bool usesGtids = false)
    {
        var start = await NowAsync(usesGtids);
        await RunAsync(sql);
        return await ReadAsync(start);
    }

    /// <summary>Removes every file but a new one. MariaDB keeps a file until its engines have made it durable.</summary>
    public async Task PurgeAsync()
    {
        await RunAsync("FLUSH NO_WRITE_TO_BINLOG BINARY LOGS");
        var file = (await NowAsync()).Resume.FileName;
        while ((await Session.QueryAsync($"PURGE BINARY LOGS TO '{file}'; SHOW BINARY LOGS")).Count > 1)
        {
            await RunAsync("FLUSH NO_WRITE_TO_BINLOG ENGINE LOGS");
            await Task.Delay(100, Cancellation);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Session.DisposeAsync();
        foreach (var name in _changedSettings) await Server.ExecuteAsync($"SET GLOBAL {name} = DEFAULT");
    }
}
