using BinlogBus.Bus;
using BinlogBus.Contracts;
using Google.Protobuf;

namespace BinlogBus.Capture;

/// <summary>One writer's publishes to a topic. Only a few are under way at once, so a slow bus slows the writer.</summary>
internal sealed class Outbox(IBus bus, Topic topic, int limit)
{
    private readonly Queue<Task<OffsetRange>> _underWay = new();

    /// <summary>Waits until there is room for one more publish, and throws if an earlier one failed.</summary>
    public async ValueTask MakeRoomAsync()
    {
        while (_underWay.TryPeek(out var oldest) && (oldest.IsCompleted || _underWay.Count >= limit))
        {
            await _underWay.Dequeue();
        }
    }

    /// <summary>The message's buffers may be used again as soon as this returns.</summary>
    public Task<OffsetRange> Send(IMessage message, Envelope envelope, CancellationToken cancellation)
    {
        var publish = bus.PublishAsync(topic, message, envelope, cancellation);
        _underWay.Enqueue(publish);
        return publish;
    }

    public async Task DrainAsync()
    {
        while (_underWay.TryDequeue(out var oldest)) await oldest;
    }
}
