using System.Collections.Concurrent;
using System.Text;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Testing;
using Confluent.Kafka;
using Microsoft.Extensions.Logging.Abstractions;

namespace BinlogBus.Bus.Tests;

/// <summary>What the bus must do on any Kafka broker.</summary>
public abstract class KafkaContract : BusContract
{
    protected string Bootstrap { get; private set; } = "";

    [Fact]
    public async Task Work_is_split_and_taken_over_when_a_worker_leaves()
    {
        var shares = new ConcurrentDictionary<string, WorkShare>();
        var changed = new ChangeSignal();
        using var first = CancellationTokenSource.CreateLinkedTokenSource(Patience);
        using var second = CancellationTokenSource.CreateLinkedTokenSource(Patience);
        Task[] workers = [WorkAsync("first", first.Token), WorkAsync("second", second.Token)];

        await UntilAsync(() => Slots("first").Length == 2 && Slots("second").Length == 2);
        Assert.Equal([0u, 1u, 2u, 3u], Slots("first").Concat(Slots("second")).Order());
        Assert.NotEqual(shares["first"].Owns(0), shares["first"].Owns(1));
        await first.CancelAsync();
        await UntilAsync(() => Slots("second").Length == 4);
        await second.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => Task.WhenAll(workers));

        uint[] Slots(string worker) => shares.TryGetValue(worker, out var share) ? [.. new uint[] { 0, 1, 2, 3 }.Where(share.Owns)] : [];

        async Task UntilAsync(Func<bool> holds)
        {
            for (var next = changed.Next; !holds(); next = changed.Next)
                await next.WaitAsync(Patience);
        }

        async Task WorkAsync(string worker, CancellationToken cancellation)
        {
            await foreach (var share in Bus.ShareWorkAsync("sink", cancellation))
            {
                shares[worker] = share;
                changed.Raise();
            }
        }
    }

    [Fact]
    public async Task Any_consumer_sees_the_key_and_readable_headers()
    {
        await Bus.PublishAsync(Rows, Chunk(1), new Envelope("key", [new("tables", "shop.bücher")]), Patience);

        var record = ReadRaw(Rows.Name);
        Assert.Equal("key", record.Key);
        Assert.Equal("shop.bücher", Encoding.UTF8.GetString(record.Headers.GetLastBytes("tables")));
        Assert.Equal(Google.Protobuf.MessageExtensions.ToByteArray(Chunk(1)), record.Value);
    }

    [Fact]
    public async Task With_a_registry_records_name_their_schema_and_any_reader_takes_both_framings()
    {
        await using var registry = await RegistryStandIn.StartAsync();
        var settings = new KafkaSettings(Bootstrap) { SchemaRegistry = registry.Url };
        await using var framing = KafkaBus.Open(settings, Topics, NullLoggerFactory.Instance);
        await framing.PublishAsync(Rows, Chunk(1), Patience);
        await Bus.PublishAsync(Rows, Chunk(2), Patience);
        await framing.PublishAsync(Rows, Chunk(3, 700_000), Patience);

        var subjects = registry.Subjects;
        Assert.Equal(["binlogbus/v1/position.proto", "binlogbus/v1/schema.proto", $"{Rows}-value"], subjects);
        var index = (byte)(CopyChunk.Descriptor.Index * 2);
        Assert.Equal(new byte[] { 0, 0, 0, 0, 3, 2, index, 0x08, 1 }, ReadRaw(Rows.Name).Value[..9]);
        using var reader = Bus.Read(Rows, 0);
        Assert.Equal((1u, 2u, 3u), (await NextNumberAsync(reader), await NextNumberAsync(reader), await NextNumberAsync(reader)));
    }

    [Fact]
    public void An_unknown_client_property_is_refused_by_name()
    {
        var settings = new KafkaSettings(Bootstrap) { Properties = new Dictionary<string, string> { ["sasl.pasword"] = "secret" } };
        var refusal = Assert.Throws<BusException>(() => KafkaBus.Open(settings, Topics, NullLoggerFactory.Instance));
        Assert.Contains("sasl.pasword", refusal.Message);
        Assert.DoesNotContain("secret", refusal.Message);
    }

    [Fact]
    public async Task A_topic_that_is_deleted_is_made_again_and_read_from_its_start()
    {
        using var reader = Bus.Read(Rows, 0);
        for (var number = 0; number < 5; number++)
        {
            await Bus.PublishAsync(Rows, Chunk(number), Patience);
            await NextAsync(reader);
        }

        await DeleteAsync(Rows);
        Assert.Equal(new OffsetRange(0, 1), await Bus.PublishAsync(Rows, Chunk(100), Patience));
        Assert.Equal(100u, await NextNumberAsync(reader));
    }

    [Fact]
    public async Task Config_is_restored_after_its_topic_is_deleted()
    {
        await using var config = await ConfigView.StartAsync(Bus, Patience);
        for (var round = 0u; round < 5; round++)
            await config.PutAsync(new SourceEntry { Id = $"s{round % 2}", Slot = round }, Patience);

        await DeleteAsync(Topics.Config);
        Assert.Equal(2, await config.RestoreLostAsync(Patience));
        await using var fresh = await ConfigView.StartAsync(Bus, Patience);
        Assert.Equal([4u, 3u], fresh.Sources.Values.Select(source => source.Slot));
    }

    [Fact]
    public async Task Restoring_config_does_not_undo_what_was_written_since_its_topic_was_deleted()
    {
        await using var config = await ConfigView.StartAsync(Bus, Patience);
        for (var round = 0u; round < 6; round++)
            await config.PutAsync(new SourceEntry { Id = $"s{round % 3}", Slot = round }, Patience);

        await DeleteAsync(Topics.Config);
        await Bus.PublishAsync(Topics.Config, null, new Envelope("source/s1"), Patience);
        await config.PutAsync(new SourceEntry { Id = "s0", Slot = 9 }, Patience);

        await using var fresh = await ConfigView.StartAsync(Bus, Patience);
        Assert.Equal([9u, 5u], fresh.Sources.Values.Select(source => source.Slot));
        Assert.Equal(fresh.Sources, config.Sources);
    }

    [Fact]
    public async Task Followers_of_several_topics_go_on_when_one_leaves_and_when_one_topic_is_deleted()
    {
        await using var other = await FollowAsync(Topics.Loads);
        await using var staying = await FollowAsync(Topics.Commands);
        await using (var leaving = await FollowAsync(Topics.Commands))
        {
            for (var number = 0; number < 3; number++)
                await Bus.PublishAsync(Topics.Commands, Chunk(number), Patience);
            Assert.Equal(0u, await NextOfAsync(leaving));
        }

        await using var late = await FollowAsync(Topics.Commands);
        Assert.Equal((0u, 1u, 2u), (await NextOfAsync(staying), await NextOfAsync(staying), await NextOfAsync(staying)));
        await DeleteAsync(Topics.Commands);
        await Bus.PublishAsync(Topics.Loads, Chunk(7, 700_000), Patience);
        var heard = NextOfAsync(late);
        do
            await Bus.PublishAsync(Topics.Commands, Chunk(8), Patience);
        while (!await ChangeSignal.WaitAsync(heard, TimeSpan.FromMilliseconds(300), Patience));
        Assert.Equal((7u, 8u, 8u), (await NextOfAsync(other), await NextOfAsync(staying), await heard));

        async Task<IAsyncEnumerator<CopyChunk>> FollowAsync(Topic topic) =>
            (await Bus.FollowAsync(topic, CopyChunk.Parser, Patience)).GetAsyncEnumerator(Patience);

        static async Task<uint> NextOfAsync(IAsyncEnumerator<CopyChunk> chunks)
        {
            Assert.True(await chunks.MoveNextAsync());
            return chunks.Current.Number;
        }
    }

    [Fact]
    public async Task A_reader_whose_place_is_lost_does_not_hear_old_commands_again()
    {
        await Bus.PublishAsync(Topics.Commands, Chunk(1), Patience);
        using var reader = Bus.Read(Topics.Commands, 1_000_000);
        var heard = NextNumberAsync(reader);
        while (!await ChangeSignal.WaitAsync(heard, TimeSpan.FromMilliseconds(100), Patience))
            await Bus.PublishAsync(Topics.Commands, Chunk(2), Patience);
        Assert.Equal(2u, await heard);
    }

    protected abstract Task<string> FindBrokerAsync();

    protected abstract Task DeleteAsync(Topic topic);

    protected override async Task<IBus> OpenAsync()
    {
        Bootstrap = await FindBrokerAsync();
        return KafkaBus.Open(new KafkaSettings(Bootstrap), Topics, NullLoggerFactory.Instance);
    }

    private Message<string, byte[]> ReadRaw(string topic)
    {
        var settings = new ConsumerConfig { BootstrapServers = Bootstrap, GroupId = "raw" };
        using var consumer = new ConsumerBuilder<string, byte[]>(settings).Build();
        consumer.Assign(new TopicPartitionOffset(topic, 0, 0));
        return consumer.Consume(Patience).Message;
    }
}
