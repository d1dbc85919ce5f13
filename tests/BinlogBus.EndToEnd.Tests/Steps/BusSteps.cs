using System.Security.Cryptography;
using System.Text;
using BinlogBus.EndToEnd.Tests.Runner;
using Confluent.Kafka;
using Record = Confluent.Kafka.Message<byte[], byte[]>;

namespace BinlogBus.EndToEnd.Tests.Steps;

/// <summary>What a Kafka broker shows of a source's binlog topic, and what it may do to it.</summary>
internal static class BusSteps
{
    [Step("bus-shows")]
    public static Task ShowsAsync(ScenarioRun run, string line) => run.EventuallyAsync(async () =>
    {
        var (source, words) = Words.AtArrow(line);
        var headers = (await Task.Run(() => ReadAll(run, source))).ConvertAll(record =>
            string.Join(' ', record.Headers.Select(header => $"{header.Key}={Encoding.UTF8.GetString(header.GetValueBytes())}")));
        Check.That(
            headers.Exists(text => Words.AreIn(words, text)), $"No record has those headers:\n{string.Join('\n', headers.TakeLast(9))}");
    });

    [Step("bus-repeats")]
    public static async Task RepeatAsync(ScenarioRun run, string source)
    {
        using var producer = Producer(run);
        foreach (var record in await Task.Run(() => ReadAll(run, source)))
        {
            await producer.ProduceAsync(PartitionOf(source), record, run.Cancellation);
        }
    }

    /// <summary>Repeats the oldest record, padded, until the broker's retention has dropped all that the topic held.</summary>
    [Step("bus-loses")]
    public static async Task LoseAsync(ScenarioRun run, string source)
    {
        var filler = (await Task.Run(() => ReadAll(run, source)))[0];
        filler.Headers.Add("padding", RandomNumberGenerator.GetBytes(800_000));
        using var producer = Producer(run);
        using var consumer = Consumer(run);
        var end = consumer.QueryWatermarkOffsets(PartitionOf(source), Check.Patience).High;
        for (var sent = 0; consumer.QueryWatermarkOffsets(PartitionOf(source), Check.Patience).Low < end; sent++)
        {
            Check.That(sent < 100, "The broker drops nothing.");
            await producer.ProduceAsync(PartitionOf(source), filler, run.Cancellation);
        }
    }

    [Step("bus-down")]
    public static void Down(ScenarioRun run) => run.Product.Broker.SetDown();

    [Step("bus-up")]
    public static void Up(ScenarioRun run) => run.Product.Broker.SetUp();

    private static TopicPartition PartitionOf(string source) => new($"binlogbus.source.{source}.binlog", 0);

    private static IProducer<byte[], byte[]> Producer(ScenarioRun run) =>
        new ProducerBuilder<byte[], byte[]>(new ProducerConfig { BootstrapServers = run.Product.Broker.Bootstrap, LingerMs = 0 }).Build();

    private static IConsumer<byte[], byte[]> Consumer(ScenarioRun run) => new ConsumerBuilder<byte[], byte[]>(new ConsumerConfig
    {
        BootstrapServers = run.Product.Broker.Bootstrap,
        GroupId = "inspector",
        EnableAutoCommit = false,
        EnablePartitionEof = true,
        FetchWaitMaxMs = 20,
    }).Build();

    private static List<Record> ReadAll(ScenarioRun run, string source)
    {
        using var consumer = Consumer(run);
        consumer.Assign(new TopicPartitionOffset(PartitionOf(source), Offset.Beginning));
        List<Record> records = [];
        while (consumer.Consume(Check.Patience) is { IsPartitionEOF: false } result)
        {
            records.Add(result.Message);
        }

        Check.That(records.Count > 0, "The topic is empty.");
        return records;
    }
}
