using BinlogBus.Contracts;

namespace BinlogBus.Bus.Kafka;

/// <summary>Keeps a few connected consumers, so that a new reader costs no handshake.</summary>
internal sealed class ConsumerPool(KafkaClients clients) : IAsyncDisposable
{
    private const int MaxIdle = 8;

    private readonly Lock _gate = new();
    private readonly List<(TopicKind Kind, ConsumerThread Thread)> _idle = [];
    private readonly List<Task> _leaving = [];
    private bool _closed;

    public ConsumerThread Rent(TopicKind kind)
    {
        lock (_gate)
        {
            if (_idle.FindIndex(idle => idle.Kind == kind) is >= 0 and var index)
            {
                var thread = _idle[index].Thread;
                _idle.RemoveAt(index);
                return thread;
            }
        }

        return new ConsumerThread(clients, kind);
    }

    public void Return(TopicKind kind, ConsumerThread thread)
    {
        lock (_gate)
        {
            _leaving.RemoveAll(task => task.IsCompleted);
            _leaving.Add(Task.Run(() => KeepOrCloseAsync(kind, thread)));
        }
    }

    public async ValueTask DisposeAsync()
    {
        Task[] ending;
        lock (_gate)
        {
            _closed = true;
            ending = [.. _leaving, .. _idle.Select(idle => idle.Thread.CloseAsync())];
            _idle.Clear();
        }

        await Task.WhenAll(ending);
    }

    private async Task KeepOrCloseAsync(TopicKind kind, ConsumerThread thread)
    {
        Task unassigned = thread.RunAsync(() =>
        {
            thread.Consumer.Unassign();
            return true;
        });
        await unassigned.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (_gate)
        {
            if (!_closed && _idle.Count < MaxIdle && unassigned.IsCompletedSuccessfully)
            {
                _idle.Add((kind, thread));
                return;
            }
        }

        await thread.CloseAsync();
    }
}
