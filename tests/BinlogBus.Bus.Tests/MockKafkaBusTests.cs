using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Testing;
using Confluent.Kafka;

namespace BinlogBus.Bus.Tests;

public sealed class MockKafkaBusTests : KafkaContract
{
    private readonly MockKafka _kafka = MockKafka.Start();

    [Fact]
    public async Task An_outage_holds_everything_and_all_resumes()
    {
        using var reader = Bus.Read(Rows, 0);
        await Bus.PublishAsync(Rows, Chunk(0), Patience);
        Assert.Equal(0u, await NextNumberAsync(reader));

        _kafka.SetDown();
        var sent = Enumerable.Range(1, 3).Select(number => Bus.PublishAsync(Rows, Chunk(number), Patience)).ToList();
        var offsets = Bus.GetOffsetsAsync(Topics.Commands, Patience);
        Assert.Null(await reader.ReadAsync(TimeSpan.FromMilliseconds(500), Patience));
        Assert.DoesNotContain(sent, task => task.IsCompleted);
        _kafka.SetUp();

        await Task.WhenAll(sent);
        Assert.Equal(default, await offsets);
        Assert.Equal((1u, 2u, 3u), (await NextNumberAsync(reader), await NextNumberAsync(reader), await NextNumberAsync(reader)));
    }

    [Fact]
    public async Task A_worker_that_loses_its_session_gives_up_its_share()
    {
        await using var shares = Bus.ShareWorkAsync("sink", Patience).GetAsyncEnumerator(Patience);
        await shares.MoveNextAsync();
        Assert.Equal(4, shares.Current.Partitions.Count);

        _kafka.SetDown();
        await shares.MoveNextAsync();
        Assert.Empty(shares.Current.Partitions);
        _kafka.SetUp();
    }

    [Fact]
    public async Task Config_survives_a_broker_that_drops_old_records()
    {
        await using var config = await ConfigView.StartAsync(Bus, Patience);
        await config.PutAsync(new SourceEntry { Id = "old" }, Patience);
        for (var round = 0; round < 20; round++)
            await config.PutAsync(new TaskEntry { Name = "t", Yaml = Chunk(round, 350_000).Rows.ToBase64() }, Patience);
        Assert.NotEqual(0, (await Bus.GetOffsetsAsync(Topics.Config, Patience)).First);

        await using var fresh = await ConfigView.StartAsync(Bus, Patience);
        Assert.Equal(["old"], fresh.Sources.Keys);
    }

    [Fact]
    public async Task A_producer_that_gives_up_is_replaced()
    {
        await Bus.PublishAsync(Rows, Chunk(0), Patience);
        _kafka.FailProduceRequests((int)ErrorCode.OutOfOrderSequenceNumber);
        var sent = await Bus.PublishAsync(Rows, Chunk(1), Patience);

        using var reader = Bus.Read(Rows, sent.First);
        Assert.Equal(1u, await NextNumberAsync(reader));
    }

    [Fact]
    public async Task A_denied_topic_is_an_error_with_its_remedy()
    {
        _kafka.FailProduceRequests((int)ErrorCode.TopicAuthorizationFailed);
        var refusal = await Assert.ThrowsAsync<BusException>(() => Bus.PublishAsync(Rows, Chunk(1), Patience));
        Assert.Contains($"denies access to {Rows}", refusal.Message);
    }

    protected override Task<string> FindBrokerAsync() => Task.FromResult(_kafka.Bootstrap);

    protected override Task DeleteAsync(Topic topic)
    {
        _kafka.DeleteTopic(topic.Name);
        return Task.CompletedTask;
    }

    protected override void CleanUp() => _kafka.Dispose();
}
