using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Progress;

namespace BinlogBus.Sink.Streams;

/// <summary>One task's way to its source's capture.</summary>
internal sealed class CaptureLink(ServiceContext context, string task, string source, string selection)
{
    public DateTimeOffset Now => context.Time.GetUtcNow();

    public Topic Binlog { get; } = context.Bus.Topics.Binlog(source);

    public Topic Snapshot { get; } = context.Bus.Topics.Snapshot(source);

    public static string NewId(string prefix) => $"{prefix}:{Guid.NewGuid():N}";

    /// <summary>A feed's request id begins with its generation.</summary>
    public static bool IsFeed(FeedReader reader, string subscription, uint sinceGeneration) =>
        reader.Subscription == subscription
        && uint.TryParse(reader.RequestId.Split(':')[0], out var generation)
        && generation >= sinceGeneration;

    public TrackReader Read(Bookmark from, Func<FeedReader, bool> isMine) => new(context, Binlog, from, isMine);

    public Task SendAsync(string id, CaptureRequest request, CancellationToken cancellation)
    {
        (request.FormatVersion, request.Id, request.Task, request.Selection) = (Topics.FormatVersion, id, task, selection);
        return context.Bus.PublishAsync(context.Bus.Topics.Requests(source), request, cancellation);
    }

    public async Task<long> EndOfAsync(Topic topic, CancellationToken cancellation) =>
        (await context.Bus.GetOffsetsAsync(topic, cancellation)).End;
}
