using BinlogBus.Contracts;
using Confluent.Kafka;

namespace BinlogBus.Bus.Kafka;

/// <summary>Reads all the control topics that a process follows with one consumer, and hands each record to its followers.</summary>
internal sealed class ControlConsumer(KafkaClients clients, TopicAdmin admin) : IAsyncDisposable
{
    // How soon a topic is added while the others are silent.
    private static readonly TimeSpan Slice = TimeSpan.FromMilliseconds(50);

    private readonly Lock _gate = new();
    private readonly Dictionary<string, Tail> _tails = [];
    private Task? _serving;
    private bool _unsettled;
    private int _restarts;
    private volatile bool _closed;

    public async Task<IAsyncEnumerable<BusRecord>> FollowAsync(Topic topic, CancellationToken cancellation)
    {
        var restarts = Volatile.Read(ref _restarts);
        var end = (await admin.GetOffsetsAsync(topic, cancellation)).End;
        Tail? tail;
        ControlFollower follower;
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_closed, this);
            if (!_tails.TryGetValue(topic.Name, out tail))
                (_tails[topic.Name], _unsettled) = (tail = new Tail(topic, end), true);
            tail.Followers.Add(follower = new ControlFollower(restarts == _restarts ? end : 0));
            _serving ??= Task.Factory.StartNew(Serve, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        }

        // The caller may never begin to read.
        var registration = cancellation.Register(Leave);
        return follower.ReadAllAsync(
            () =>
            {
                registration.Unregister();
                Leave();
            },
            cancellation);

        void Leave()
        {
            lock (_gate)
                _unsettled |= tail.Followers.Remove(follower);
        }
    }

    public async ValueTask DisposeAsync()
    {
        Task? serving;
        lock (_gate)
            (_closed, serving) = (true, _serving);
        await (serving ?? Task.CompletedTask);
    }

    private void Serve()
    {
        try
        {
            while (!_closed)
                ReadUntilLoss();
        }
        catch (Exception error)
        {
            // Whoever follows next starts afresh.
            lock (_gate)
            {
                foreach (var tail in _tails.Values)
                    tail.Fail(error);
                _tails.Clear();
                _serving = null;
            }
        }
    }

    // A consumer remembers a topic as missing, so it is replaced. The next goes on from where this one was in each topic.
    private void ReadUntilLoss()
    {
        var lost = false;
        using var consumer = clients.Reader(TopicKind.Control, error =>
            lost |= Doubt(topic => error.Reason.Contains(topic, StringComparison.Ordinal)));
        lock (_gate)
        {
            foreach (var tail in _tails.Values)
                tail.IsAssigned = false;
            _unsettled = true;
        }

        while (!_closed && !lost)
        {
            Settle(consumer);
            try
            {
                if (consumer.Consume(Slice) is { } consumed)
                    Deliver(consumed);
            }
            catch (ConsumeException failure)
            {
                var named = failure.ConsumerRecord?.Topic;
                if (TopicAdmin.SaysGone(failure.Error))
                    lost |= Doubt(topic => named is null || topic == named);
                else if (clients.Refusal(failure.Error, named ?? "a control topic") is { } refusal)
                    Refuse(named, refusal);
                else
                    clients.Complain(failure.Error);
            }
        }
    }

    /// <summary>Has some topics looked up, and made again, before they are read further. False if none is being read.</summary>
    private bool Doubt(Func<string, bool> isMeant)
    {
        lock (_gate)
        {
            var doubted = _tails.Values.Where(tail => tail.IsAssigned && isMeant(tail.Topic.Name)).ToList();
            foreach (var tail in doubted)
            {
                admin.Forget(tail.Topic);
                tail.Exists = admin.EnsureAsync(tail.Topic, CancellationToken.None);
            }

            return doubted.Count > 0;
        }
    }

    private void Refuse(string? topic, BusException refusal)
    {
        lock (_gate)
        {
            foreach (var tail in _tails.Values.Where(tail => topic is null || tail.Topic.Name == topic))
                tail.Fail(refusal);
            _unsettled = true;
        }
    }

    private void Settle(IConsumer<byte[]?, byte[]?> consumer)
    {
        List<TopicPartition> dropped = [];
        List<Tail> added = [];
        lock (_gate)
        {
            if (!_unsettled)
                return;
            _unsettled = false;
            foreach (var (name, tail) in _tails)
            {
                if (tail.Exists.Exception?.InnerException is { } refusal)
                    tail.Fail(refusal);
                if (tail.Followers.Count == 0)
                {
                    _tails.Remove(name);
                    if (tail.IsAssigned)
                        dropped.Add(new TopicPartition(name, 0));
                }
                else if (!tail.Exists.IsCompletedSuccessfully)
                {
                    _unsettled = true;
                }
                else if (!tail.IsAssigned)
                {
                    tail.IsAssigned = true;
                    added.Add(tail);
                }
            }
        }

        if (dropped.Count > 0)
            consumer.IncrementalUnassign(dropped);
        foreach (var tail in added)
            consumer.StartReading(tail.Topic.Name, tail.Next);
    }

    private void Deliver(ConsumeResult<byte[]?, byte[]?> consumed)
    {
        lock (_gate)
        {
            if (_tails.GetValueOrDefault(consumed.Topic) is not { IsAssigned: true } tail)
                return;
            if (consumed.Offset.Value < tail.Next)
            {
                _restarts++;
                tail.Followers.ForEach(follower => follower.StartOver());
            }

            tail.Next = consumed.Offset.Value + 1;
            if (tail.Messages.Add(consumed) is { } record)
                tail.Followers.ForEach(follower => follower.Offer(record));
        }
    }

    private sealed class Tail(Topic topic, long next)
    {
        public Topic Topic => topic;

        public long Next { get; set; } = next;

        public Task Exists { get; set; } = Task.CompletedTask;

        public bool IsAssigned { get; set; }

        public Reassembler Messages { get; } = new();

        public List<ControlFollower> Followers { get; } = [];

        public void Fail(Exception error)
        {
            Followers.ForEach(follower => follower.Fail(error));
            Followers.Clear();
        }
    }
}
