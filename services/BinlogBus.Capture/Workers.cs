namespace BinlogBus.Capture;

internal static class Workers
{
    /// <summary>Each worker takes the next item when it is free. The first failure stops them all and is thrown.</summary>
    public static Task ShareAsync<TWorker, TItem>(
        IReadOnlyList<TWorker> workers,
        IReadOnlyList<TItem> items,
        Func<TWorker, TItem, CancellationToken, Task> work,
        CancellationToken cancellation)
    {
        var taken = -1;
        var options = new ParallelOptions { MaxDegreeOfParallelism = workers.Count, CancellationToken = cancellation };
        return Parallel.ForEachAsync(workers, options, async (worker, stop) =>
        {
            for (int next; (next = Interlocked.Increment(ref taken)) < items.Count;)
            {
                stop.ThrowIfCancellationRequested();
                await work(worker, items[next], stop);
            }
        });
    }
}
