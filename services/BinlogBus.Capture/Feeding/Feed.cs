using BinlogBus.Binlog;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Feeding;

/// <summary>Publishes a source's binlog without end, for one or more subscribers, and follows its catalog.</summary>
internal sealed class Feed : Pump
{
    private static readonly TimeSpan OfferLasts = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan DisagreementLasts = TimeSpan.FromSeconds(30);

    private readonly FeedHub _hub;
    private readonly Dictionary<Feed, long> _disagreedAt = [];
    private volatile Audience _audience;
    private volatile FeedEntries _entries;
    private Audience? _readerAudience;
    private JoinOffer? _offer;
    private Position _lookedForHostAt;

    public Feed(Source source, FeedHub hub, Subscriber subscriber, FeedRequest request)
        : base(source, request.From)
    {
        (_hub, _audience, _lookedForHostAt) = (hub, new Audience([subscriber]), Position.Of(request.From));
        _entries = new FeedEntries(_audience, SharedCatalog.For(_audience, new Catalog(_audience.Tracks, request.Catalog)), Writer);
        Writer.Readers = [subscriber.Reader];
    }

    public override IEnumerable<string> RequestIds => Listening.Select(subscriber => subscriber.Reader.RequestId);

    public FeedStatus Status => new() { Tasks = { Listening.Select(subscriber => subscriber.Task) }, Point = Point };

    private IEnumerable<Subscriber> Listening => _audience.Subscribers.Where(subscriber => !subscriber.IsDropped);

    public bool Serves(string subscription) => _audience.Subscribers.Any(subscriber => subscriber.Reader.Subscription == subscription);

    protected override Func<TableName, bool> PrepareForReader()
    {
        // The source may have restarted, and then gives out its connection ids again.
        _entries.Catalog.ForgetTemporaryTables();
        _readerAudience = _audience;
        return _readerAudience.Wants;
    }

    protected override Table? FindTable(TableName name, Position position) => _entries.Catalog.Find(name);

    protected override void Take(BinlogReader reader) => _entries.Take(reader, Habits);

    protected override async ValueTask AttendAsync(CancellationToken cancellation)
    {
        if (_audience.Subscribers.Any(subscriber => subscriber.IsDropped)) Serve(new Audience([.. Listening]), _entries.Catalog);
        IsDone |= _audience.Subscribers.Count == 0;
        if (IsDone) return;

        if (Volatile.Read(ref _offer) is { } offer) await ConsiderAsync(offer, cancellation);
        else if (IsSettled) await LookForHostAsync(cancellation);
    }

    private void Serve(Audience audience, params Catalog[] catalogs)
    {
        (_audience, _entries) = (audience, new FeedEntries(audience, SharedCatalog.For(audience, catalogs), Writer));
        Writer.Readers = [.. audience.Subscribers.Select(subscriber => subscriber.Reader)];
    }

    private async ValueTask ConsiderAsync(JoinOffer offer, CancellationToken cancellation)
    {
        var arrived = IsSettled && Position.Of(Point) >= offer.At;
        if (!arrived && !offer.Answer.IsCompleted)
        {
            Alarm = offer.At;
            return;
        }

        Alarm = Position.Last;
        Interlocked.CompareExchange(ref _offer, null, offer);
        if (!offer.TryClaim()) return;

        var answer = JoinAnswer.Missed;
        try
        {
            if (Position.Of(Point) != offer.At) return;
            if (!SharedCatalog.Agree(_entries.Catalog, offer.Catalog))
            {
                answer = JoinAnswer.CatalogsDisagree;
                return;
            }

            // What was read before the guests came is not complete for them.
            if (HasNews) await FlushAsync(cancellation);
            Serve(new Audience([.. _audience.Subscribers, .. offer.Audience.Subscribers]), _entries.Catalog, offer.Catalog);
            NeedsNewReader |= _readerAudience?.Covers(_audience) == false;
            answer = JoinAnswer.Joined;
        }
        finally
        {
            offer.Reply(answer);
        }

        Source.Log.FeedsJoined(Source.Id, Place);
        await FlushAsync(cancellation);
    }

    // Of two feeds that are close, the one ahead waits a moment for the other and then ends.
    private async ValueTask LookForHostAsync(CancellationToken cancellation)
    {
        var (since, here) = (_lookedForHostAt, Position.Of(Point));
        _lookedForHostAt = here;
        if (_hub.Engage(this, other => CanHost(other, since, here)) is not { } host) return;
        try
        {
            if (HasNews) await FlushAsync(cancellation);
            await Writer.DrainAsync();
            var offer = new JoinOffer(here, _audience, _entries.Catalog);
            Volatile.Write(ref host._offer, offer);
            host.Wake();
            await Task.WhenAny(offer.Answer, Task.Delay(OfferLasts, Source.Time, cancellation));
            if (offer.TryClaim()) offer.Reply(JoinAnswer.Missed);

            var answer = await offer.Answer;
            IsDone = answer == JoinAnswer.Joined;
            if (answer == JoinAnswer.CatalogsDisagree) _disagreedAt[host] = Source.Time.GetTimestamp();
        }
        finally
        {
            _hub.Part(this, host);
        }
    }

    private bool CanHost(Feed other, Position since, Position here)
    {
        if (_disagreedAt.TryGetValue(other, out var then) && Source.Time.GetElapsedTime(then) < DisagreementLasts) return false;
        _disagreedAt.Remove(other);
        var theirs = other.Point;
        return other.IsConnected && other.Listening.Any()
            && Position.Of(theirs) >= since && Position.Of(theirs) <= here
            && theirs.Resume?.ServerIdentity == Point.Resume?.ServerIdentity;
    }
}
