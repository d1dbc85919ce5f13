using BinlogBus.Contracts;
using Confluent.Kafka;

namespace BinlogBus.Bus.Kafka;

internal readonly record struct Delivery(long Offset, Error Error);

/// <summary>One librdkafka producer, writing to partition 0.</summary>
internal sealed class KafkaProducer : IDisposable
{
    private static readonly TimeSpan LookEvery = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan FirstPatience = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan LongestPatience = TimeSpan.FromSeconds(60);

    private readonly TaskCompletionSource _gaveUp = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Lock _gate = new();
    private readonly Dictionary<Topic, (int Count, long MovedAt)> _underWay = [];
    private readonly IProducer<byte[]?, byte[]?> _producer;
    private readonly TimeSpan _patience;
    private readonly long _madeAt = Environment.TickCount64;
    private volatile bool _stalled;

    public KafkaProducer(KafkaClients clients, TopicAdmin admin, KafkaProducer? former = null)
    {
        // A link that is only slow must get its records through in the end.
        _patience = former is { _stalled: true } && Since(former._madeAt) < 5 * former._patience
            ? TimeSpan.FromTicks(Math.Min(2 * former._patience.Ticks, LongestPatience.Ticks))
            : FirstPatience;
        _producer = clients.Producer(GiveUp);
        _ = WatchAsync(admin);
    }

    /// <summary>Once this completes, a record under way may never be reported on.</summary>
    public Task GaveUp => _gaveUp.Task;

    public void GiveUp() => _gaveUp.TrySetResult();

    /// <summary>Null while the queue is full.</summary>
    public Task<Delivery>? TryProduce(Topic topic, Message<byte[]?, byte[]?> record)
    {
        var delivered = new TaskCompletionSource<Delivery>(TaskCreationOptions.RunContinuationsAsynchronously);
        try
        {
            lock (_gate)
            {
                if (!GaveUp.IsCompleted)
                {
                    _producer.Produce(new TopicPartition(topic.Name, 0), record, Report);
                    _underWay[topic] = _underWay.TryGetValue(topic, out var sent)
                        ? (sent.Count + 1, sent.MovedAt) : (1, Environment.TickCount64);
                }
            }
        }
        catch (KafkaException failure)
        {
            return failure.Error.Code == ErrorCode.Local_QueueFull ? null : Task.FromResult(new Delivery(0, failure.Error));
        }

        return delivered.Task;

        void Report(DeliveryReport<byte[]?, byte[]?> report)
        {
            lock (_gate)
            {
                if (_underWay.Remove(topic, out var sent) && sent.Count > 1)
                    _underWay[topic] = (sent.Count - 1, Environment.TickCount64);
            }

            delivered.SetResult(new(report.Offset.Value, report.Error));
        }
    }

    public void Dispose()
    {
        // What a replaced producer holds is sent again by the next, and must not arrive after later records.
        bool wasInUse;
        lock (_gate)
            wasInUse = _gaveUp.TrySetResult();
        if (wasInUse)
            _producer.Flush(TimeSpan.FromSeconds(1));
        _producer.Dispose();
    }

    private static TimeSpan Since(long tick) => TimeSpan.FromMilliseconds(Environment.TickCount64 - tick);

    // librdkafka can keep the records of a deleted topic for good, with no report and no error.
    private async Task WatchAsync(TopicAdmin admin)
    {
        while (!await ChangeSignal.WaitAsync(GaveUp, LookEvery, CancellationToken.None))
        {
            if (FindStall() is not var (topic, movedAt))
                continue;

            // This lasts as long as an outage does, which is no fault of the producer.
            admin.Forget(topic);
            await Task.WhenAny(admin.EnsureAsync(topic, CancellationToken.None), GaveUp);
            await ChangeSignal.WaitAsync(GaveUp, _patience, CancellationToken.None);
            lock (_gate)
                _stalled = _underWay.TryGetValue(topic, out var sent) && sent.MovedAt == movedAt;
            if (_stalled)
                GiveUp();
        }
    }

    private (Topic Topic, long MovedAt)? FindStall()
    {
        lock (_gate)
        {
            foreach (var (topic, sent) in _underWay)
            {
                if (Since(sent.MovedAt) > _patience)
                    return (topic, sent.MovedAt);
            }
        }

        return null;
    }
}
