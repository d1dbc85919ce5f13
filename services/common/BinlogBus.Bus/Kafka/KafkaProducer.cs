using BinlogBus.Contracts;
using Confluent.Kafka;

namespace BinlogBus.Bus.Kafka;

internal readonly record struct Delivery(long Offset, Error Error);

/// <summary>One librdkafka producer, writing to partition 0.</summary>
internal sealed class KafkaProducer : IDisposable
{
    private readonly TaskCompletionSource _gaveUp = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Lock _gate = new();
    private readonly IProducer<byte[]?, byte[]?> _producer;

    public KafkaProducer(KafkaClients clients) => _producer = clients.Producer(() => _gaveUp.TrySetResult());

    /// <summary>Once this completes, a record under way may never be reported on.</summary>
    public Task GaveUp => _gaveUp.Task;

    /// <summary>Null while the queue is full.</summary>
    public Task<Delivery>? TryProduce(Topic topic, Message<byte[]?, byte[]?> record)
    {
        var delivered = new TaskCompletionSource<Delivery>(TaskCreationOptions.RunContinuationsAsynchronously);
        try
        {
            lock (_gate)
            {
                if (!GaveUp.IsCompleted)
                    _producer.Produce(new TopicPartition(topic.Name, 0), record, report => delivered.SetResult(new(report.Offset.Value, report.Error)));
            }
        }
        catch (KafkaException failure)
        {
            return failure.Error.Code == ErrorCode.Local_QueueFull ? null : Task.FromResult(new Delivery(0, failure.Error));
        }

        return delivered.Task;
    }

    public void Dispose()
    {
        lock (_gate)
            _gaveUp.TrySetResult();
        _producer.Flush(TimeSpan.FromSeconds(1));
        _producer.Dispose();
    }
}
