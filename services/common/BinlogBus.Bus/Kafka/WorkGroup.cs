using System.Runtime.CompilerServices;
using System.Threading.Channels;
using BinlogBus.Contracts;
using Confluent.Kafka;

namespace BinlogBus.Bus.Kafka;

/// <summary>
/// Membership of a role's consumer group. Its topic holds no records: the partitions stand for shares of the work.
/// Work goes on through a rebalance, which is safe because the target fences a worker that has been replaced.
/// </summary>
internal sealed class WorkGroup
{
    private const long RebalancePatienceMs = 10_000;

    private readonly Channel<HashSet<int>> _shares = Channel.CreateUnbounded<HashSet<int>>();
    private long? _revokedAt;

    public static async IAsyncEnumerable<WorkShare> JoinAsync(
        Topic topic, int wanted, KafkaClients clients, TopicAdmin admin, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var count = await admin.EnsureAsync(topic, cancellation, wanted);
        var group = new WorkGroup();
        using var leave = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var member = Task.Factory.StartNew(
            () => group.Serve(topic, wanted, clients, admin, leave.Token),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default);
        try
        {
            WorkShare? last = null;
            await foreach (var partitions in group._shares.Reader.ReadAllAsync(cancellation))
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

    private void Serve(Topic topic, int wanted, KafkaClients clients, TopicAdmin admin, CancellationToken leave)
    {
        try
        {
            using var consumer = clients.GroupMember(topic.Name, _ => MakeAgain(), SetHandlers);
            consumer.Subscribe(topic.Name);
            while (!leave.IsCancellationRequested)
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
                        MakeAgain();
                    else
                        clients.Complain(failure.Error);
                }

                if (Environment.TickCount64 - _revokedAt > RebalancePatienceMs)
                    Share([]);
            }

            consumer.Close();
        }
        catch (Exception error)
        {
            _shares.Writer.TryComplete(error);
        }

        void MakeAgain()
        {
            admin.Forget(topic);
            _ = admin.EnsureAsync(topic, leave, wanted);
        }
    }

    private void SetHandlers(ConsumerBuilder<byte[]?, byte[]?> builder) => builder
        .SetPartitionsAssignedHandler((_, assigned) =>
        {
            Share([.. assigned.Select(partition => partition.Partition.Value)]);

            // There is nothing to fetch.
            return [];
        })
        .SetPartitionsRevokedHandler((_, _) => { _revokedAt = Environment.TickCount64; })
        .SetPartitionsLostHandler((_, _) => Share([]));

    private void Share(HashSet<int> partitions)
    {
        _revokedAt = null;
        _shares.Writer.TryWrite(partitions);
    }
}
