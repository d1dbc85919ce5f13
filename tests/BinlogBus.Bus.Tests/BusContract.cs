using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using Google.Protobuf;
using Microsoft.Extensions.Logging.Abstractions;

namespace BinlogBus.Bus.Tests;

/// <summary>What every bus must do.</summary>
public abstract class BusContract : IAsyncLifetime
{
    private readonly CancellationTokenSource _patience = new(TimeSpan.FromSeconds(60));
    private IBus? _bus;

    protected Topics Topics { get; } = new($"test{Guid.NewGuid():N}");

    protected IBus Bus => _bus!;

    protected Topic Rows => Topics.Snapshot("s");

    protected CancellationToken Patience => _patience.Token;

    public async ValueTask InitializeAsync() => _bus = await OpenAsync();

    public async ValueTask DisposeAsync()
    {
        if (_bus is not null)
            await _bus.DisposeAsync();
        CleanUp();
        _patience.Dispose();
        GC.SuppressFinalize(this);
    }

    [Fact]
    public async Task Messages_under_way_together_keep_the_order_of_the_calls()
    {
        var reused = Chunk(0, 10);
        var sent = Enumerable.Range(0, 200).Select(number =>
        {
            reused.Number = (uint)number;
            return Bus.PublishAsync(Rows, reused, Patience);
        }).ToList();
        var offsets = await Task.WhenAll(sent);

        using var reader = Bus.Read(Rows, 0);
        for (var number = 0; number < 200; number++)
        {
            var record = await NextAsync(reader);
            Assert.Equal((uint)number, record.Parse(CopyChunk.Parser).Number);
            Assert.Equal(offsets[number], new OffsetRange(record.Offset, record.End));
        }

        Assert.Equal(new OffsetRange(0, offsets[^1].End), await Bus.GetOffsetsAsync(Rows, Patience));
    }

    [Fact]
    public async Task Large_messages_arrive_whole_and_can_be_read_again()
    {
        CopyChunk[] chunks = [Chunk(0, 3_000_000), Chunk(1, 0), Chunk(2, 640 << 10), Chunk(3, 100_000)];
        var offsets = await Task.WhenAll(chunks.Select(chunk => Bus.PublishAsync(Rows, chunk, Patience)).ToList());

        using var reader = Bus.Read(Rows, 0);
        foreach (var number in new[] { 0, 1, 2, 3, 2, 0, 3 })
        {
            reader.Seek(offsets[number].First);
            var record = await NextAsync(reader);
            Assert.Equal(chunks[number], record.Parse(CopyChunk.Parser));
            Assert.Equal(offsets[number], new OffsetRange(record.Offset, record.End));
        }
    }

    [Fact]
    public async Task A_reader_at_the_end_gets_nothing_and_then_what_comes()
    {
        var first = await Bus.PublishAsync(Rows, Chunk(1), Patience);
        using var reader = Bus.Read(Rows, first.End);
        Assert.Null(await reader.ReadAsync(TimeSpan.Zero, Patience));
        Assert.Null(await reader.ReadAsync(TimeSpan.FromMilliseconds(100), Patience));

        var waiting = NextNumberAsync(reader);
        await Bus.PublishAsync(Rows, Chunk(2), Patience);
        Assert.Equal(2u, await waiting);
    }

    [Fact]
    public async Task A_cancelled_read_loses_nothing()
    {
        using var reader = Bus.Read(Rows, 0);
        using var cancel = new CancellationTokenSource(50);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(async () => await reader.ReadAsync(Timeout.InfiniteTimeSpan, cancel.Token));

        await Bus.PublishAsync(Rows, Chunk(7), Patience);
        Assert.Equal(7u, await NextNumberAsync(reader));
    }

    [Fact]
    public async Task An_offset_that_the_topic_lacks_reads_from_the_oldest()
    {
        await Bus.PublishAsync(Rows, Chunk(1), Patience);
        using var reader = Bus.Read(Rows, 1000);
        Assert.Equal(1u, await NextNumberAsync(reader));
    }

    [Fact]
    public async Task Following_starts_at_the_end_and_refuses_a_newer_format()
    {
        await Bus.PublishAsync(Topics.Commands, new CommandRecord { FormatVersion = 1, Id = "old" }, Patience);
        var followed = await Bus.FollowAsync(Topics.Commands, CommandRecord.Parser, Patience);
        await Bus.PublishAsync(Topics.Commands, new CommandRecord { FormatVersion = 1, Id = "new" }, Patience);
        await Bus.PublishAsync(Topics.Commands, new CommandRecord { FormatVersion = 2, Id = "future" }, Patience);

        await using var records = followed.GetAsyncEnumerator(Patience);
        Assert.True(await records.MoveNextAsync());
        Assert.Equal("new", records.Current.Id);
        await Assert.ThrowsAsync<NewerFormatException>(async () => await records.MoveNextAsync());
    }

    [Fact]
    public async Task Config_and_rows_outlive_the_process()
    {
        var large = new TaskEntry { Name = "t", Generation = 2, Yaml = new string('y', 700_000) };
        await using (var config = await ConfigView.StartAsync(Bus, Patience))
        {
            await config.PutAsync(new SourceEntry { Id = "kept" }, Patience);
            await config.PutAsync(new SourceEntry { Id = "gone" }, Patience);
            await config.PutAsync(new TaskEntry { Name = "t", Generation = 1 }, Patience);
            await config.PutAsync(large, Patience);
            await config.RemoveSourceAsync("gone", Patience);
            Assert.Equal(["kept"], config.Sources.Keys);
        }

        var chunk = Chunk(5, 50_000);
        var written = await Bus.PublishAsync(Rows, chunk, Patience);
        await ReopenAsync();

        await using var again = await ConfigView.StartAsync(Bus, Patience);
        Assert.Equal(["kept"], again.Sources.Keys);
        Assert.Equal(large, again.Tasks["t"]);
        using var reader = Bus.Read(Rows, 0);
        Assert.Equal(chunk, (await NextAsync(reader)).Parse(CopyChunk.Parser));
        Assert.Equal(written.End, (await Bus.PublishAsync(Rows, chunk, Patience)).First);
    }

    [Fact]
    public async Task A_command_is_handled_once_however_often_it_is_repeated()
    {
        await using var context = await StartContextAsync();
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(Patience);
        var handled = 0;
        var answer = Commands.SendAsync(context, new Command { Task = "t", Source = "s", Retry = new() }, Patience);
        var other = Commands.ServeAsync(context, "t", "", (_, _) => throw new InvalidOperationException("Not mine."), stop.Token);
        var served = Commands.ServeAsync(context, "t", "s", (_, _) =>
            Task.FromResult(new CommandResult { Done = true, Message = $"run {Interlocked.Increment(ref handled)}" }), stop.Token);
        Assert.Equal("run 1", (await answer).Message);

        var records = await Bus.FollowAsync(Topics.Commands, CommandRecord.Parser, Patience);
        var repeated = new CommandRecord { FormatVersion = 1, Id = "again", Command = new() { Task = "t", Source = "s" } };
        await Bus.PublishAsync(Topics.Commands, repeated, Patience);
        await foreach (var record in records.Where(record => record is { Id: "again", Result: not null }).Take(3))
        {
            Assert.Equal("run 2", record.Result.Message);
            await Task.Delay(50, Patience);
            await Bus.PublishAsync(Topics.Commands, repeated, Patience);
        }

        Assert.Equal(new CommandResult { Message = "Not mine." }, await Commands.SendAsync(context, new Command { Task = "t" }, Patience));
        await stop.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => Task.WhenAll(served, other));
    }

    [Fact]
    public async Task Units_follow_the_config_and_a_failed_one_runs_again()
    {
        await using var context = await StartContextAsync();
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(Patience);
        var events = System.Threading.Channels.Channel.CreateUnbounded<string>();
        var runs = 0;
        var supervisor = WorkSupervisor.RunAsync(
            context,
            "sink",
            config => config.Sources.Values.Select(source => new WorkUnit(source.Id, source.Slot, source.Yaml)),
            async (unit, cancellation) =>
            {
                events.Writer.TryWrite($"start {unit.Fingerprint}");
                if (++runs == 1)
                    throw new InvalidOperationException("The first run fails.");
                await Task.Delay(Timeout.Infinite, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                events.Writer.TryWrite($"stop {unit.Fingerprint}");
            },
            stop.Token);

        await context.Config.PutAsync(new SourceEntry { Id = "a", Yaml = "one", Slot = 3 }, Patience);
        await ExpectAsync("start one", "start one");
        for (var changed = context.Status.Changed; !context.Status.Records.Any(Failed); changed = context.Status.Changed)
            await changed.WaitAsync(Patience);
        await context.Config.PutAsync(new SourceEntry { Id = "a", Yaml = "two", Slot = 3 }, Patience);
        await ExpectAsync("stop one", "start two");
        await context.Config.RemoveSourceAsync("a", Patience);
        await ExpectAsync("stop two");
        await stop.CancelAsync();
        await supervisor;

        static bool Failed(StatusRecord record) => record.Member.Failures is [{ Unit: "a", Message: "The first run fails." }];

        async Task ExpectAsync(params string[] expected)
        {
            foreach (var step in expected)
                Assert.Equal(step, await events.Reader.ReadAsync(Patience));
        }
    }

    /// <summary>A chunk whose rows do not compress.</summary>
    internal static CopyChunk Chunk(int number, int bytes = 10)
    {
        var rows = new byte[bytes];
        new Random(number).NextBytes(rows);
        return new CopyChunk { FormatVersion = 1, Number = (uint)number, Rows = UnsafeByteOperations.UnsafeWrap(rows) };
    }

    /// <summary>A bus on this test's topics.</summary>
    protected abstract Task<IBus> OpenAsync();

    protected virtual void CleanUp()
    {
    }

    protected async Task ReopenAsync(Action? whileClosed = null)
    {
        await Bus.DisposeAsync();
        _bus = null;
        whileClosed?.Invoke();
        _bus = await OpenAsync();
    }

    protected async Task<BusRecord> NextAsync(IBusReader reader) => (await reader.ReadAsync(Timeout.InfiniteTimeSpan, Patience))!;

    protected async Task<uint> NextNumberAsync(IBusReader reader) => (await NextAsync(reader)).Parse(CopyChunk.Parser).Number;

    protected Task<ServiceContext> StartContextAsync() =>
        ServiceContext.StartAsync(Bus, new byte[32], "worker", Path.GetTempPath(), NullLoggerFactory.Instance, Patience);
}
