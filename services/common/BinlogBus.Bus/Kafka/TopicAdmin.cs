using System.Collections.Concurrent;
using System.Globalization;
using BinlogBus.Contracts;
using Confluent.Kafka;
using Confluent.Kafka.Admin;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Bus.Kafka;

/// <summary>Makes or checks each topic on its first use, and reads its offsets. While Kafka is down, it waits.</summary>
internal sealed class TopicAdmin(KafkaClients clients, Topics topics, ILogger log, CancellationToken closing) : IAsyncDisposable
{
    private static readonly TimeSpan RequestTimeout = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(200);

    private readonly ConcurrentDictionary<string, Lazy<Task<int>>> _known = new();
    private readonly IAdminClient _admin = clients.Admin(autoCreates: false);
    private readonly Lazy<IAdminClient> _autoCreator = new(() => clients.Admin(autoCreates: true));
    private readonly SemaphoreSlim _blockingCalls = new(4);
    private int _brokers;

    /// <summary>The topic's partition count, once it exists.</summary>
    public Task<int> EnsureAsync(Topic topic, CancellationToken cancellation, int partitions = 1)
    {
        var known = _known.GetOrAdd(topic.Name, _ => new(() => Task.Run(() => PrepareAsync(topic, partitions), closing)));
        if (known.Value.IsFaulted)
            _known.TryRemove(new(topic.Name, known));
        return known.Value.WaitAsync(cancellation);
    }

    public static bool SaysGone(Error error) => error.Code
        is ErrorCode.UnknownTopicOrPart or ErrorCode.Local_UnknownTopic or ErrorCode.Local_UnknownPartition or ErrorCode.UnknownTopicId;

    /// <summary>Makes the next use look again.</summary>
    public void Forget(Topic topic)
    {
        if (_known.TryGetValue(topic.Name, out var known) && known.Value.IsCompleted)
            _known.TryRemove(new(topic.Name, known));
    }

    public async Task<OffsetRange> GetOffsetsAsync(Topic topic, CancellationToken cancellation)
    {
        while (true)
        {
            await EnsureAsync(topic, cancellation);
            try
            {
                var first = await ListOffsetAsync(topic, OffsetSpec.Earliest()).WaitAsync(cancellation);
                return new(first, await ListOffsetAsync(topic, OffsetSpec.Latest()).WaitAsync(cancellation));
            }
            catch (KafkaException failure)
            {
                var error = (failure as ListOffsetsException)?.Result.ResultInfos.FirstOrDefault()?.TopicPartitionOffsetError.Error
                    ?? failure.Error;
                if (clients.Refusal(error, topic.Name) is { } refusal)
                    throw refusal;

                // A missing topic can also show as a timeout, so any failure has it looked up again.
                Forget(topic);
                await Task.Delay(RetryPause, cancellation);
            }
        }
    }

    public async ValueTask DisposeAsync()
    {
        // A handle must outlive the calls that block on it.
        await Task.WhenAll(_known.Values.Select(known => (Task)known.Value)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _admin.Dispose();
        if (_autoCreator.IsValueCreated)
            _autoCreator.Value.Dispose();
        _blockingCalls.Dispose();
    }

    private async Task<long> ListOffsetAsync(Topic topic, OffsetSpec spec)
    {
        var result = await _admin.ListOffsetsAsync(
            [new TopicPartitionOffsetSpec { TopicPartition = new(topic.Name, 0), OffsetSpec = spec }],
            new ListOffsetsOptions { RequestTimeout = RequestTimeout });
        return result.ResultInfos[0].TopicPartitionOffsetError.Offset.Value;
    }

    private async Task<int> PrepareAsync(Topic topic, int partitions)
    {
        var autoCreates = false;
        for (var attempt = 1; ; attempt++)
        {
            try
            {
                await ProbeClusterAsync(topic);
                var found = (await LookUpAsync(autoCreates || clients.IsMock ? _autoCreator.Value : _admin, topic)).Topics[0];
                if (!found.Error.IsError && found.Partitions.Count > 0)
                {
                    if (!clients.IsMock)
                        await CheckAsync(topic, found.Partitions.Count, partitions);
                    return found.Partitions.Count;
                }

                if (clients.Refusal(found.Error, topic.Name) is { } refusal)
                    throw refusal;
                if (found.Error.Code == ErrorCode.UnknownTopicOrPart && !clients.IsMock)
                {
                    if (autoCreates && attempt > 10)
                    {
                        throw new BusException(
                            $"Topic {topic} does not exist and Kafka will not make it. "
                            + "Create it as docs/operating.md says, or allow this user to create topics.");
                    }

                    autoCreates = autoCreates || !await TryCreateAsync(topic, partitions);
                }
            }
            catch (KafkaException failure)
            {
                clients.Complain(failure.Error);
            }

            // A topic that is being made is soon there.
            await Task.Delay(autoCreates ? RetryPause : RetryPause * Math.Min(attempt / 10.0, 1), closing);
        }
    }

    // A request for the mock's controller only times out. One for a broker's settings is refused at once.
    private async Task ProbeClusterAsync(Topic topic)
    {
        if (Volatile.Read(ref _brokers) > 0)
            return;
        var brokers = (await LookUpAsync(_admin, topic)).Brokers;
        try
        {
            await _admin.DescribeConfigsAsync(
                [new ConfigResource { Type = ResourceType.Broker, Name = brokers[0].BrokerId.ToString(CultureInfo.InvariantCulture) }],
                new DescribeConfigsOptions { RequestTimeout = RequestTimeout }).WaitAsync(closing);
        }
        catch (KafkaException failure) when (failure.Error.Code is not (ErrorCode.Local_TimedOut or ErrorCode.Local_Transport))
        {
            clients.IsMock = failure.Error.Code == ErrorCode.Local_UnsupportedFeature;
        }

        Volatile.Write(ref _brokers, brokers.Count);
    }

    private async Task<Metadata> LookUpAsync(IAdminClient admin, Topic topic)
    {
        await _blockingCalls.WaitAsync(closing);
        try
        {
            return await Task.Factory.StartNew(
                () => admin.GetMetadata(topic.Name, RequestTimeout), closing, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        }
        finally
        {
            _blockingCalls.Release();
        }
    }

    /// <summary>False if this broker or user cannot create topics.</summary>
    private async Task<bool> TryCreateAsync(Topic topic, int partitions)
    {
        var specification = new TopicSpecification
        {
            Name = topic.Name,
            NumPartitions = partitions,
            ReplicationFactor = clients.Settings.ReplicationFactor ?? (short)Math.Clamp(_brokers, 1, 3),
            Configs = TopicPolicy.SettingsOf(topic.Kind, clients.Settings.Retention),
        };
        try
        {
            await _admin.CreateTopicsAsync([specification],
                new CreateTopicsOptions { RequestTimeout = 4 * RequestTimeout, OperationTimeout = 3 * RequestTimeout })
                .WaitAsync(closing);
            log.TopicCreated(topic.Name);
            return true;
        }
        catch (CreateTopicsException failure)
        {
            var error = failure.Results[0].Error;
            return error.Code switch
            {
                ErrorCode.TopicAlreadyExists or ErrorCode.RequestTimedOut or ErrorCode.NotController => true,
                ErrorCode.TopicAuthorizationFailed or ErrorCode.ClusterAuthorizationFailed => false,
                _ => throw new BusException(
                    $"Kafka will not make topic {topic}: {error.Reason}. "
                    + "Check --kafka-replication-factor, or create it as docs/operating.md says."),
            };
        }
        catch (KafkaException failure) when (failure.Error.Code == ErrorCode.Local_UnsupportedFeature)
        {
            return false;
        }
    }

    private async Task CheckAsync(Topic topic, int partitions, int wanted)
    {
        if (wanted == 1 && partitions > 1)
            log.TopicNotAsPlanned(topic.Name, $"it has {partitions} partitions, and only the first is used");
        if (wanted > 1 && partitions == 1)
            log.TopicNotAsPlanned(topic.Name, "it has one partition, so one worker gets all the work. Add partitions to it");
        try
        {
            var described = await _admin.DescribeConfigsAsync(
                [new ConfigResource { Type = ResourceType.Topic, Name = topic.Name }],
                new DescribeConfigsOptions { RequestTimeout = RequestTimeout }).WaitAsync(closing);
            var settings = described[0].Entries.ToDictionary(entry => entry.Key, entry => entry.Value.Value ?? "");
            if (TopicPolicy.FaultOf(topic, topic == topics.Config, settings) is { } fault)
                throw new BusException(fault);
        }
        catch (KafkaException failure)
        {
            log.TopicNotAsPlanned(topic.Name, $"its settings cannot be checked ({failure.Error.Reason})");
        }
    }
}
