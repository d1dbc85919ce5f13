using BinlogBus.Contracts.V1;

namespace BinlogBus.Capture;

/// <summary>Work for one or more requests that is tried until it succeeds. While it fails, it has a problem to show.</summary>
internal abstract class Job(Source source)
{
    // A source that restarts is back within seconds, and is found at once. One that stays away is left in peace.
    private const int EagerTries = 60;
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan EagerPause = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan LongPause = TimeSpan.FromSeconds(2);

    private volatile Problem? _problem;
    private int _failures;

    public Problem? Problem => _problem;

    public bool IsFailing => Volatile.Read(ref _failures) > 0;

    public abstract IEnumerable<string> RequestIds { get; }

    protected Source Source { get; } = source;

    /// <summary>Where in the binlog a failure is, for people.</summary>
    protected virtual string Place => "";

    /// <summary>Ends when the work is done or cancelled, and never throws.</summary>
    public virtual async Task RunAsync(CancellationToken cancellation)
    {
        var pause = TimeSpan.Zero;
        while (!cancellation.IsCancellationRequested)
        {
            try
            {
                if (pause > TimeSpan.Zero) await PauseAsync(pause, cancellation);
                await AttemptAsync(cancellation);
                return;
            }
            catch (Exception error)
            {
                if (cancellation.IsCancellationRequested) return;
                pause = Fail(error);
            }
        }
    }

    public void SendProblem(CancellationToken cancellation)
    {
        if (_problem is not { } problem) return;
        foreach (var id in RequestIds) Source.Post(id, new CaptureReply { Problem = problem }, cancellation);
    }

    protected abstract Task AttemptAsync(CancellationToken cancellation);

    protected virtual Task PauseAsync(TimeSpan pause, CancellationToken cancellation) => Task.Delay(pause, Source.Time, cancellation);

    protected void Recovered()
    {
        if (_problem is not null) Source.Log.ProblemGone(Source.Id);
        (_problem, _failures) = (null, 0);
    }

    private TimeSpan Fail(Exception error)
    {
        Source.Log.AttemptFailed(Source.Id, error);
        var respite = (error as CaptureException)?.Respite ?? TimeSpan.Zero;

        // A dropped connection that can be made again at once is no problem.
        if (++_failures == 1 && respite == TimeSpan.Zero) return FirstPause;

        var problem = Problems.Of(error, Source);
        problem.Position = Place;
        problem.SinceUnixMs = _problem?.SinceUnixMs ?? Source.NowUnixMs;
        var isNews = problem.Message != _problem?.Message;
        _problem = problem;
        if (isNews)
        {
            Source.Log.ProblemFound(Source.Id, problem.Message, problem.Remedy);
            SendProblem(CancellationToken.None);
        }

        return respite > TimeSpan.Zero ? respite : _failures < EagerTries && Problems.IsOutage(error) ? EagerPause : LongPause;
    }
}

/// <summary>A job that serves one request and then ends.</summary>
internal abstract class RequestJob(Source source, CaptureRequest request) : Job(source)
{
    public override IEnumerable<string> RequestIds => [Request.Id];

    protected CaptureRequest Request { get; } = request;
}
