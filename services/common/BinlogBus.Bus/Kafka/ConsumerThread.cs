using System.Collections.Concurrent;
using BinlogBus.Contracts;
using Confluent.Kafka;

namespace BinlogBus.Bus.Kafka;

/// <summary>A consumer and the thread on which it may block, since librdkafka has no asynchronous read.</summary>
internal sealed class ConsumerThread
{
    private readonly BlockingCollection<Action> _work = [];
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly ConcurrentQueue<string> _losses = new();

    public ConsumerThread(KafkaClients clients, TopicKind kind)
    {
        Consumer = clients.Reader(kind, error => _losses.Enqueue(error.Reason));
        new Thread(Serve, maxStackSize: 512 << 10) { IsBackground = true, Name = "kafka reader" }.Start();
    }

    public IConsumer<byte[]?, byte[]?> Consumer { get; }

    /// <summary>Whether the consumer has said, since this was last asked, that the topic is gone. It may have read others before.</summary>
    public bool HasLost(Topic topic)
    {
        while (_losses.TryDequeue(out var reason))
        {
            if (reason.Contains(topic.Name, StringComparison.Ordinal))
                return true;
        }

        return false;
    }

    public Task<T> RunAsync<T>(Func<T> work)
    {
        var done = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        _work.Add(() =>
        {
            try
            {
                done.SetResult(work());
            }
            catch (Exception error)
            {
                done.SetException(error);
            }
        });
        return done.Task;
    }

    /// <summary>Ends the thread and the consumer, after the work that is queued.</summary>
    public Task CloseAsync()
    {
        _work.CompleteAdding();
        return _ended.Task;
    }

    private void Serve()
    {
        foreach (var work in _work.GetConsumingEnumerable())
            work();
        Consumer.Dispose();
        _ended.SetResult();
    }
}
