using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Api;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Verification;

internal sealed record SourceScope(SourceSettings Settings, TaskRules Rules, Server Server);

/// <summary>A task's settings and servers, for the length of one comparison.</summary>
internal sealed class Scope : IAsyncDisposable
{
    private readonly string _yaml;

    public Scope(Installation installation, TaskEntry entry)
    {
        (Installation, _yaml, Generation) = (installation, entry.Yaml, entry.Generation);
        Task = TaskFile.Parse(entry.Yaml, installation.Key);
        Target = new(Task.Target, [.. Task.SessionStatements()]);
        Sources = Task.Instances.Where(instance => entry.Sources.Any(source => source.Source == instance.SourceId)).ToDictionary(
            instance => instance.SourceId,
            instance =>
            {
                var source = installation.SourceSettings(instance.SourceId);
                return new SourceScope(source, instance.Rules.With(source), new(source.Endpoint, []));
            });
    }

    public Installation Installation { get; }

    public TaskSettings Task { get; }

    public ulong Generation { get; }

    public Server Target { get; }

    public IReadOnlyDictionary<string, SourceScope> Sources { get; }

    public TimeProvider Time => Installation.Context.Time;

    /// <summary>Other rules would make other rows right.</summary>
    public void RequireSameTask()
    {
        if (Installation.Task(Task.Name).Yaml != _yaml)
            throw ApiException.Refused($"Task '{Task.Name}' was changed while it was being compared. Verify it again.");
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var server in Sources.Values.Select(source => source.Server).Append(Target)) await server.DisposeAsync();
    }
}
