using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Api;

/// <summary>The sources, tasks and workers on one bus, as every verb reaches them.</summary>
internal sealed class Installation(ServiceContext context) : IDisposable
{
    /// <summary>A worker that has not reported for this long may be gone.</summary>
    public static readonly TimeSpan Freshness = TimeSpan.FromSeconds(10);

    /// <summary>How long a verb waits for its effect: time enough for a few takeovers.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    private readonly SemaphoreSlim _changing = new(1);

    public ServiceContext Context => context;

    public ConfigView Config => context.Config;

    public StatusView Status => context.Status;

    public SecretKey Key => field ??= new SecretKey(context.SecretKey);

    public IEnumerable<StatusRecord> LiveMembers => Status.Records.Where(record => record.Member is not null && IsFresh(record));

    public static string Names(IEnumerable<string> names) =>
        names.Take(11).ToList() is { Count: > 0 } some ? string.Join(", ", some.Take(10)) + (some.Count > 10 ? ", ..." : "") : "none";

    public bool IsFresh(StatusRecord record) => Status.AgeOf(record) < Freshness;

    public TaskEntry Task(string name) => Config.Tasks.GetValueOrDefault(name)
        ?? throw ApiException.NotFound(
            $"There is no task '{name}'. The tasks are: {Names(Config.Tasks.Keys)}. Start one with 'binlogbus start-task FILE'.");

    public SourceEntry Source(string id) => Config.Sources.GetValueOrDefault(id)
        ?? throw ApiException.NotFound(
            $"There is no source '{id}'. The sources are: {Names(Config.Sources.Keys)}. "
            + "Add one with 'binlogbus operate-source create FILE'.");

    public SourceSettings SourceSettings(string id) => SourceFile.Parse(Source(id).Yaml, Key);

    /// <summary>The named sources of a task, or with no names all of them.</summary>
    public static List<string> SourcesOf(TaskEntry task, IReadOnlyList<string>? names)
    {
        var all = task.Sources.Select(source => source.Source).ToList();
        return names?.Except(all).ToList() is [var unknown, ..]
            ? throw ApiException.NotFound($"Task '{task.Name}' has no source '{unknown}'. Its sources are: {Names(all)}.")
            : names is { Count: > 0 } ? [.. names.Distinct()] : all;
    }

    public static string OneSourceOf(TaskEntry task, string? name) => SourcesOf(task, name is null ? null : [name]) switch
    {
        [var only] => only,
        var several => throw ApiException.Invalid($"Task '{task.Name}' has several sources. Name one with -s: {Names(several)}."),
    };

    /// <summary>The clock, so that no status of an earlier task with this name can pass for an answer.</summary>
    public ulong NextGeneration(ulong last) => Math.Max(last + 1, (ulong)context.Time.GetUtcNow().ToUnixTimeMilliseconds());

    /// <summary>Reads and changes the config as one step, as far as this process goes.</summary>
    public async Task<T> ChangeAsync<T>(Func<Task<T>> change, CancellationToken cancellation)
    {
        await _changing.WaitAsync(cancellation);
        try
        {
            await CatchUpAsync(cancellation);
            return await change();
        }
        finally
        {
            _changing.Release();
        }
    }

    /// <summary>Takes in what other coordinators have written.</summary>
    public async Task CatchUpAsync(CancellationToken cancellation)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        deadline.CancelAfter(Patience / 3);
        try
        {
            await Config.CatchUpAsync(deadline.Token);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw ApiException.Unanswered(
                "Kafka does not answer, so nothing was changed. See the coordinator's log, and try again once it is back.");
        }
    }

    /// <summary>Waits until the statuses satisfy a condition. False if the time ran out.</summary>
    public async Task<bool> UntilAsync(Func<bool> holds, TimeSpan patience, CancellationToken cancellation)
    {
        var began = context.Time.GetTimestamp();
        for (var changed = Status.Changed; !holds(); changed = Status.Changed)
        {
            if (patience != Timeout.InfiniteTimeSpan && context.Time.GetElapsedTime(began) >= patience)
                return false;

            // A status also changes its meaning by growing old.
            await ChangeSignal.WaitAsync(changed, TimeSpan.FromMilliseconds(250), cancellation);
        }

        return true;
    }

    /// <summary>The answer's message, if the command was carried out.</summary>
    public async Task<string> SendAsync(Command command, CancellationToken cancellation)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        deadline.CancelAfter(Patience);
        try
        {
            var result = await Commands.SendAsync(context, command, deadline.Token);
            return result.Done ? result.Message : throw ApiException.Refused(result.Message);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            var who = command.Source.Length == 0 ? "The coordinator" : $"The sink of {command.Source}";
            throw ApiException.Unanswered(
                $"{who} of task '{command.Task}' did not answer in {Patience.TotalSeconds} s, and may still do it. "
                + "See 'binlogbus query-status' and 'binlogbus list-member'.");
        }
    }

    public void Dispose() => _changing.Dispose();
}
