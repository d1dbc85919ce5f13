using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>Repeats work on the target until it succeeds, and is one problem for as long as any of it fails.</summary>
internal sealed class Outages(ServerEndpoint target, TimeProvider time)
{
    private static readonly TimeSpan FirstDelay = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestDelay = TimeSpan.FromSeconds(3);

    private readonly Lock _gate = new();
    private int _failing;

    public event Action? Changed;

    public Problem? Problem { get; private set; }

    /// <summary>Whether an error is the server's or the stored state's doing, and so may pass.</summary>
    public static bool MayPass(Exception error) => error is NewerFormatException || ServerErrors.CodeOf(error) != 0;

    public async Task<T> PersistAsync<T>(Func<Task<T>> work, CancellationToken cancellation)
    {
        var shown = false;
        try
        {
            for (var delay = FirstDelay; ; delay = delay * 2 < LongestDelay ? delay * 2 : LongestDelay)
            {
                try
                {
                    return await work();
                }
                catch (Exception error) when (MayPass(error) && !cancellation.IsCancellationRequested)
                {
                    // A connection that was dropped once is not worth a word.
                    if (delay > FirstDelay || !ServerErrors.IsTransient(error))
                    {
                        Show(error, first: !shown);
                        shown = true;
                    }
                }

                await Task.Delay(delay, time, cancellation);
            }
        }
        finally
        {
            if (shown) Clear();
        }
    }

    private void Show(Exception error, bool first)
    {
        lock (_gate)
        {
            if (first) _failing++;
            Problem = new()
            {
                Id = "coordinator-target",
                Message = error is NewerFormatException
                    ? error.Message
                    : $"The coordinator cannot use the target, {ServerErrors.Explain(error, target)}",
                Remedy = "It keeps trying, and nothing is lost. If the task's target-database is wrong: binlogbus update-task FILE",
                SinceUnixMs = Problem?.SinceUnixMs ?? time.GetUtcNow().ToUnixTimeMilliseconds(),
            };
        }

        Changed?.Invoke();
    }

    private void Clear()
    {
        lock (_gate)
        {
            if (--_failing == 0) Problem = null;
        }

        Changed?.Invoke();
    }
}
