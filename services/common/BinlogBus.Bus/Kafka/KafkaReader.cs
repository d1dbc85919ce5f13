using System.Diagnostics;
using BinlogBus.Contracts;
using Confluent.Kafka;

namespace BinlogBus.Bus.Kafka;

/// <summary>Reads partition 0 of a topic. It takes a consumer at its first read, and librdkafka bounds the prefetch.</summary>
internal sealed class KafkaReader(Topic topic, long start, KafkaClients clients, TopicAdmin admin, ConsumerPool pool) : IBusReader
{
    // How soon a blocked read notices that it was cancelled.
    private static readonly TimeSpan Slice = TimeSpan.FromMilliseconds(100);

    private readonly Reassembler _messages = new();
    private ConsumerThread? _thread;
    private long _next = Math.Max(start, 0);
    private bool _assigned;
    private volatile bool _disposed;

    public void Seek(long offset)
    {
        if (offset == _next)
            return;
        (_next, _assigned) = (Math.Max(offset, 0), false);
        _messages.Clear();
    }

    public async ValueTask<BusRecord?> ReadAsync(TimeSpan wait, CancellationToken cancellation)
    {
        var began = Stopwatch.GetTimestamp();
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            ObjectDisposedException.ThrowIf(_disposed, this);
            if (!_assigned && !await AssignAsync(WaitTime.Left(wait, began) ?? TimeSpan.Zero, cancellation))
                return null;
            try
            {
                if (Take(TimeSpan.Zero, began, cancellation) is { } ready)
                    return ready;
                if (WaitTime.Left(wait, began) is null)
                    return null;
                if (await _thread!.RunAsync(() => Take(wait, began, cancellation)) is { } record)
                    return record;
            }
            catch (ConsumeException failure)
            {
                if (clients.Refusal(failure.Error, topic.Name) is { } refusal)
                    throw refusal;
                if (TopicAdmin.SaysGone(failure.Error))
                    StartOver();
                else
                    clients.Complain(failure.Error);
            }
        }
    }

    public void Dispose()
    {
        _disposed = true;
        Release();
    }

    private async ValueTask<bool> AssignAsync(TimeSpan wait, CancellationToken cancellation)
    {
        var ensured = admin.EnsureAsync(topic, CancellationToken.None);
        if (!await ChangeSignal.WaitAsync(ensured, wait, cancellation))
            return false;
        await ensured;
        _thread?.Consumer.Unassign();
        _thread ??= pool.Rent(topic.Kind);
        _thread.Consumer.StartReading(topic.Name, _next);
        _assigned = true;
        return true;
    }

    private BusRecord? Take(TimeSpan wait, long began, CancellationToken cancellation)
    {
        while (!cancellation.IsCancellationRequested && _thread is { } thread)
        {
            var left = WaitTime.Left(wait, began);
            var slice = left is null ? TimeSpan.Zero : left > TimeSpan.Zero && left < Slice ? left.Value : Slice;
            if (thread.Consumer.Consume(slice) is not { } consumed)
            {
                if (thread.HasLost(topic))
                    throw new ConsumeException(null, new Error(ErrorCode.UnknownTopicOrPart));
                if (left is null)
                    break;
            }
            else if (consumed.Topic == topic.Name && Accept(consumed) is { } record)
            {
                return record;
            }
        }

        return null;
    }

    private BusRecord? Accept(ConsumeResult<byte[]?, byte[]?> consumed)
    {
        _next = consumed.Offset.Value + 1;
        return _messages.Add(consumed);
    }

    // The consumer remembers the topic as missing, so it is not used again. A broker that is starting can deny a topic
    // that it has, so the place is kept wherever a missed record is noticed or repeated.
    private void StartOver()
    {
        admin.Forget(topic);
        _ = Interlocked.Exchange(ref _thread, null)?.CloseAsync();
        _assigned = false;
        if (topic.Kind == TopicKind.Compacted)
        {
            _next = 0;
            _messages.Clear();
        }
    }

    private void Release()
    {
        if (Interlocked.Exchange(ref _thread, null) is { } thread)
            pool.Return(topic.Kind, thread);
    }
}
