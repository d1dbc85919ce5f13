using BinlogBus.Bus;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Cli.Hosting;

/// <summary>Drops the records of the embedded bus that every task has applied.</summary>
internal static class BusTrimmer
{
    public static async Task RunAsync(ServiceContext context, CancellationToken cancellation)
    {
        var log = context.Logging.CreateLogger("BinlogBus.Bus");
        var sources = new HashSet<string>();
        var complaint = "";
        using var timer = new PeriodicTimer(TimeSpan.FromSeconds(1), context.Time);
        while (await timer.WaitForNextTickAsync(cancellation))
        {
            // A source that was removed still has records.
            sources.UnionWith(context.Config.Sources.Keys);
            try
            {
                foreach (var source in sources)
                    await TrimAsync(context, source, cancellation);
                complaint = "";
            }
            catch (BusException error)
            {
                if (complaint != error.Message)
                    log.TrimFailed(complaint = error.Message);
            }
        }
    }

    public static async Task TrimAsync(ServiceContext context, string source, CancellationToken cancellation)
    {
        var readers = context.Config.Tasks.Values
            .Where(task => task.Sources.Any(own => own.Source == source))
            .Select(task => context.Status.Sink(task.Name, source)?.Sink ?? new SinkStatus())
            .Where(sink => sink.Phase != SinkPhase.Finished)
            .ToList();
        await context.Bus.TrimAsync(context.Bus.Topics.Binlog(source), Needed(sink => sink.BinlogOffsetNeeded), cancellation);
        await context.Bus.TrimAsync(context.Bus.Topics.Snapshot(source), Needed(sink => sink.SnapshotOffsetNeeded), cancellation);

        long Needed(Func<SinkStatus, long> offset) => readers.Count == 0 ? long.MaxValue : readers.Min(offset);
    }
}
