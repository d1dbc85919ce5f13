using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Sink;

/// <summary>Publishes a sink's latest status: at once if it tells something new, and every second regardless.</summary>
internal sealed class StatusPublisher(ServiceContext context, string task, string source, ILogger logger)
{
    private readonly ChangeSignal _news = new();
    private readonly Lock _publishing = new();
    private volatile SinkStatus? _latest;
    private HashSet<string> _logged = [];

    public DateTimeOffset SetAt { get; private set; }

    /// <summary>An offset that the snapshot topic has reached: any copy that is asked for from now on lies after it.</summary>
    public long SnapshotEnd { get; private set; }

    public ulong? Generation => _latest?.Generation;

    /// <summary>A copy of the latest status to change, with nothing that could not be vouched for.</summary>
    public SinkStatus Stalled()
    {
        var status = _latest?.Clone() ?? new SinkStatus { Phase = SinkPhase.Starting };
        status.CaughtUp = false;
        status.Problems.Clear();
        return status;
    }

    public void Set(SinkStatus status)
    {
        var before = _latest;
        (status.Task, status.Source) = (task, source);
        (_latest, SetAt) = (status, context.Time.GetUtcNow());
        foreach (var problem in status.Problems.Where(problem => !_logged.Contains(problem.Message)))
            logger.ProblemFound(task, source, problem.Table, problem.Message, problem.Remedy);
        _logged = [.. status.Problems.Select(problem => problem.Message)];
        if (before is null || Gist(before) != Gist(status)) _news.Raise();
    }

    /// <summary>Says nothing more until the next <see cref="Set"/>, so as not to talk over another sink.</summary>
    public void Hush() => _latest = null;

    public Task PublishAsync(SinkStatus status, CancellationToken cancellation)
    {
        Set(status);
        return PublishLatestAsync(cancellation);
    }

    public async Task RunAsync(CancellationToken cancellation)
    {
        while (true)
        {
            var news = _news.Next;
            await PublishLatestAsync(cancellation);
            SnapshotEnd = (await context.Bus.GetOffsetsAsync(context.Bus.Topics.Snapshot(source), cancellation)).End;
            await ChangeSignal.WaitAsync(news, TimeSpan.FromSeconds(1), cancellation);
        }
    }

    private static (ulong, SinkPhase, uint, bool) Gist(SinkStatus status) =>
        (status.Generation, status.Phase, status.ProblemCount, status.HeldCount > 0);

    // The bus keeps the order of calls, so an older status cannot overtake a newer one.
    private Task PublishLatestAsync(CancellationToken cancellation)
    {
        lock (_publishing)
        {
            return _latest is { } status
                ? context.PublishStatusAsync(new StatusRecord { Sink = status }, cancellation) : Task.CompletedTask;
        }
    }
}
