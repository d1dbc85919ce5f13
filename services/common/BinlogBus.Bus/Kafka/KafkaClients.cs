using System.Globalization;
using BinlogBus.Contracts;
using Confluent.Kafka;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Bus.Kafka;

/// <summary>Makes librdkafka clients: our defaults, then the user's properties, then what correctness fixes.</summary>
internal sealed class KafkaClients(KafkaSettings settings, Topics topics, ILogger log)
{
    public const string RegistryPrefix = "schema.registry.";

    private const string ProducerPrefix = "producer.";
    private const string ConsumerPrefix = "consumer.";
    private const string NoBroker =
        "no broker answers. If it is up, check its advertised.listeners and the security.protocol property";
    private const long QuietMs = 10_000;

    private long _quietUntil;

    public KafkaSettings Settings => settings;

    /// <summary>
    /// The brokers have no admin API, like librdkafka's mock cluster. That also holds every empty fetch for the whole wait,
    /// and makes every rebalance last a whole session.
    /// </summary>
    public bool IsMock { get; set; }

    /// <summary>How long a group waits for a member: for its heartbeat, and for it to take part in a rebalance.</summary>
    public int SessionMs =>
        int.TryParse(Properties(ConsumerPrefix, [], []).GetValueOrDefault("session.timeout.ms"), CultureInfo.InvariantCulture, out var own)
            ? own
            : IsMock ? 4000 : 6000;

    public IAdminClient Admin(bool autoCreates) => Build(() =>
        new AdminClientBuilder(Properties(null, [], [("allow.auto.create.topics", autoCreates ? "true" : "false")]))
            .SetLogHandler((_, line) => log.KafkaSaid(line.Message))
            .SetErrorHandler((_, error) => Complain(error))
            .Build());

    public IProducer<byte[]?, byte[]?> Producer(Action gaveUp) => Build(() =>
        new ProducerBuilder<byte[]?, byte[]?>(Properties(
            ProducerPrefix,
            [
                ("enable.idempotence", "true"), ("linger.ms", "0"), ("compression.type", "zstd"), ("compression.level", "1"),
                ("batch.size", "786432"), ("queue.buffering.max.kbytes", "16384"), ("dotnet.producer.delivery.report.fields", "none"),
            ],
            [("message.timeout.ms", "0"), ("allow.auto.create.topics", "false")]))
            .SetLogHandler((_, line) => log.KafkaSaid(line.Message))
            .SetErrorHandler((_, error) =>
            {
                Complain(error);
                if (error.IsFatal)
                    gaveUp();
            })
            .Build());

    public IConsumer<byte[]?, byte[]?> Reader(TopicKind kind, Action<Error> gone) => Build(() => Consumer(
        [
            ("fetch.wait.max.ms", IsMock && kind != TopicKind.Compacted ? "25" : "100"), ("queued.max.messages.kbytes", "4096"),
            ("fetch.max.bytes", "1048576"), ("fetch.queue.backoff.ms", "10"), ("fetch.error.backoff.ms", "100"),
            ("check.crcs", "true"), ("group.id", $"{topics.Prefix}.readers"),
        ],
        [("auto.offset.reset", kind == TopicKind.Control ? "latest" : "earliest")],
        gone).Build());

    public IConsumer<byte[]?, byte[]?> GroupMember(
        string group, Action<Error> gone, Action<ConsumerBuilder<byte[]?, byte[]?>> setHandlers) => Build(() =>
    {
        var session = SessionMs.ToString(CultureInfo.InvariantCulture);
        var builder = Consumer(
            [
                ("session.timeout.ms", session), ("max.poll.interval.ms", session), ("heartbeat.interval.ms", "500"),
                ("topic.metadata.refresh.interval.ms", "5000"),
            ],
            [("group.id", group), ("group.protocol", "classic"), ("partition.assignment.strategy", "roundrobin")],
            gone);
        setHandlers(builder);
        return builder.Build();
    });

    /// <summary>Every client meets the same outage, so it is told once in a while.</summary>
    public void Complain(Error error)
    {
        var (now, quietUntil) = (Environment.TickCount64, Volatile.Read(ref _quietUntil));
        if (now >= quietUntil && Interlocked.CompareExchange(ref _quietUntil, now + QuietMs, quietUntil) == quietUntil)
            log.KafkaUnavailable(settings.Bootstrap, error.Code == ErrorCode.Local_AllBrokersDown ? NoBroker : error.Reason);
    }

    /// <summary>An error that waiting will not mend, as ours; else null.</summary>
    public BusException? Refusal(Error error, string topic) => error.Code switch
    {
        ErrorCode.TopicAuthorizationFailed or ErrorCode.GroupAuthorizationFailed or ErrorCode.ClusterAuthorizationFailed =>
            new($"Kafka at {settings.Bootstrap} denies access to {topic}: {error.Reason}. "
                + "Allow this user to read, write and describe the topics and groups of the topic prefix."),
        ErrorCode.MsgSizeTooLarge or ErrorCode.RecordListTooLarge =>
            new($"Kafka refuses a record of {topic} as too large. Set the topic's max.message.bytes to 1000000 or more."),
        ErrorCode.TopicException or ErrorCode.InvalidRecord or ErrorCode.UnsupportedCompressionType =>
            new($"Kafka refuses {topic}: {error.Reason}. Check the topic's name and settings against docs/operating.md."),
        _ => null,
    };

    private static T Build<T>(Func<T> build)
    {
        try
        {
            return build();
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException or KafkaException)
        {
            throw new BusException(
                $"The Kafka client refuses its settings: {error.Message.TrimEnd('.')}. Check --kafka and the client properties.",
                error);
        }
    }

    // A consumer hears of a deleted topic through its error handler, while its reads only come back empty.
    private ConsumerBuilder<byte[]?, byte[]?> Consumer((string, string)[] defaults, (string, string)[] required, Action<Error> gone) =>
        new ConsumerBuilder<byte[]?, byte[]?>(Properties(
            ConsumerPrefix,
            defaults,
            [.. required, ("enable.auto.commit", "false"), ("enable.auto.offset.store", "false"), ("allow.auto.create.topics", "false")]))
            .SetLogHandler((_, line) => log.KafkaSaid(line.Message))
            .SetErrorHandler((_, error) =>
            {
                if (TopicAdmin.SaysGone(error))
                    gone(error);
                else
                    Complain(error);
            });

    private Dictionary<string, string> Properties(string? prefix, (string, string)[] defaults, (string, string)[] required)
    {
        var properties = new Dictionary<string, string>
        {
            ["bootstrap.servers"] = settings.Bootstrap,
            ["client.id"] = "binlogbus",
            ["socket.keepalive.enable"] = "true",
            ["socket.nagle.disable"] = "true",
            ["socket.timeout.ms"] = "30000",
            ["reconnect.backoff.max.ms"] = "1000",
            ["topic.metadata.propagation.max.ms"] = "3000",
            ["enable.metrics.push"] = "false",
        };
        foreach (var (name, value) in defaults)
            properties[name] = value;
        foreach (var (name, value) in settings.Properties)
        {
            if (!Has(name, ProducerPrefix) && !Has(name, ConsumerPrefix) && !Has(name, RegistryPrefix))
                properties[name] = value;
        }

        foreach (var (name, value) in settings.Properties)
        {
            if (prefix is not null && Has(name, prefix))
                properties[name[prefix.Length..]] = value;
        }

        foreach (var (name, value) in required)
            properties[name] = value;
        return properties;

        static bool Has(string name, string prefix) => name.StartsWith(prefix, StringComparison.Ordinal);
    }
}
