using System.Security.Cryptography;
using BinlogBus.EndToEnd.Tests.Runner;
using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests.Product;

internal enum Topology
{
    /// <summary><c>run</c>, on its own bus.</summary>
    Embedded,

    /// <summary><c>run --kafka</c>.</summary>
    Kafka,

    /// <summary>A coordinator, two captures and two sinks.</summary>
    Services,
}

/// <summary>The product's processes in one scenario, and their broker.</summary>
internal sealed class Deployment(Topology topology, string home) : IAsyncDisposable
{
    private MockKafka? _broker;

    public Topology Topology => topology;

    public List<Member> Members { get; } = [];

    public Dictionary<string, string?> Environment { get; } = CommandLine.Environment(
        ("BINLOGBUS_SECRET_KEY", topology == Topology.Services ? RandomNumberGenerator.GetHexString(64) : null));

    /// <summary>A command that each process is started through.</summary>
    public string[] Launcher { get; set; } = [];

    public MockKafka Broker => topology == Topology.Embedded
        ? throw new InvalidOperationException("The step needs the set-up `kafka` or `services`.")
        : _broker ??= MockKafka.Start();

    /// <summary>The API of a coordinator that is awake.</summary>
    public Api Api => Members.Find(member => member is { IsAwake: true, Role: "coordinator" or Member.Run }) is { } member
        ? new Api(member.Port)
        : throw new CheckFailedException("No coordinator is running.");

    public void Add(string role, params string[] arguments)
    {
        var port = Scratch.FreePort();
        string[] bus = topology == Topology.Embedded ? [] : ["--kafka", Broker.Bootstrap];
        var name = $"{role}-{Members.Count(member => member.Role == role) + 1}";
        Members.Add(new Member(name, role, port, [role, .. arguments, .. bus, "--listen", $"127.0.0.1:{port}"]));
        Start(Members[^1]);
    }

    public void Start(Member member)
    {
        string[] command = [.. Launcher, Repository.Executable, .. member.Arguments];
        member.Process ??= ChildProcess.Start(command[0], command[1..], LogOf(member), Environment);
    }

    public Task<TaskReport> StatusAsync() => Api.StatusAsync(TaskFiles.TaskName);

    /// <summary>The process that does a role's work on s1, or on the task if it is the coordinator.</summary>
    public async Task<Member> HolderAsync(string role)
    {
        if (topology != Topology.Services)
        {
            return Members.Single();
        }

        var unit = role switch { "capture" => "s1", "sink" => $"{TaskFiles.TaskName}/s1", _ => TaskFiles.TaskName };
        var addresses = await Api.HoldersAsync(role, unit);
        var holders = Members.FindAll(member =>
            member.IsAwake && addresses.Exists(address => address.EndsWith($":{member.Port}", StringComparison.Ordinal)));
        Check.That(holders.Count == 1, $"{holders.Count} processes hold the work of the {role}.");
        return holders[0];
    }

    public void ThrowIfAnyDied()
    {
        if (Members.Find(member => member.Process is { Exited.IsCompleted: true }) is { } dead)
        {
            throw new InvalidOperationException($"{dead.Name} has exited with code {dead.Process!.Exited.Result}.");
        }
    }

    /// <summary>What every scenario must end with: no process died, and no log or data file shows the password.</summary>
    public async Task RequireCleanRecordAsync()
    {
        ThrowIfAnyDied();
        foreach (var member in Members)
        {
            await member.KillAsync();
            var log = await File.ReadAllTextAsync(LogOf(member));
            Check.That(!log.Contains("Unhandled exception", StringComparison.Ordinal), $"{member.Name} crashed.");
        }

        var data = Path.Combine(home, "data");
        var stored = Directory.Exists(data) ? Directory.GetFiles(data, "*", SearchOption.AllDirectories) : [];
        foreach (var file in Members.Select(LogOf).Concat(stored))
        {
            // The end of the password, which no way of quoting changes.
            Check.That((await File.ReadAllBytesAsync(file)).AsSpan().IndexOf("s#s w0rd"u8) < 0, $"{file} holds the password.");
        }
    }

    /// <summary>The status and the end of each log, for a failure's message.</summary>
    public async Task<string> DescribeAsync()
    {
        string status;
        try
        {
            status = (await StatusAsync()).Json;
        }
        catch (CheckFailedException silence)
        {
            status = silence.Message;
        }

        var logs = Members.Select(member =>
            $"--- {member.Name}\n{string.Join('\n', File.ReadLines(LogOf(member)).TakeLast(Members.Count == 1 ? 40 : 15))}");
        return string.Join('\n', [$"--- status\n{status}", .. logs]);
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var member in Members)
        {
            await member.KillAsync();
        }

        _broker?.Dispose();
    }

    private string LogOf(Member member) => Path.Combine(home, $"{member.Name}.log");
}
