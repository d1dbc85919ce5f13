using BinlogBus.Bus.Kafka;
using BinlogBus.Contracts;
using Confluent.Kafka;
using Confluent.Kafka.Admin;
using DotNet.Testcontainers.Builders;
using Testcontainers.Kafka;

namespace BinlogBus.Bus.Tests;

public sealed class RealKafkaBusTests(RealKafka kafka) : KafkaContract, IClassFixture<RealKafka>
{
    [Fact]
    public async Task Topics_are_made_with_their_settings()
    {
        await Bus.GetOffsetsAsync(Topics.Config, Patience);
        await Bus.ShareWorkAsync("sink", Patience).FirstAsync(Patience);

        using var admin = Admin();
        var described = await admin.DescribeConfigsAsync([new ConfigResource { Type = ResourceType.Topic, Name = Topics.Config.Name }]);
        Assert.Equal("compact", described[0].Entries["cleanup.policy"].Value);
        Assert.Single(admin.GetMetadata(Topics.Config.Name, TimeSpan.FromSeconds(30)).Topics[0].Partitions);
        var work = admin.GetMetadata(Topics.Work("sink").Name, TimeSpan.FromSeconds(30)).Topics[0];
        Assert.Equal(TopicPolicy.WorkPartitionsOf("sink"), work.Partitions.Count);
    }

    [Fact]
    public async Task A_config_topic_that_would_expire_is_refused()
    {
        using var admin = Admin();
        await admin.CreateTopicsAsync([new() { Name = Topics.Config.Name, NumPartitions = 1, ReplicationFactor = 1 }]);

        var refusal = await Assert.ThrowsAsync<BusException>(() => Bus.GetOffsetsAsync(Topics.Config, Patience));
        Assert.Contains("cleanup.policy=compact", refusal.Message);
    }

    [Fact]
    public async Task A_deleted_topic_is_made_again_by_whoever_waits_on_it()
    {
        await using var shares = Bus.ShareWorkAsync("sink", Patience).GetAsyncEnumerator(Patience);
        await shares.MoveNextAsync();
        using var reader = Bus.Read(Rows, 0);
        for (var number = 0; number < 3; number++)
        {
            await Bus.PublishAsync(Rows, Chunk(number), Patience);
            await NextAsync(reader);
        }

        var waiting = NextNumberAsync(reader);
        await Task.WhenAll(DeleteAsync(Rows), DeleteAsync(Topics.Work("sink")));
        using var admin = Admin();
        while (PartitionsOf(Rows) != 1 || PartitionsOf(Topics.Work("sink")) != TopicPolicy.WorkPartitionsOf("sink"))
            await Task.Delay(200, Patience);
        await Bus.PublishAsync(Rows, Chunk(100), Patience);
        Assert.Equal(100u, await waiting);

        // Asking for one topic by name could make it.
        int PartitionsOf(Topic topic) =>
            admin.GetMetadata(TimeSpan.FromSeconds(30)).Topics.Find(found => found.Topic == topic.Name)?.Partitions.Count ?? 0;
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Work_is_taken_over_after_a_worker_dies_and_its_replacement_dies_while_joining(bool takerWasThereFirst)
    {
        var work = Topics.Work("sink").Name;
        using var admin = Admin();
        await admin.CreateTopicsAsync([new() { Name = work, NumPartitions = 2, ReplicationFactor = 1 }]);
        await using var context = await StartContextAsync();
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(Patience);
        var taker = takerWasThereFirst ? Supervise() : null;
        await UntilAsync(() => taker is null || Held() == 2);

        // A consumer that is disposed without being closed does not leave its group.
        using (var first = Join())
            await UntilAsync(() => first.Consume(0) is null && first.Assignment.Count > 0 && Held() < 2);
        using (Join())
        {
            while ((await admin.DescribeConsumerGroupsAsync([work])).ConsumerGroupDescriptions[0].Members.Count < (taker is null ? 2 : 3))
                await Task.Delay(50, Patience);
        }

        taker ??= Supervise();
        await UntilAsync(() => Held() == 2);
        await stop.CancelAsync();
        await taker;

        Task Supervise() => WorkSupervisor.RunAsync(
            context, "sink", _ => [new("a", 0, ""), new("b", 1, "")], (_, own) => Task.Delay(Timeout.Infinite, own), stop.Token);

        int Held() => context.Status.Records.Sum(record => record.Member.Units.Count);

        async Task UntilAsync(Func<bool> holds)
        {
            while (!holds())
                await Task.Delay(50, Patience);
        }

        IConsumer<Ignore, Ignore> Join()
        {
            var consumer = new ConsumerBuilder<Ignore, Ignore>(new ConsumerConfig
            {
                BootstrapServers = Bootstrap,
                GroupId = work,
                SessionTimeoutMs = 6000,
                MaxPollIntervalMs = 6000,
            }).Build();
            consumer.Subscribe(work);
            return consumer;
        }
    }

    protected override async Task DeleteAsync(Topic topic)
    {
        using var admin = Admin();
        await admin.DeleteTopicsAsync([topic.Name], new DeleteTopicsOptions { OperationTimeout = TimeSpan.FromSeconds(30) });
    }

    protected override Task<string> FindBrokerAsync()
    {
        Assert.SkipWhen(kafka.Bootstrap is null, "No broker is named in BINLOGBUS_TEST_KAFKA, and Docker does not answer.");
        return Task.FromResult(kafka.Bootstrap);
    }

    private IAdminClient Admin() => new AdminClientBuilder(new AdminClientConfig { BootstrapServers = Bootstrap }).Build();
}

/// <summary>The broker that the environment names, else one in a container, else none.</summary>
public sealed class RealKafka : IAsyncLifetime
{
    private KafkaContainer? _container;

    public string? Bootstrap { get; private set; } =
        Environment.GetEnvironmentVariable("BINLOGBUS_TEST_KAFKA") is { Length: > 0 } named ? named : null;

    // Looking first keeps a machine without Docker from being probed.
    private static bool DockerIsSetUp =>
        Environment.GetEnvironmentVariable("DOCKER_HOST") is { Length: > 0 }
        || (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
            .Any(directory => File.Exists(Path.Combine(directory, OperatingSystem.IsWindows() ? "dockerd.exe" : "dockerd")));

    public async ValueTask InitializeAsync()
    {
        if (Bootstrap is not null || !DockerIsSetUp)
            return;
        try
        {
            _container = new KafkaBuilder("confluentinc/cp-kafka:7.8.0").Build();
        }
        catch (DockerUnavailableException)
        {
            return;
        }

        await _container.StartAsync();
        Bootstrap = _container.GetBootstrapAddress();
    }

    public ValueTask DisposeAsync() => _container?.DisposeAsync() ?? default;
}
