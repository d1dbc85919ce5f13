using System.Runtime.CompilerServices;
using System.Threading.Channels;
using BinlogBus.Contracts;
using Confluent.Kafka;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Bus.Kafka;

/// <summary>
/// Membership of a role's consumer group. Its topic holds no records: the partitions stand for shares of the work.
/// Work goes on through a rebalance, which is safe because the target fences a worker that has been replaced.
/// </summary>
internal sealed class WorkGroup(Topic topic, int wanted, KafkaClients clients, TopicAdmin admin, Func<bool> isWorkUnattended, ILogger log)
{
    private const long LookEveryMs = 1000;
    private const int MostDoublings = 5;

    private readonly Channel<HashSet<int>> _shares = Channel.CreateUnbounded<HashSet<int>>();
    private long? _rebalancingSince;
    private long _attendedAt;
    private bool _hasShare;

    // Joining afresh moves work, so each time that it has not helped, the wait for the next is doubled.
    private int _doublings;

    public async IAsyncEnumerable<WorkShare> JoinAsync([EnumeratorCancellation] CancellationToken cancellation)
    {
        var count = await admin.EnsureAsync(topic, cancellation, wanted);
        using var leave = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var member = Task.Factory.StartNew(
            () => Serve(leave.Token), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        try
        {
            WorkShare? last = null;
            await foreach (var partitions in _shares.Reader.ReadAllAsync(cancellation))
            {
                // Partitions may have been added since, and every worker must count the same.
                if (partitions.Count > 0)
                {
                    admin.Forget(topic);
                    count = await admin.EnsureAsync(topic, cancellation, wanted);
                }

                if (last is null || last.PartitionCount != count || !last.Partitions.SetEquals(partitions))
                    yield return last = new WorkShare(count, partitions);
            }
        }
        finally
        {
            await leave.CancelAsync();
            await member.WaitAsync(TimeSpan.FromSeconds(3), CancellationToken.None).ConfigureAwait(
                ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private void Serve(CancellationToken leave)
    {
        try
        {
            while (!leave.IsCancellationRequested)
                ServeUntilStuck(leave);
        }
        catch (Exception error)
        {
            _shares.Writer.TryComplete(error);
        }
    }

    // A broker with KAFKA-9752 never expires a member that died while it joined. As the leader that one stalls the rebalance,
    // and otherwise it is given work. Joining as a new member starts another rebalance, which drops it.
    private void ServeUntilStuck(CancellationToken leave)
    {
        long sessionMs = clients.SessionMs, keepsWorkMs = Math.Max(sessionMs + (4 * LookEveryMs), 10_000);
        using var consumer = clients.GroupMember(topic.Name, _ => MakeAgain(leave), SetHandlers);
        _rebalancingSince = Environment.TickCount64;
        consumer.Subscribe(topic.Name);
        while (!leave.IsCancellationRequested)
        {
            Poll(consumer, leave);
            if (Environment.TickCount64 - _rebalancingSince > keepsWorkMs)
                GiveUpWork();
            if (!IsStuck(sessionMs))
                continue;
            log.JoiningAfresh(topic.Name, _rebalancingSince is null ? "no worker reports some of the work" : "it deals out no work");
            _doublings = Math.Min(_doublings + 1, MostDoublings);
            return;
        }

        consumer.Close();
    }

    // A sound broker ends a rebalance within two sessions, and begins one within a session of a death.
    private bool IsStuck(long sessionMs)
    {
        var now = Environment.TickCount64;
        if (_rebalancingSince is { } since)
            return now - since > Math.Max((2 * sessionMs) + LookEveryMs, 13_000) << _doublings;
        if (now - _attendedAt > LookEveryMs && !isWorkUnattended())
            (_attendedAt, _doublings) = (now, 0);
        return now - _attendedAt > (sessionMs + (2 * LookEveryMs)) << _doublings;
    }

    private void Poll(IConsumer<byte[]?, byte[]?> consumer, CancellationToken leave)
    {
        try
        {
            consumer.Consume(TimeSpan.FromMilliseconds(200));
        }
        catch (ConsumeException failure)
        {
            if (clients.Refusal(failure.Error, topic.Name) is { } refusal)
                throw refusal;
            if (TopicAdmin.SaysGone(failure.Error))
                MakeAgain(leave);
            else
                clients.Complain(failure.Error);
        }
    }

    private void MakeAgain(CancellationToken leave)
    {
        admin.Forget(topic);
        _ = admin.EnsureAsync(topic, leave, wanted);
    }

    private void SetHandlers(ConsumerBuilder<byte[]?, byte[]?> builder) => builder
        .SetPartitionsAssignedHandler((_, assigned) =>
        {
            (_rebalancingSince, _attendedAt, _hasShare) = (null, Environment.TickCount64, true);
            _shares.Writer.TryWrite([.. assigned.Select(partition => partition.Partition.Value)]);

            // There is nothing to fetch.
            return [];
        })
        .SetPartitionsRevokedHandler((_, _) => { _rebalancingSince = Environment.TickCount64; })
        .SetPartitionsLostHandler((_, _) =>
        {
            _rebalancingSince = Environment.TickCount64;
            GiveUpWork();
        });

    private void GiveUpWork()
    {
        if (_hasShare)
            _shares.Writer.TryWrite([]);
        _hasShare = false;
    }
}
