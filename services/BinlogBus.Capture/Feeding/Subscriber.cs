using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Capture.Feeding;

/// <summary>One <see cref="FeedRequest"/> that is being served, by whichever feed.</summary>
internal sealed class Subscriber(CaptureRequest request)
{
    private volatile bool _dropped;

    public FeedReader Reader { get; } = new() { Subscription = request.Feed.Subscription, RequestId = request.Id };

    public string Task { get; } = request.Task;

    public string SelectionText { get; } = request.Selection;

    public TableSelection Selection { get; } = TableSelection.Parse(request.Selection);

    /// <summary>Its feed lets go of it when it next wakes.</summary>
    public bool IsDropped => _dropped;

    public void Drop() => _dropped = true;
}

/// <summary>The subscribers of one feed, and what they want between them. It never changes.</summary>
internal sealed class Audience(IReadOnlyList<Subscriber> subscribers)
{
    public IReadOnlyList<Subscriber> Subscribers => subscribers;

    public bool Wants(TableName table) => subscribers.Any(subscriber => subscriber.Selection.Wants(table));

    public bool Tracks(string database) => subscribers.Any(subscriber => subscriber.Selection.Tracks(database));

    /// <summary>Whether it is certain that the other wants nothing more than this.</summary>
    public bool Covers(Audience other) =>
        other.Subscribers.All(theirs => subscribers.Any(ours => ours.SelectionText == theirs.SelectionText));
}
