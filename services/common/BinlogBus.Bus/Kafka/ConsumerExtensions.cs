using Confluent.Kafka;

namespace BinlogBus.Bus.Kafka;

internal static class ConsumerExtensions
{
    /// <summary>Adds a topic's first partition to what the consumer reads, with neither of the waits that librdkafka has there.</summary>
    public static void StartReading(this IConsumer<byte[]?, byte[]?> consumer, string topic, long offset)
    {
        // Offset.Beginning in place of 0 would cost half a second.
        consumer.IncrementalAssign([new TopicPartitionOffset(topic, 0, offset)]);
        try
        {
            // A connected consumer looks for a new topic's leader only once a second, or for a query.
            consumer.QueryWatermarkOffsets(new TopicPartition(topic, 0), TimeSpan.FromMilliseconds(1));
        }
        catch (KafkaException)
        {
            // The answer is not needed.
        }
    }
}
