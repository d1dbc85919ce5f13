using BinlogBus.Bus;
using BinlogBus.Capture.Baselines;
using BinlogBus.Capture.Copying;
using BinlogBus.Capture.Feeding;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Capture;

/// <summary>Serves the requests for one source. It stores nothing: after a restart the sinks ask again.</summary>
internal sealed class SourceWorker(Source source)
{
    private static readonly TimeSpan Tick = TimeSpan.FromSeconds(1);

    private readonly Lock _gate = new();
    private readonly Dictionary<string, Serving> _serving = [];
    private readonly Dictionary<string, string> _lastBaselines = [];
    private readonly FeedHub _feeds = new(source);

    public async Task RunAsync(CancellationToken cancellation)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var requests = await source.Bus.FollowAsync(source.Bus.Topics.Requests(source.Id), CaptureRequest.Parser, stop.Token);
        Task[] parts = [ReportAsync(stop.Token), ServeAsync(requests, stop.Token)];
        var first = await Task.WhenAny(parts);
        await stop.CancelAsync();
        await Task.WhenAll(parts).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await Task.WhenAll([_feeds.Ended, .. Current().Select(serving => serving.Ended)]);
        await first;
    }

    private async Task ServeAsync(IAsyncEnumerable<CaptureRequest> requests, CancellationToken cancellation)
    {
        await foreach (var request in requests)
        {
            try
            {
                Serve(request, cancellation);
            }
            catch (InvalidDataException error)
            {
                var refusal = new CaptureException(error.Message, "Run the same release of BinlogBus in every role.");
                source.Post(request.Id, new CaptureReply { Problem = Problems.Of(refusal, source) }, cancellation);
            }
        }
    }

    private void Serve(CaptureRequest request, CancellationToken cancellation)
    {
        if (request.Feed is not null)
        {
            _feeds.Serve(request, cancellation);
            return;
        }

        var current = Current();
        if (current.Exists(serving => serving.Request.Id == request.Id)) return;
        if (request.Replay is not null) StopWhere(other => other.Replay is not null && other.Task == request.Task);

        var isRepeat = _lastBaselines.GetValueOrDefault(request.Task) == request.Id;
        if (request.Baseline is not null) _lastBaselines[request.Task] = request.Id;
        Job job = request.RequestCase switch
        {
            CaptureRequest.RequestOneofCase.Baseline => new BaselineJob(source, request, isRepeat),
            CaptureRequest.RequestOneofCase.Replay => new Replay(source, request),
            CaptureRequest.RequestOneofCase.Copy => new CopyJob(source, request),
            _ => throw new InvalidDataException("The capture does not know this kind of request."),
        };
        var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var ended = Task.Run(() => job.RunAsync(stop.Token), CancellationToken.None);
        lock (_gate) _serving[request.Id] = new Serving(request, job, stop, ended);
    }

    private async Task ReportAsync(CancellationToken cancellation)
    {
        using var timer = new PeriodicTimer(Tick, source.Time);
        for (var tick = 0L; ; tick++)
        {
            StopWhere(request => !IsConfigured(request.Task));
            _feeds.DropWhere(subscriber => !IsConfigured(subscriber.Task));

            var current = Current();
            foreach (var serving in current)
            {
                if (serving.Job is CopyJob copy)
                    source.Post(serving.Request.Id, new CaptureReply { Progress = copy.Progress }, cancellation);
            }

            if (tick % 2 == 0)
            {
                List<Job> jobs = [.. _feeds.Feeds, .. current.Select(serving => serving.Job)];
                jobs.ForEach(job => job.SendProblem(cancellation));
                await source.Context.PublishStatusAsync(new StatusRecord { Capture = StatusOf(jobs) }, cancellation);
            }

            await timer.WaitForNextTickAsync(cancellation);
        }
    }

    private CaptureStatus StatusOf(List<Job> jobs) => new()
    {
        Source = source.Id,
        Feeds = { jobs.OfType<Feed>().Select(feed => feed.Status) },
        Problems = { jobs.Select(job => job.Problem).OfType<Problem>().DistinctBy(problem => problem.Message) },
        RowsPublished = source.RowsPublished,
    };

    private bool IsConfigured(string task) =>
        source.Context.Config.Tasks.TryGetValue(task, out var entry) && entry.Sources.Any(used => used.Source == source.Id);

    private void StopWhere(Func<CaptureRequest, bool> unwanted)
    {
        lock (_gate)
        {
            foreach (var serving in _serving.Values.Where(serving => unwanted(serving.Request))) _ = serving.Stop.CancelAsync();
        }
    }

    // A request that has been answered is forgotten, so that a repeat of it is served afresh.
    private List<Serving> Current()
    {
        lock (_gate)
        {
            foreach (var (id, serving) in _serving)
            {
                if (serving.Ended.IsCompleted && _serving.Remove(id)) serving.Stop.Dispose();
            }

            return [.. _serving.Values];
        }
    }

    private sealed record Serving(CaptureRequest Request, Job Job, CancellationTokenSource Stop, Task Ended);
}
