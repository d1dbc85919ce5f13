namespace BinlogBus.Bus;

/// <summary>How to reach Kafka, and how to make the topics that it lacks.</summary>
public sealed record KafkaSettings(string Bootstrap)
{
    /// <summary>
    /// librdkafka's properties, for every client; with the prefix <c>producer.</c> or <c>consumer.</c>, for those only.
    /// Those that start with <c>schema.registry.</c> go to the registry's client.
    /// </summary>
    public IReadOnlyDictionary<string, string> Properties { get; init; } = new Dictionary<string, string>();

    public string? SchemaRegistry { get; init; }

    /// <summary>How long a new topic of rows keeps them.</summary>
    public TimeSpan Retention { get; init; } = TimeSpan.FromDays(7);

    /// <summary>Of new topics. By default three, or as many as there are brokers.</summary>
    public short? ReplicationFactor { get; init; }

    /// <summary>Never shows the properties, which may hold passwords.</summary>
    public override string ToString() => Bootstrap;
}
