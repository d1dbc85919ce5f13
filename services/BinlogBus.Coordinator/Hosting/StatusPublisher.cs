using System.Runtime.CompilerServices;
using System.Threading.Channels;
using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Tasks;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>Publishes a task's status when it changes and every few seconds, apart from the deciding.</summary>
internal sealed class StatusPublisher(ServiceContext context, string task, Policy policy, Outages outages, ILogger log)
{
    private const int ProblemLimit = 200;

    // A status costs as much as the task is large, so it is built for no more than this share of the time.
    private const int RestPerBuild = 9;
    private static readonly TimeSpan ShortestRest = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan RepeatEvery = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan EnrolmentPatience = TimeSpan.FromSeconds(30);

    private readonly Channel<bool> _wake =
        Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });
    private readonly ConditionalWeakTable<Group, GroupStatus> _versions = [];
    private readonly DateTimeOffset _began = context.Time.GetUtcNow();
    private volatile Snapshot? _shown;
    private TaskCompletionSource _next = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private HashSet<string> _logged = [];

    /// <summary>The differences that the task's validators have confirmed, read afresh for each status.</summary>
    public Func<IEnumerable<Problem>> Drift { get; init; } = () => [];

    public void Show(Overview overview, TaskEntry entry)
    {
        var snapshot = new Snapshot(overview, entry);
        if (_shown is { } shown && shown.Overview == overview && ReferenceEquals(shown.Entry, entry)) return;
        _shown = snapshot;
        Wake();
    }

    public void Wake() => _wake.Writer.TryWrite(true);

    /// <summary>Completes once a status that was built after this call is on the bus.</summary>
    public Task PublishedAsync(CancellationToken cancellation)
    {
        var next = Volatile.Read(ref _next).Task;
        Wake();
        return next.WaitAsync(cancellation);
    }

    public async Task RunAsync(CancellationToken cancellation)
    {
        await using var timer = context.Time.CreateTimer(_ => Wake(), null, RepeatEvery, RepeatEvery);
        while (await _wake.Reader.ReadAsync(cancellation))
        {
            // A status without the stored locks would say that there are none.
            if (_shown is null && outages.Problem is null) continue;
            var (waiters, began) = (Interlocked.Exchange(ref _next, new(TaskCreationOptions.RunContinuationsAsynchronously)),
                context.Time.GetTimestamp());
            var status = Build(_shown ?? new(Overview.Empty, new()));
            var rest = context.Time.GetElapsedTime(began) * RestPerBuild;
            await context.PublishStatusAsync(new StatusRecord { Coordinator = status }, cancellation)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            waiters.SetResult();
            await Task.Delay(TimeSpan.FromTicks(Math.Clamp(rest.Ticks, ShortestRest.Ticks, TimeSpan.TicksPerSecond / 2)),
                context.Time, cancellation);
        }
    }

    private CoordinatorStatus Build(Snapshot snapshot)
    {
        var (overview, entry) = snapshot;
        List<Problem> problems =
        [
            .. outages.Problem is { } outage ? [outage] : Unenrolled(overview.Record, entry),
            .. overview.Faults.Values,
            .. overview.Watched.Values.SelectMany(group => Diagnosis.Problems(task, group)),
            .. Drift(),
        ];
        foreach (var problem in problems.Take(ProblemLimit).Where(problem => !_logged.Contains(problem.Id)))
            log.ProblemArose(task, problem.Source, problem.Table, problem.Message, problem.Remedy);
        _logged = [.. problems.Select(problem => problem.Id)];
        return new()
        {
            Task = task,
            Generation = entry.Generation,
            Problems = { problems.Take(ProblemLimit) },
            ProblemCount = (uint)problems.Count,
            Locks = { overview.Watched.Values.Select(group => Diagnosis.Lock(task, group, policy)).OfType<ShardLock>() },
            Groups = { overview.Merged.Values.Select(group => _versions.GetValue(group, Diagnosis.Versions)) },
            Notices = { overview.Record.Notices.Select(notice => notice.ToMessage()) },
            Presets =
            {
                overview.Record.Presets.Select(preset => new PresetStatus
                {
                    Source = preset.Source,
                    Position = preset.Position,
                    Action = preset.Order.Kind.ToString().ToLowerInvariant(),
                    Statements = { preset.Order.Statements },
                    Met = preset.Shard is not null,
                }),
            },
        };
    }

    private IEnumerable<Problem> Unenrolled(TaskRecord record, TaskEntry entry) => entry.Sources
        .Where(source => record.Enrolled.Count > 0 && context.Time.GetUtcNow() - _began > EnrolmentPatience
            && !record.Enrolled.Contains(source.Source))
        .Select(source => new Problem
        {
            Id = $"unenrolled-{source.Source}",
            Source = source.Source,
            Message = "No table of the task is created or changed until this source's sink has said which shards it has.",
            Remedy = source.Paused ? $"binlogbus resume-task {Shell.Word(task)}"
                : "Mend the source's other problems, and check that a sink and a capture run: binlogbus list-member",
            SinceUnixMs = _began.ToUnixTimeMilliseconds(),
        });

    private sealed record Snapshot(Overview Overview, TaskEntry Entry);
}
