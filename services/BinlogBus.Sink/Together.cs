namespace BinlogBus.Sink;

internal static class Together
{
    /// <summary>Runs endless loops side by side. The first to end ends the others, and its error is thrown.</summary>
    public static async Task RunAsync(Func<CancellationToken, Task[]> start, CancellationToken cancellation)
    {
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var work = start(ending.Token);
        var first = await Task.WhenAny(work);
        await ending.CancelAsync();
        await Task.WhenAll(work).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await first;
    }
}
