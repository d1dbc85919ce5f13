using System.Collections.Concurrent;
using System.Text;
using BinlogBus.Contracts;
using Confluent.Kafka;
using Google.Protobuf;
using Google.Protobuf.Reflection;

namespace BinlogBus.Bus.Kafka;

/// <summary>Frames and cuts messages, and hands them to one producer in the order of the calls.</summary>
internal sealed class KafkaPublisher(KafkaClients clients, TopicAdmin admin, Topics topics, SchemaRegistrar? registrar) : IDisposable
{
    private static readonly TimeSpan QueuePause = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(200);

    // A semaphore wakes its asynchronous waiters in the order in which they came.
    private readonly ConcurrentDictionary<string, SemaphoreSlim> _turns = new();
    private readonly Lock _gate = new();
    private KafkaProducer _producer = new(clients, admin);
    private bool _disposed;

    public async Task<OffsetRange> PublishAsync(Topic topic, IMessage? message, Envelope envelope, CancellationToken cancellation)
    {
        var value = Serialize(message);
        var file = message?.Descriptor.File;
        Header[] headers = [.. (envelope.Headers ?? [])
            .Select(header => new Header(header.Key, Encoding.UTF8.GetBytes(header.Value)))];
        while (true)
        {
            var (producer, sent) = await EnqueueAsync(topic, file, value, envelope.Key, headers, cancellation);
            var delivered = Task.WhenAll(sent);
            if (await Task.WhenAny(delivered, producer.GaveUp).WaitAsync(cancellation) != delivered)
                continue;
            var deliveries = await delivered;
            if (Array.Find(deliveries, delivery => delivery.Error.IsError).Error is not { } error)
                return new(deliveries[0].Offset, deliveries[^1].Offset + 1);
            if (clients.Refusal(error, topic.Name) is { } refusal)
                throw refusal;
            if (TopicAdmin.SaysGone(error))
            {
                // The producer remembers the topic as missing for minutes, so it is not used again.
                admin.Forget(topic);
                await admin.EnsureAsync(topic, cancellation);
                producer.GiveUp();
            }
            else
            {
                clients.Complain(error);
            }

            await Task.Delay(RetryPause, cancellation);
        }
    }

    public void Dispose()
    {
        lock (_gate)
            _disposed = true;
        _producer.Dispose();
    }

    private byte[]? Serialize(IMessage? message)
    {
        if (message is null)
            return null;
        var prefix = registrar is null ? [] : ConfluentFraming.PrefixOf(message.Descriptor);
        var size = (long)prefix.Length + message.CalculateSize();
        if (size is < 0 or > (long)Fragment.MaxCount * Fragment.Bytes)
            throw new BusException("A message is larger than the 2 GiB that the bus carries. Leave its table out of the task.");
        var value = GC.AllocateUninitializedArray<byte>((int)size);
        prefix.CopyTo(value, 0);
        message.WriteTo(value.AsSpan(prefix.Length));
        return value;
    }

    private async Task<(KafkaProducer Producer, List<Task<Delivery>> Sent)> EnqueueAsync(
        Topic topic, FileDescriptor? file, byte[]? value, string? key, Header[] headers, CancellationToken cancellation)
    {
        var turn = _turns.GetOrAdd(topic.Name, _ => new SemaphoreSlim(1));
        await turn.WaitAsync(cancellation);
        try
        {
            await admin.EnsureAsync(topic, cancellation);
            if (registrar is not null && file is not null)
            {
                var schemaId = await registrar.IdOfAsync(topic, file, cancellation);
                ConfluentFraming.SetId(value, schemaId);
            }

            var producer = CurrentProducer();
            var sent = new List<Task<Delivery>>();
            foreach (var record in Cut(topic, value, key, headers))
            {
                Task<Delivery>? delivery;
                while ((delivery = producer.TryProduce(topic, record)) is null)
                    await Task.Delay(QueuePause, cancellation);
                sent.Add(delivery);
            }

            return (producer, sent);
        }
        finally
        {
            turn.Release();
        }
    }

    private IEnumerable<Message<byte[]?, byte[]?>> Cut(Topic topic, byte[]? value, string? key, Header[] headers)
    {
        if (value is null || value.Length <= Fragment.Bytes)
        {
            yield return Record(key, value, headers);
            yield break;
        }

        var id = (ulong)Random.Shared.NextInt64();
        var count = (value.Length - 1) / Fragment.Bytes + 1;
        for (var index = 0; index < count; index++)
        {
            // Compaction must keep every fragment, and a later message must replace the last. Config that is half
            // written must not replace any fragment of the entry before it.
            var fragment = new Fragment(id, index, count);
            var ownKey = key is null || fragment.IsLast ? key : topic == topics.Config ? $"{key}#{id:x16}/{index}" : $"{key}#{index}";
            var start = index * Fragment.Bytes;
            var piece = value[start..(fragment.IsLast ? value.Length : start + Fragment.Bytes)];
            yield return Record(ownKey, piece, [.. headers, new(Fragment.Header, fragment.ToHeader())]);
        }
    }

    private static Message<byte[]?, byte[]?> Record(string? key, byte[]? value, Header[] headers)
    {
        Message<byte[]?, byte[]?> record = new() { Key = key is null ? null : Encoding.UTF8.GetBytes(key), Value = value, Headers = [] };
        foreach (var header in headers)
            record.Headers.Add(header);
        return record;
    }

    // A producer gives up for good when it can no longer vouch for the order, or has lost a topic.
    private KafkaProducer CurrentProducer()
    {
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            if (_producer.GaveUp.IsCompleted)
            {
                _ = Task.Run(_producer.Dispose);
                _producer = new KafkaProducer(clients, admin, _producer);
            }

            return _producer;
        }
    }
}
