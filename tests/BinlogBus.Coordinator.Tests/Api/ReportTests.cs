using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Api;
using BinlogBus.Testing;
using Microsoft.Extensions.Logging.Abstractions;

namespace BinlogBus.Coordinator.Tests.Api;

public sealed class ReportTests
{
    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData(true, 500, 1, 0.0)]
    [InlineData(false, 0, 0, 0.001)]
    [InlineData(false, -3000, 0, 0.001)]
    [InlineData(false, 5000, 2, 7.0)]
    [InlineData(true, 60_000, 1, 61.0)]
    [InlineData(true, 0, 20, 20.0)]
    public void Lag_is_zero_only_on_recent_word(bool caughtUp, long behindMs, int ageSeconds, double lag)
    {
        var record = new StatusRecord { UnixMs = 1_000_000, Sink = new() { CaughtUp = caughtUp } };
        Assert.Equal(lag, Lag.Of(record, TimeSpan.FromSeconds(ageSeconds), record.UnixMs - behindMs));
        Assert.Null(Lag.Of(record, TimeSpan.Zero, 0));
    }

    [Fact]
    public void Slots_fill_the_gaps_first() => Assert.Equal([1u, 3u, 4u], Slots.Free([0, 2, 9], 3));

    [Fact]
    public void A_rate_starts_over_with_another_worker()
    {
        var rates = new RateMeter();
        var sink = new SinkStatus();
        rates.Sample([Report("a", 1000, 100)]);
        rates.Sample([Report("a", 3000, 500)]);
        Assert.Equal(200, rates.RateOf(sink, status => status.RowsApplied));
        rates.Sample([Report("b", 4000, 9000)]);
        Assert.Equal(0, rates.RateOf(sink, status => status.RowsApplied));

        static StatusRecord Report(string worker, long unixMs, ulong rows) =>
            new() { Worker = worker, UnixMs = unixMs, Sink = new() { RowsApplied = rows } };
    }

    [Fact]
    public void A_label_stays_text() => Assert.Equal("""{task="a\"\\\n"}""", MetricsText.Labels(("task", "a\"\\\n")));

    [Fact]
    public async Task A_worker_that_is_silent_for_long_or_keeps_failing_is_a_problem()
    {
        var time = new SetTime();
        await using var bus = EmbeddedBus.Open(Scratch.NewFolder("bus"), new Topics("p"));
        await using var context = new ServiceContext(
            bus, await ConfigView.StartAsync(bus, Cancellation), await StatusView.StartAsync(bus, time, Cancellation),
            new byte[32], "w", "", NullLoggerFactory.Instance, time);
        using var api = new ControlApi(context);
        var task = new TaskEntry { Name = "t", Generation = api.Installation.NextGeneration(0) };
        task.Sources.Add(new TaskSource { Source = "s" });
        await PublishAsync(new() { Sink = new() { Task = "t", Source = "s" } });

        time.Now += TimeSpan.FromSeconds(20);
        Assert.Empty(api.Reporter.Task(task).Problems);
        time.Now += TimeSpan.FromSeconds(20);
        await PublishAsync(new() { Coordinator = new() { Task = "t" } });
        Assert.Equal(["silent/sink/s", "silent/capture/s"], api.Reporter.Task(task).Problems.Select(problem => problem.Id));

        var failure = new UnitFailure { Unit = "t/s", Count = 3, Message = "Another key." };
        await PublishAsync(new() { Member = new() { Role = "sink", Failures = { failure } } });
        Assert.Contains("Another key.", api.Reporter.Task(task).Problems[0].Message);

        async Task PublishAsync(StatusRecord record)
        {
            await context.PublishStatusAsync(record, Cancellation);
            await context.Status.CatchUpAsync(Cancellation);
        }
    }

    private sealed class SetTime : TimeProvider
    {
        public DateTimeOffset Now { get; set; } = DateTimeOffset.UnixEpoch.AddYears(50);

        public override DateTimeOffset GetUtcNow() => Now;
    }
}
