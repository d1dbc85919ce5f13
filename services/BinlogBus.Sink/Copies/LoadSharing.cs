using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Sink.Copies;

/// <summary>Spreads a large load over the other sinks, each of which takes a stretch of the snapshot topic.</summary>
internal sealed class LoadSharing(ServiceContext context, SourceRules rules, Target target, Func<ulong> generation)
{
    private const int MaxHelpers = 15;
    private const int FirstHelperLane = 20_000;

    // Less is loaded sooner than another sink can begin.
    private const int MinChunksEach = 4;

    private static readonly TimeSpan AliveWithin = TimeSpan.FromSeconds(10);

    /// <summary>Asks other sinks to help, and gives this sink's own stretch; null if it loads all by itself.</summary>
    public async Task<OffsetRange?> OfferAsync(IReadOnlyList<LoadJob> jobs, CancellationToken cancellation)
    {
        var worthwhile = (int)Math.Min(MaxHelpers, (jobs.Sum(job => (long)job.ChunksLeft) / MinChunksEach) - 1);
        var helpers = context.Status.Records
            .Where(record => record.Member?.Role == SinkService.Role && record.Worker != context.Worker
            && context.Status.AgeOf(record) < AliveWithin)
            .Select(record => record.Worker).Shuffle().Take(worthwhile).ToList();
        if (helpers.Count == 0) return null;

        long first = jobs.Min(job => job.Seal.FirstOffset), length = jobs.Max(job => job.Seal.EndOffset) - first;
        OffsetRange Stretch(int part) =>
            new(first + (length * part / (helpers.Count + 1)), first + (length * (part + 1) / (helpers.Count + 1)));
        var threads = rules.Instance.LoadThreads;
        var epoch = await target.Store.LendAsync(
            target.LoadLanes[0], Enumerable.Range(FirstHelperLane, helpers.Count * threads), cancellation);
        foreach (var (i, worker) in helpers.Index())
        {
            var stretch = Stretch(i + 1);
            var within = jobs.Where(job => job.Overlaps(stretch));
            var share = new LoadShare
            {
                FormatVersion = Topics.FormatVersion,
                Task = rules.Task.Name,
                Source = rules.Source,
                Generation = generation(),
                Worker = worker,
                FirstLane = (uint)(FirstHelperLane + (i * threads)),
                Epoch = epoch,
                FirstOffset = stretch.First,
                EndOffset = stretch.End,
                Tables = { within.Select(job => job.Table) },
            };
            await context.Bus.PublishAsync(context.Bus.Topics.Loads, share, cancellation);
        }

        return Stretch(0);
    }

    /// <summary>Once this returns, no other sink commits a further chunk.</summary>
    public Task RevokeAsync(CancellationToken cancellation) =>
        target.Store.RecallAsync(target.LoadLanes[0], FirstHelperLane, cancellation);
}
