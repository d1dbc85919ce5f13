namespace BinlogBus.Bus;

/// <summary>Wakes those who wait for a change. Take <see cref="Next"/> before looking at the state, and none is missed.</summary>
public sealed class ChangeSignal
{
    private TaskCompletionSource _next = Create();

    public Task Next => Volatile.Read(ref _next).Task;

    public void Raise() => Interlocked.Exchange(ref _next, Create()).SetResult();

    /// <summary>False if the time ran out first.</summary>
    public static async ValueTask<bool> WaitAsync(Task change, TimeSpan wait, CancellationToken cancellation)
    {
        await change.WaitAsync(wait, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
        return change.IsCompleted;
    }

    private static TaskCompletionSource Create() => new(TaskCreationOptions.RunContinuationsAsynchronously);
}
