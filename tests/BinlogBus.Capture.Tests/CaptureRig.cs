using System.Security.Cryptography;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;
using BinlogBus.Tasks;
using BinlogBus.Testing;
using Microsoft.Extensions.Logging.Abstractions;

namespace BinlogBus.Capture.Tests;

/// <summary>A capture on an embedded bus, a database of its own on the source, and a sink's ways to ask.</summary>
internal sealed class CaptureRig : IAsyncDisposable
{
    public const string SourceId = "s1";

    private readonly CancellationTokenSource _stop = new(TimeSpan.FromMinutes(2));
    private readonly byte[] _key = RandomNumberGenerator.GetBytes(SecretKey.Length);
    private readonly string _folder = Scratch.NewFolder("capture");
    private Task _service = Task.CompletedTask;

    private CaptureRig(TestServer server)
    {
        Server = server;
        Bus = EmbeddedBus.Open(_folder, new Topics("test"));
    }

    public TestServer Server { get; }

    public IBus Bus { get; }

    public ServiceContext Context { get; private set; } = null!;

    public string Database { get; } = $"d{Guid.NewGuid():N}";

    /// <summary>Cancelled when a test has waited far too long.</summary>
    public CancellationToken Deadline => _stop.Token;

    public static async Task<CaptureRig> StartAsync(TestFlavor flavor, bool gtids = false) =>
        await StartAsync(await TestServers.SharedAsync(flavor, TestRole.Source), gtids);

    public static async Task<CaptureRig> StartAsync(TestServer server, bool gtids = false, ServerEndpoint? endpoint = null)
    {
        var rig = new CaptureRig(server);
        await server.ExecuteAsync($"CREATE DATABASE {rig.Database}");
        endpoint ??= server.Endpoint;
        var yaml = $$"""
            source-id: {{SourceId}}
            enable-gtid: {{(gtids ? "true" : "false")}}
            server-id: {{Random.Shared.Next(10_000, int.MaxValue)}}
            from: {host: {{endpoint.Host}}, port: {{endpoint.Port}}, user: {{endpoint.User}}, password: "{{endpoint.Password}}"}
            """;
        rig.Context = await ServiceContext.StartAsync(rig.Bus, rig._key, "worker", rig._folder, NullLoggerFactory.Instance, rig.Deadline);
        await rig.Context.Config.PutAsync(new SourceEntry { Id = SourceId, Yaml = yaml }, rig.Deadline);
        foreach (var task in (string[])["a", "b"])
            await rig.Context.Config.PutAsync(
                new TaskEntry { Name = task, Sources = { new TaskSource { Source = SourceId } } }, rig.Deadline);
        rig._service = CaptureService.RunAsync(rig.Context, rig.Deadline);
        await rig.StatusAsync(_ => true);
        return rig;
    }

    public TableName Name(string table) => new(Database, table);

    public Task SqlAsync(string sql) => Server.ExecuteAsync($"USE {Database}; {sql}");

    /// <summary>The table's rows as text, sorted.</summary>
    public async Task<List<string>> RowsAsync(string table) =>
    [
        .. (await Server.QueryAsync($"SELECT * FROM {Database}.{table}"))
            .Select(row => string.Join('|', row)).Order(StringComparer.Ordinal),
    ];

    public async Task<BinlogCoordinates> CoordinatesAsync()
    {
        var status = (await Server.QueryAsync(Server.Flavor == TestFlavor.MySql ? "SHOW BINARY LOG STATUS" : "SHOW MASTER STATUS"))[0];
        return new BinlogCoordinates { FileName = status[0], Offset = Convert.ToUInt64(status[1], provider: null) };
    }

    /// <summary>The rig's database, or only one of its tables.</summary>
    public string Selection(string table = "*") => TaskFile.Parse(
        $$$"""
        name: a
        task-mode: all
        target-database: {host: 127.0.0.1, port: 1, user: nobody}
        mysql-instances: [{source-id: {{{SourceId}}}, block-allow-list: only}]
        block-allow-list: {only: {do-dbs: [{{{Database}}}], do-tables: [{db-name: {{{Database}}}, tbl-name: "{{{table}}}"}]}}
        """,
        new SecretKey(_key)).Instances[0].Rules.Selection.Serialize();

    /// <summary>Sends a request, filling in what it lacks, and gives the replies to it.</summary>
    public async Task<IAsyncEnumerable<CaptureReply>> AskAsync(CaptureRequest request)
    {
        request.FormatVersion = Topics.FormatVersion;
        if (request.Id.Length == 0) request.Id = Guid.NewGuid().ToString();
        if (request.Task.Length == 0) request.Task = "a";
        if (request.Selection.Length == 0) request.Selection = Selection();
        var replies = await Bus.FollowAsync(Bus.Topics.Replies(SourceId), CaptureReply.Parser, Deadline);
        await Bus.PublishAsync(Bus.Topics.Requests(SourceId), request, Deadline);
        return replies.Where(reply => reply.RequestId == request.Id);
    }

    public async Task<Problem> ProblemAsync(CaptureRequest request)
    {
        var reply = await (await AskAsync(request)).FirstAsync(reply => reply.Progress is null);
        return Assert.IsType<Problem>(reply.Problem);
    }

    public async Task<Baseline> BaselineAsync(BaselineRequest? request = null)
    {
        var reply = await (await AskAsync(new CaptureRequest { Baseline = request ?? new() })).FirstAsync();
        Assert.Null(reply.Problem);
        return reply.Baseline;
    }

    public CaptureRequest CopyRequest(params string[] tables) => new()
    {
        Copy = new CopyRequest { Threads = 4, Units = { tables.Select(table => new CopyUnit { Tables = { Name(table).ToMessage() } }) } },
    };

    public Task<Dictionary<string, CopySeal>> CopyAsync(params string[] tables) => CopyAsync(CopyRequest(tables));

    public async Task<Dictionary<string, CopySeal>> CopyAsync(CaptureRequest request)
    {
        var seals = new Dictionary<string, CopySeal>();
        await foreach (var reply in await AskAsync(request))
        {
            // Another test's long statement may put off a lock.
            if (reply.Problem is { } problem) Assert.Contains("could not lock", problem.Message, StringComparison.Ordinal);
            foreach (var seal in reply.Seals?.Seals ?? []) seals.Add(seal.Table.Table, seal);
            if (seals.Count == request.Copy.Units.Sum(unit => unit.Tables.Count)) break;
        }

        return seals;
    }

    /// <summary>The rows of a copy, checked against its seal.</summary>
    public async Task<List<string>> RowsAsync(CopySeal seal)
    {
        Assert.False(seal.Missed);
        var (rows, numbers) = (new List<string>(), new List<int>());
        using var reader = Bus.Read(Bus.Topics.Snapshot(SourceId), seal.FirstOffset);
        for (var next = seal.FirstOffset; next < seal.EndOffset;)
        {
            var record = await reader.ReadAsync(Timeout.InfiniteTimeSpan, Deadline);
            next = record!.End;
            if (record.Parse(CopyChunk.Parser) is var chunk && chunk.CopyId != seal.CopyId) continue;
            numbers.Add((int)chunk.Number);
            rows.AddRange(Images.Of(chunk.Rows.Span, chunk.Layout));
        }

        Assert.Equal(Enumerable.Range(0, (int)seal.ChunkCount), numbers.Order());
        Assert.Equal(seal.RowCount, (ulong)rows.Count);
        rows.Sort(StringComparer.Ordinal);
        return rows;
    }

    public static CaptureRequest FeedRequest(Baseline baseline, string task = "a") => new()
    {
        Id = Guid.NewGuid().ToString(),
        Task = task,
        Feed = new FeedRequest { Subscription = task, From = baseline.Point, Catalog = baseline.Catalog },
    };

    public async Task<Tail> FeedAsync(Baseline baseline, string task = "a", string table = "*")
    {
        var request = FeedRequest(baseline, task);
        request.Selection = Selection(table);
        await AskAsync(request);
        return new Tail(this, request.Id, baseline.Point);
    }

    public async Task<CaptureStatus> StatusAsync(Func<CaptureStatus, bool> awaited)
    {
        while (true)
        {
            var changed = Context.Status.Changed;
            if (Context.Status.Capture(SourceId)?.Capture is { } status && awaited(status)) return status;
            await changed.WaitAsync(Deadline);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await _service;
        await Context.DisposeAsync();
        await Bus.DisposeAsync();
        _stop.Dispose();
    }
}
