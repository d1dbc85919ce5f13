using BinlogBus.Contracts.V1;

namespace BinlogBus.Capture.Feeding;

/// <summary>The feeds of one source. Each request starts one, and those that meet are joined.</summary>
internal sealed class FeedHub(Source source)
{
    private readonly Lock _gate = new();
    private readonly Dictionary<string, Subscriber> _subscribers = [];
    private readonly Dictionary<Feed, Task> _feeds = [];

    // The guests and hosts of the offers that are open. A feed is party to one at a time, so two never wait for each other.
    private readonly HashSet<Feed> _engaged = [];

    public List<Feed> Feeds
    {
        get
        {
            lock (_gate) return [.. _feeds.Keys];
        }
    }

    public Task Ended
    {
        get
        {
            lock (_gate) return Task.WhenAll(_feeds.Values);
        }
    }

    public void Serve(CaptureRequest request, CancellationToken cancellation)
    {
        var subscription = request.Feed.Subscription;
        lock (_gate)
        {
            if (_subscribers.GetValueOrDefault(subscription)?.Reader.RequestId == request.Id) return;
        }

        if (request.Feed.From?.Position is null) throw new InvalidDataException("A request for a feed names no position.");
        var subscriber = new Subscriber(request);
        var feed = new Feed(source, this, subscriber, request.Feed)
        {
            IsSuspect = Feeds.Exists(other => other.IsFailing && other.Serves(subscription)),
        };
        DropWhere(earlier => earlier.Reader.Subscription == subscription);
        source.Log.FeedStarted(source.Id, feed.Point.Describe(), request.Task);
        lock (_gate)
        {
            _subscribers[subscription] = subscriber;
            _feeds[feed] = Task.Run(() => RunAsync(feed, cancellation), CancellationToken.None);
        }
    }

    public void DropWhere(Func<Subscriber, bool> unwanted)
    {
        lock (_gate)
        {
            var dropped = _subscribers.Values.Where(unwanted).ToList();
            if (dropped.Count == 0) return;
            foreach (var subscriber in dropped)
            {
                _subscribers.Remove(subscriber.Reader.Subscription);
                subscriber.Drop();
            }

            foreach (var feed in _feeds.Keys) feed.Wake();
        }
    }

    /// <summary>Finds a host for the guest, and keeps others from both until <see cref="Part"/>.</summary>
    public Feed? Engage(Feed guest, Func<Feed, bool> suits)
    {
        lock (_gate)
        {
            if (_feeds.Count < 2 || _engaged.Contains(guest)) return null;
            var host = _feeds.Keys.FirstOrDefault(feed => feed != guest && !_engaged.Contains(feed) && suits(feed));
            if (host is not null) _engaged.UnionWith([guest, host]);
            return host;
        }
    }

    public void Part(Feed guest, Feed host)
    {
        lock (_gate) _engaged.ExceptWith([guest, host]);
    }

    private async Task RunAsync(Feed feed, CancellationToken cancellation)
    {
        await feed.RunAsync(cancellation);
        lock (_gate) _feeds.Remove(feed);
    }
}
