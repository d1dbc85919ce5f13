using BinlogBus.Bus.Kafka;
using BinlogBus.Contracts;
using Google.Protobuf;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Bus;

/// <summary>The bus on Kafka. It connects on first use, and waits out any outage.</summary>
public sealed class KafkaBus : IBus
{
    private readonly CancellationTokenSource _closing = new();
    private readonly KafkaClients _clients;
    private readonly SchemaRegistrar? _registrar;
    private readonly TopicAdmin _admin;
    private readonly KafkaPublisher _publisher;
    private readonly ConsumerPool _pool;
    private readonly ControlConsumer _control;
    private readonly ILogger _log;

    private KafkaBus(KafkaSettings settings, Topics topics, ILogger log)
    {
        (Topics, _log) = (topics, log);
        _clients = new KafkaClients(settings, topics, log);
        _registrar = settings.SchemaRegistry is null ? null : new SchemaRegistrar(settings, log);
        _admin = new TopicAdmin(_clients, topics, log, _closing.Token);
        _publisher = new KafkaPublisher(_clients, _admin, topics, _registrar);
        _pool = new ConsumerPool(_clients);
        _control = new ControlConsumer(_clients, _admin);
    }

    public Topics Topics { get; }

    /// <exception cref="BusException">A client property is unknown or has a bad value.</exception>
    public static KafkaBus Open(KafkaSettings settings, Topics topics, ILoggerFactory logging) =>
        new(settings, topics, logging.CreateLogger("BinlogBus.Kafka"));

    public Task<OffsetRange> PublishAsync(Topic topic, IMessage? message, Envelope envelope, CancellationToken cancellation) =>
        _publisher.PublishAsync(topic, message, envelope, cancellation);

    public IBusReader Read(Topic topic, long offset) => new KafkaReader(topic, offset, _clients, _admin, _pool);

    public Task<IAsyncEnumerable<BusRecord>> FollowAsync(Topic topic, CancellationToken cancellation) =>
        _control.FollowAsync(topic, cancellation);

    public Task<OffsetRange> GetOffsetsAsync(Topic topic, CancellationToken cancellation) =>
        _admin.GetOffsetsAsync(topic, cancellation);

    /// <summary>Does nothing: other consumers may want the records, so retention removes them.</summary>
    public Task TrimAsync(Topic topic, long before, CancellationToken cancellation) => Task.CompletedTask;

    public IAsyncEnumerable<WorkShare> ShareWorkAsync(string role, CancellationToken cancellation, Func<bool>? isWorkUnattended = null) =>
        new WorkGroup(Topics.Work(role), TopicPolicy.WorkPartitionsOf(role), _clients, _admin, isWorkUnattended ?? (() => false), _log)
            .JoinAsync(cancellation);

    public async ValueTask DisposeAsync()
    {
        await _closing.CancelAsync();
        await Task.WhenAll(
            Task.Run(_publisher.Dispose), _pool.DisposeAsync().AsTask(), _control.DisposeAsync().AsTask(), _admin.DisposeAsync().AsTask());
        _registrar?.Dispose();
    }
}
