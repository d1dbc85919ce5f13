using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Shards;

namespace BinlogBus.Sink.Streams;

/// <summary>Reads again what the head has passed: from the topic while it has it, and else from a replay of the source.</summary>
internal sealed class Rereading : IAsyncDisposable
{
    private readonly Ledger _ledger;
    private readonly CaptureLink _link;
    private readonly string _replayPrefix = CaptureLink.NewId("replay");
    private StandingRequest _request;

    /// <param name="generation">Older feeds lack some of the rows that are wanted.</param>
    public Rereading(Ledger ledger, CaptureLink link, Bookmark from, uint generation)
    {
        (_ledger, _link, Generation) = (ledger, link, generation);
        Reader = link.Read(from, feed => IsReplay(feed) || CaptureLink.IsFeed(feed, ledger.Header.Subscription, generation));
        _request = new StandingRequest(link, Reader, _replayPrefix);
    }

    public TrackReader Reader { get; private set; }

    public uint Generation { get; }

    /// <summary>Where the head was when a replay was first asked for. A replay ends there, and serves no further table.</summary>
    public Bookmark? ReplayEnd { get; private set; }

    public bool OnlyReplay { get; private set; }

    public Problem? Problem => _request.Problem;

    public Position Limit => (ReplayEnd ?? _ledger.Head).Position;

    public void Take(CaptureReply reply) => _request.Take(reply);

    public ValueTask AskIfStarvedAsync(Func<Position, IEnumerable<TableSpan>> spansUntil, CancellationToken cancellation) =>
        _request.AskAsync(
        () =>
        {
            ReplayEnd ??= _ledger.Head;
            var replay = new ReplayRequest
            {
                From = Reader.Here.Point,
                Until = ReplayEnd.Point.Position,
                Spans = { spansUntil(ReplayEnd.Position) },
            };
            return new CaptureRequest { Replay = replay };
        },
        cancellation);

    /// <summary>The feed could not decode the rows as they are now known to be.</summary>
    public async Task UseOnlyReplayAsync(CancellationToken cancellation)
    {
        var from = Reader.Here.Clone();
        from.Offset = await _link.EndOfAsync(_link.Binlog, cancellation);
        await Reader.DisposeAsync();
        (Reader, OnlyReplay) = (_link.Read(from, IsReplay), true);
        _request = new StandingRequest(_link, Reader, _replayPrefix);
    }

    public ValueTask DisposeAsync() => Reader.DisposeAsync();

    private bool IsReplay(FeedReader feed) => feed.Subscription.StartsWith(_replayPrefix, StringComparison.Ordinal);
}
