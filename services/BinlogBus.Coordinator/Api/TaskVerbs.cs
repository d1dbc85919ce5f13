using BinlogBus.Contracts.V1;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Api;

/// <summary>Starts, changes, pauses and stops tasks. Each verb returns once the sinks show its effect.</summary>
internal sealed class TaskVerbs(Installation installation)
{
    private static readonly TimeSpan BaselinePatience = TimeSpan.FromSeconds(10);

    public async Task<CheckOutcome> CheckAsync(LoadedFile<TaskSettings> file, CancellationToken cancellation)
    {
        await installation.CatchUpAsync(cancellation);
        var sources = installation.Config.Sources.Keys.Where(id => file.Settings.FindInstance(id) is not null)
            .Select(installation.SourceSettings);
        return await ControlApi.CheckAsync(file, sources, cancellation);
    }

    public async Task<Outcome> StartAsync(
        LoadedFile<TaskSettings> file, bool removeMeta, DateTimeOffset? startTime, CancellationToken cancellation)
    {
        var (entry, warnings) = await CreateAsync(file, removeMeta, startTime, cancellation);
        await RequireSinksAsync(entry, null, _ => true, "is stored and will start", cancellation);

        // A task that starts "now" has its place only once its sinks have left this phase.
        await installation.UntilAsync(
            () => Missing(entry, null, sink => sink.Phase != SinkPhase.Starting || sink.Problems.Count > 0).Count == 0,
                BaselinePatience, cancellation);
        return new Outcome($"Task '{entry.Name}' has started.", warnings);
    }

    /// <summary>Checks a new task and stores it.</summary>
    public async Task<(TaskEntry Entry, IReadOnlyList<string> Warnings)> CreateAsync(
        LoadedFile<TaskSettings> file, bool removeMeta, DateTimeOffset? startTime, CancellationToken cancellation)
    {
        var task = file.Settings;
        if (startTime is not null && task.Mode != TaskMode.Incremental)
            throw ApiException.Invalid(
                "--start-time needs 'task-mode: incremental', since a copy is taken now. Change the mode, or leave the time out.");
        if (startTime > installation.Context.Time.GetUtcNow())
            throw ApiException.Invalid(
                $"--start-time {startTime:u} is in the future. Give a past time, with its offset if it is not local.");
        await installation.CatchUpAsync(cancellation);
        RequireNew();
        var check = await CheckAsync(file, cancellation);
        if (!check.Passed)
            throw ApiException.Refused(
                $"Task '{task.Name}' did not pass its checks, and was not started:\n{string.Join('\n', check.Errors)}");

        return await installation.ChangeAsync(
            async () =>
            {
                RequireNew();
                if (removeMeta)
                    await MetaRemover.RemoveAsync(task, cancellation);
                await ForgetStatusAsync(task.Name, cancellation);
                var fresh = new TaskEntry { Name = task.Name, StartUnixMs = startTime?.ToUnixTimeMilliseconds() ?? 0 };
                return (await PutAsync(WithFile(fresh, file), cancellation), check.Warnings);
            },
            cancellation);

        void RequireNew()
        {
            if (installation.Config.Tasks.ContainsKey(task.Name))
                throw ApiException.Refused(
                    $"Task '{task.Name}' exists. Use 'binlogbus update-task' to change it, or 'binlogbus stop-task' first.");
        }
    }

    public async Task<Outcome> UpdateAsync(LoadedFile<TaskSettings> file, CancellationToken cancellation)
    {
        await installation.CatchUpAsync(cancellation);
        var name = file.Settings.Name;
        if (!await installation.UntilAsync(
            () => LocksAreKnown(installation.Task(name)) || !ChangesRoutes(file), Installation.Patience / 3, cancellation))
            throw ApiException.Unanswered(
                $"No coordinator has said whether task '{name}' has an open lock, so its routes were not changed. "
                + "See 'binlogbus query-status'.");
        var entry = await ReplaceAsync(file, cancellation);
        await RequireSinksAsync(entry, null, _ => true, "is updated and will go on", cancellation);
        return new Outcome($"Task '{name}' runs with the new file.", [.. file.Warnings.Select(warning => warning.ToString())]);
    }

    public bool ChangesRoutes(LoadedFile<TaskSettings> file) =>
        installation.Task(file.Settings.Name).Yaml is var old && old != file.SealedYaml
            && !StoredFiles.SameRoutes(old, file.SealedYaml);

    // A coordinator that has not been able to read its groups reports no generation, and no locks.
    public bool LocksAreKnown(TaskEntry task) =>
        installation.Status.Coordinator(task.Name) is { Coordinator.Generation: > 0 } record && installation.IsFresh(record);

    public ShardLock? OpenLockOf(string task) => installation.Status.Coordinator(task)?.Coordinator.Locks.FirstOrDefault();

    /// <summary>Refuses the changes after which the stored progress would mean something else.</summary>
    public void RequireCompatible(TaskSettings task)
    {
        TaskSettings old;
        try
        {
            old = TaskFile.Parse(installation.Task(task.Name).Yaml, installation.Key);
        }
        catch (ConfigException)
        {
            // It was sealed with an earlier key, and an update is how that is mended.
            return;
        }

        var changed = old.MetaSchema != task.MetaSchema ? "'meta-schema'"
            : old.Mode == TaskMode.Full != (task.Mode == TaskMode.Full) ? "'task-mode' to or from 'full'"
            : null;
        if (changed is not null)
            throw ApiException.Refused(
                $"Task '{task.Name}' cannot change {changed} and keep its progress. "
                + "Restore it, or stop the task and start it with --remove-meta.");
    }

    /// <summary>Stores a new file for a task.</summary>
    public Task<TaskEntry> ReplaceAsync(LoadedFile<TaskSettings> file, CancellationToken cancellation) => installation.ChangeAsync(
        async () =>
        {
            var old = installation.Task(file.Settings.Name);
            var entry = WithFile(old, file);
            if (entry.Equals(old))
                return old;
            RequireCompatible(file.Settings);
            if (OpenLockOf(old.Name) is { } open && ChangesRoutes(file))
            {
                throw ApiException.Refused(
                    $"The routes, sources and shard mode of task '{old.Name}' cannot change while lock {open.Id} is open. "
                    + "Let the other shards reach it, or use 'binlogbus shard-ddl-lock unlock'.");
            }

            return await PutAsync(entry, cancellation);
        },
        cancellation);

    public async Task<Outcome> PauseAsync(string name, IReadOnlyList<string>? sources, CancellationToken cancellation)
    {
        var entry = await SetPausedAsync(name, sources, true, cancellation);
        await RequireSinksAsync(
            entry, sources, sink => sink.Phase == SinkPhase.Paused, "will pause, but rows may still be applied", cancellation);
        return Outcome.Of($"Task '{name}' is paused{On(sources)}.");
    }

    public async Task<Outcome> ResumeAsync(string name, IReadOnlyList<string>? sources, CancellationToken cancellation)
    {
        var entry = await SetPausedAsync(name, sources, false, cancellation);
        await RequireSinksAsync(entry, sources, sink => sink.Phase != SinkPhase.Paused, "will resume", cancellation);
        var running = Installation.SourcesOf(entry, sources)
            .Where(source => installation.Status.Sink(name, source)?.Sink.Phase != SinkPhase.Finished);
        await Task.WhenAll(running.Append("").Select(source =>
            installation.SendAsync(new Command { Task = name, Source = source, Retry = new() }, cancellation)));
        return Outcome.Of($"Task '{name}' is running{On(sources)}, and tries again whatever was refused.");
    }

    public async Task<Outcome> StopAsync(string name, CancellationToken cancellation)
    {
        await installation.ChangeAsync(
            async () =>
            {
                await installation.Config.RemoveTaskAsync(installation.Task(name).Name, cancellation);
                return true;
            },
            cancellation);
        if (!await installation.UntilAsync(() => !installation.LiveMembers.Any(Holds), Installation.Patience, cancellation))
            throw ApiException.Unanswered(
                $"Task '{name}' is removed, but a worker has not let go of it yet. See 'binlogbus list-member'.");
        await ForgetStatusAsync(name, cancellation);
        return Outcome.Of($"Task '{name}' has stopped. Its progress stays in the target, so 'start-task' goes on from there.");

        bool Holds(StatusRecord record) =>
            record.Member.Role != "capture"
                && record.Member.Units.Any(unit => unit == name || unit.StartsWith($"{name}/", StringComparison.Ordinal));
    }

    private static string On(IReadOnlyList<string>? sources) => sources is { Count: > 0 } ? $" on {Installation.Names(sources)}" : "";

    private Task ForgetStatusAsync(string task, CancellationToken cancellation) => Task.WhenAll(installation.Status.Records
        .Where(record => record.Sink?.Task == task || record.Coordinator?.Task == task)
        .Select(record => installation.Status.RemoveAsync(record, cancellation)));

    private TaskEntry WithFile(TaskEntry old, LoadedFile<TaskSettings> file)
    {
        var instances = file.Settings.Instances;
        var free = Slots.Free(
            installation.Config.Tasks.Values.SelectMany(task => task.Sources).Select(source => source.Slot), instances.Count);
        var known = old.Sources.ToDictionary(source => source.Source);
        var paused = old.Sources.Count > 0 && old.Sources.All(source => source.Paused);
        var entry = new TaskEntry(old) { Yaml = file.SealedYaml };
        entry.Sources.Clear();
        foreach (var id in instances.Select(instance => installation.Source(instance.SourceId).Id))
            entry.Sources.Add(
                known.GetValueOrDefault(id)?.Clone() ?? new TaskSource { Source = id, Slot = free.Dequeue(), Paused = paused });
        return entry;
    }

    private Task<TaskEntry> SetPausedAsync(string name, IReadOnlyList<string>? sources, bool paused, CancellationToken cancellation) =>
        installation.ChangeAsync(
            async () =>
            {
                var entry = installation.Task(name).Clone();
                var chosen = Installation.SourcesOf(entry, sources).ToHashSet();
                foreach (var source in entry.Sources.Where(source => chosen.Contains(source.Source)))
                    source.Paused = paused;

                // A new generation even if nothing changed, so that the answer is a live sink's.
                return await PutAsync(entry, cancellation);
            },
            cancellation);

    private async Task<TaskEntry> PutAsync(TaskEntry entry, CancellationToken cancellation)
    {
        entry.Generation = installation.NextGeneration(entry.Generation);
        await installation.Config.PutAsync(entry, cancellation);
        return entry;
    }

    private List<string> Missing(TaskEntry task, IReadOnlyList<string>? sources, Func<SinkStatus, bool> shows) =>
        Installation.SourcesOf(task, sources).FindAll(source =>
            installation.Status.Sink(task.Name, source)?.Sink is not { } sink
            || sink.Generation < task.Generation || !(sink.Phase == SinkPhase.Finished || shows(sink)));

    private async Task RequireSinksAsync(
        TaskEntry task, IReadOnlyList<string>? sources, Func<SinkStatus, bool> shows, string outlook, CancellationToken cancellation)
    {
        if (await installation.UntilAsync(() => Missing(task, sources, shows).Count == 0, Installation.Patience, cancellation))
            return;
        var failure = installation.LiveMembers.SelectMany(record => record.Member.Failures)
            .FirstOrDefault(failure => failure.Unit.StartsWith($"{task.Name}/", StringComparison.Ordinal));
        throw ApiException.Unanswered(
            $"Task '{task.Name}' {outlook}: no sink of {Installation.Names(Missing(task, sources, shows))} "
            + $"has confirmed it in {Installation.Patience.TotalSeconds} s. "
            + (failure?.Message ?? "Check with 'binlogbus list-member' that a sink is running."));
    }
}
