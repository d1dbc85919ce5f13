using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Checks;
using BinlogBus.Coordinator.Verification;
using BinlogBus.MySql;
using BinlogBus.Tasks;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Coordinator.Api;

/// <summary>Makes the config match the files of <c>run</c>: a new task is checked, and a known one resumes as it is now written.</summary>
public sealed partial class Launcher(ControlApi api, LoadedFile<TaskSettings> task, IReadOnlyList<LoadedFile<SourceSettings>> sources)
{
    private readonly ILogger _log = api.Installation.Context.Logging.CreateLogger("BinlogBus.Run");

    public bool RemovesMeta { get; init; }

    public DateTimeOffset? StartTime { get; init; }

    /// <summary>The task of the last <c>run</c>. Under another name, it would apply the same rows a second time.</summary>
    public string? FormerTask { get; init; }

    private string Name => task.Settings.Name;

    /// <summary>Does all that needs no running service.</summary>
    /// <exception cref="ApiException">The task failed its checks, or has changed in a way that its progress cannot follow.</exception>
    public async Task PrepareAsync(CancellationToken cancellation)
    {
        var config = api.Installation.Config;
        foreach (var source in sources)
            Warn((await api.Sources.PutAsync(source, replaces: true, cancellation)).Warnings);
        Warn(Precheck.UnreadSources(task.Settings, sources.Select(source => source.Settings.Id)).Select(finding => finding.ToString()));
        if (FormerTask is not null && FormerTask != Name && config.Tasks.ContainsKey(FormerTask))
            Warn([$"The task was called '{FormerTask}' before. {(await api.Tasks.StopAsync(FormerTask, cancellation)).Message}"]);
        if (RemovesMeta && config.Tasks.ContainsKey(Name))
            await api.Tasks.StopAsync(Name, cancellation);

        if (!config.Tasks.ContainsKey(Name))
        {
            Warn((await api.Tasks.CreateAsync(task, RemovesMeta, StartTime, cancellation)).Warnings);
            Started(_log, Name);
            return;
        }

        Warn(task.Warnings.Select(warning => warning.ToString()));
        if (api.Tasks.ChangesRoutes(task) && await MayHaveLockAsync(cancellation))
            api.Tasks.RequireCompatible(task.Settings);
        else
            await api.Tasks.ReplaceAsync(task, cancellation);
        Resumed(_log, Name, config.Tasks[Name].Sources.Any(source => source.Paused)
            ? "is paused until 'binlogbus resume-task'" : "resumes");
    }

    /// <summary>Takes in the routes that a lock kept out, once the coordinator has read its groups and no lock is open.</summary>
    public async Task FinishAsync(CancellationToken cancellation)
    {
        if (!api.Tasks.ChangesRoutes(task))
            return;
        Warn(["The routes have changed. The task keeps its former file until the coordinator has found that no lock is open."]);
        await UntilAsync(() => true);
        if (api.Tasks.OpenLockOf(Name) is { } open)
            Warn([$"The task keeps its former file until lock {open.Id} is resolved, because routes cannot change under a lock."]);
        await UntilAsync(() => api.Tasks.OpenLockOf(Name) is null);
        if (api.Installation.Config.Tasks.ContainsKey(Name))
            Resumed(_log, (await api.Tasks.ReplaceAsync(task, cancellation)).Name, "runs with the new file");

        Task UntilAsync(Func<bool> holds) => api.Installation.UntilAsync(
            () => !api.Installation.Config.Tasks.TryGetValue(Name, out var entry) || (api.Tasks.LocksAreKnown(entry) && holds()),
            Timeout.InfiniteTimeSpan,
            cancellation);
    }

    [LoggerMessage(5301, LogLevel.Information, "Task {Task} passed its checks and starts")]
    private static partial void Started(ILogger logger, string task);

    [LoggerMessage(5302, LogLevel.Information, "Task {Task} {State}")]
    private static partial void Resumed(ILogger logger, string task, string state);

    [LoggerMessage(5303, LogLevel.Warning, "{Warning}")]
    private static partial void Warned(ILogger logger, string warning);

    // Asked of the target before any service starts, since a sink would apply its backlog under the former file meanwhile.
    private async Task<bool> MayHaveLockAsync(CancellationToken cancellation)
    {
        try
        {
            // By the new file, which may also mend the way to the target.
            var entry = new TaskEntry(api.Installation.Task(Name)) { Yaml = task.SealedYaml };
            await using var scope = new Scope(api.Installation, entry);
            var groups = await new StoredGroups(scope).ReadAsync(null, cancellation);
            return api.Tasks.OpenLockOf(Name) is not null || groups.Values.Any(group =>
                group.Merged && (group.Work is not null || group.Shards.Values.Any(shard => shard.Pending.Count > 0)));
        }
        catch (Exception error) when (error is ApiException or NotComparedException or NewerFormatException)
        {
            return ServerErrors.CodeOf(error) is not (ServerErrors.UnknownTable or ServerErrors.UnknownDatabase);
        }
    }

    private void Warn(IEnumerable<string> warnings)
    {
        foreach (var warning in warnings)
            Warned(_log, warning);
    }
}
