using System.Text.Json;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Tests.Groups;
using BinlogBus.Tasks;
using BinlogBus.Testing;
using Microsoft.Extensions.Logging.Abstractions;

namespace BinlogBus.Coordinator.Tests.Hosting;

/// <summary>The real service on an embedded bus and a real target, with model sinks. Tables of <c>shard</c> merge into one.</summary>
internal sealed class HostRig : IAsyncDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private readonly string _folder = Scratch.NewFolder("host");
    private readonly HashSet<string> _enrolled = [];
    private readonly ModelTarget _unused = new();
    private ServiceContext _context = null!;
    private IBusReader _decisions = null!;
    private CancellationTokenSource _stop = new();
    private Task _service = Task.CompletedTask;
    private TaskEntry _entry = null!;

    public TestServer Server { get; private set; } = null!;

    /// <summary>A database of this test's own: the source's has the same name.</summary>
    public string Database { get; } = $"d{Guid.NewGuid():N}";

    public ModelSources Sources { get; private set; } = null!;

    /// <summary>The sources whose sinks speak.</summary>
    public List<string> Speaking { get; } = ["s1", "s2"];

    public CoordinatorStatus Status => _context.Status.Coordinator("t")?.Coordinator ?? new();

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public static async Task<HostRig> StartAsync(string? password = null)
    {
        var rig = new HostRig { Server = await TestServers.SharedAsync(TestFlavor.MariaDb, TestRole.Target) };
        var (target, key) = (rig.Server.Endpoint, new byte[SecretKey.Length]);
        var yaml = $$"""
            name: t
            task-mode: all
            shard-mode: pessimistic
            meta-schema: {{rig.Database}}_meta
            target-database: {host: {{target.Host}}, port: {{target.Port}}, user: {{target.User}},
              password: {{JsonSerializer.Serialize(password ?? target.Password)}}}
            routes:
              orders: {schema-pattern: shard, table-pattern: "*", target-schema: {{rig.Database}}, target-table: orders}
            mysql-instances: [{source-id: s1, route-rules: [orders]}, {source-id: s2, route-rules: [orders]}]
            """;
        var bus = EmbeddedBus.Open(rig._folder, new Topics("test"));
        rig._context = await ServiceContext.StartAsync(bus, key, "worker", rig._folder, NullLoggerFactory.Instance, Cancellation);
        rig._decisions = bus.Read(bus.Topics.DdlDecisions, 0);
        rig.Sources = new(TaskFile.Parse(yaml, new SecretKey(key))) { HasStarted = true };
        rig._entry = new()
        {
            Name = "t",
            Yaml = yaml,
            Sources = { new TaskSource { Source = "s1" }, new TaskSource { Source = "s2" } },
        };
        await rig.SetPausedAsync(false);
        await rig.RestartAsync();
        return rig;
    }

    public async Task RestartAsync()
    {
        await StopAsync();
        _stop = new();
        _service = CoordinatorService.RunAsync(_context, _stop.Token);
    }

    public Task SetPausedAsync(bool paused)
    {
        _entry.Generation++;
        foreach (var source in _entry.Sources) source.Paused = paused;
        return _context.Config.PutAsync(_entry.Clone(), Cancellation);
    }

    public Task<CommandResult> SendAsync(Command command)
    {
        command.Task = "t";
        return Commands.SendAsync(_context, command, Cancellation).WaitAsync(Patience, Cancellation);
    }

    public async Task<string?> ColumnsAsync(string table) => (await Server.QueryAsync(
        "SELECT GROUP_CONCAT(column_name ORDER BY ordinal_position) FROM information_schema.columns "
        + $"WHERE table_schema = '{Database}' AND table_name = '{table}'"))[0][0];

    public bool IsEnrolled(string source) => _enrolled.Contains(source);

    /// <summary>The sinks report and obey until this holds.</summary>
    public async Task UntilAsync(Func<bool> holds)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(Cancellation);
        deadline.CancelAfter(Patience);
        for (var quiet = true; !holds();)
        {
            foreach (var shard in Sources.Shards) shard.Step(_unused);
            foreach (var source in Speaking)
            {
                var states = Sources.Shards.Where(shard => shard.Source == source && !shard.HasLeft && (quiet || shard.HasNews))
                    .Select(shard => shard.State());
                var report = new ShardReport
                {
                    FormatVersion = Topics.FormatVersion,
                    Task = "t",
                    Source = source,
                    Enrols = !IsEnrolled(source),
                    Shards = { states },
                };
                if (quiet || report.Shards.Count > 0)
                    await _context.Bus.PublishAsync(_context.Bus.Topics.DdlReports, report, deadline.Token);
            }

            var decision =
                (await _decisions.ReadAsync(TimeSpan.FromMilliseconds(100), deadline.Token))?.Parse(ShardDecision.Parser);
            quiet = decision is null;
            if (decision is { Enrolled: true }) _enrolled.Add(decision.Source);
            foreach (var verdict in decision?.Verdicts ?? []) Sources.Shards[(int)verdict.Id - 1].Obey(verdict);
        }
    }

    public Task UntilAllFlowAsync() => UntilAsync(() => !Sources.Shards.Any(shard => shard.IsBehind));

    public async ValueTask DisposeAsync()
    {
        await StopAsync();
        _decisions.Dispose();
        await _context.DisposeAsync();
        await _context.Bus.DisposeAsync();
        Directory.Delete(_folder, recursive: true);
    }

    private async Task StopAsync()
    {
        await _stop.CancelAsync();
        await _service;
        _stop.Dispose();
    }
}
