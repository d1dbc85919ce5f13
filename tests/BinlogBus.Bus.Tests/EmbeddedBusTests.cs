using BinlogBus.Contracts.V1;

namespace BinlogBus.Bus.Tests;

public sealed class EmbeddedBusTests : BusContract
{
    private readonly string _directory = Directory.CreateTempSubdirectory("binlogbus-bus-").FullName;

    private string[] ValueFiles => [.. Directory.GetFiles(Path.Combine(_directory, "values"), "*", SearchOption.AllDirectories).Order()];

    [Fact]
    public void A_second_opener_is_refused() =>
        Assert.Contains("Another binlogbus is using", Assert.Throws<BusException>(() => EmbeddedBus.Open(_directory, Topics)).Message);

    [Fact]
    public async Task A_newer_format_is_refused()
    {
        ((EmbeddedBus)Bus).Index.Execute("PRAGMA user_version = 2");
        await Assert.ThrowsAsync<NewerFormatException>(() => ReopenAsync());
    }

    [Fact]
    public async Task Trimming_gives_the_space_back_and_offsets_go_on()
    {
        for (var number = 0; number < 40; number++)
            await Bus.PublishAsync(Rows, Chunk(number, 1 << 20), Patience);
        Assert.Equal(3, ValueFiles.Length);

        await Bus.TrimAsync(Rows, 20, Patience);
        Assert.Equal(2, ValueFiles.Length);
        using (var reader = Bus.Read(Rows, 0))
            Assert.Equal(20u, await NextNumberAsync(reader));

        await Bus.TrimAsync(Rows, long.MaxValue, Patience);
        Assert.Empty(ValueFiles);
        await ReopenAsync();
        Assert.Equal(new OffsetRange(40, 40), await Bus.GetOffsetsAsync(Rows, Patience));
    }

    [Fact]
    public async Task A_damaged_value_is_lost_and_never_read_wrong()
    {
        for (var number = 0; number < 3; number++)
            await Bus.PublishAsync(Rows, Chunk(number, 10_000), Patience);
        await ReopenAsync(() =>
        {
            using var file = File.OpenHandle(ValueFiles.Single(), access: FileAccess.Write);
            RandomAccess.Write(file, new byte[100], 15_000);
        });

        using var reader = Bus.Read(Rows, 0);
        Assert.Equal((0u, 2u), (await NextNumberAsync(reader), await NextNumberAsync(reader)));
    }

    [Fact]
    public async Task A_full_disk_refuses_a_record_and_loses_none()
    {
        var index = ((EmbeddedBus)Bus).Index;
        await using var config = await ConfigView.StartAsync(Bus, Patience);
        await config.PutAsync(new SourceEntry { Id = "s", Yaml = "kept" }, Patience);
        index.Execute("PRAGMA max_page_count = 20");
        var accepted = 0;
        await Assert.ThrowsAsync<BusFullException>(async () =>
        {
            for (; accepted < 1000; accepted++)
                await Bus.PublishAsync(Rows, Chunk(accepted, 1000), Patience);
        });
        await Assert.ThrowsAsync<BusFullException>(
            () => config.PutAsync(new SourceEntry { Id = "s", Yaml = new string('y', 99_999) }, Patience));
        await Bus.PublishAsync(Topics.Status, new StatusRecord { Worker = "can still report" }, new Envelope("k"), Patience);

        index.Execute("PRAGMA max_page_count = 100000");
        await Bus.PublishAsync(Rows, Chunk(accepted, 1000), Patience);
        await ReopenAsync();
        using var reader = Bus.Read(Rows, 0);
        for (var number = 0u; number <= accepted; number++)
            Assert.Equal(number, await NextNumberAsync(reader));
        await using var again = await ConfigView.StartAsync(Bus, Patience);
        Assert.Equal("kept", again.Sources["s"].Yaml);
    }

    [Fact]
    public async Task A_full_disk_under_a_value_file_is_told_as_such()
    {
        Assert.SkipUnless(File.Exists("/dev/full"), "This system has no /dev/full.");
        await Bus.GetOffsetsAsync(Rows, Patience);
        var values = Directory.CreateDirectory(Path.Combine(_directory, "values", "1")).FullName;
        File.CreateSymbolicLink(Path.Combine(values, new string('0', 19)), "/dev/full");

        await Assert.ThrowsAsync<BusFullException>(() => Bus.PublishAsync(Rows, Chunk(0, 10_000), Patience));
        Assert.Equal(default, await Bus.GetOffsetsAsync(Rows, Patience));
    }

    [Fact]
    public async Task Control_topics_trim_themselves_and_compacted_ones_keep_each_keys_last()
    {
        for (var number = 0; number < 100; number++)
        {
            await Bus.PublishAsync(Topics.Commands, Chunk(number, 1 << 20), Patience);
            await Bus.PublishAsync(Topics.Status, Chunk(number), new Envelope($"key{number % 2}"), Patience);
        }

        Assert.InRange((await Bus.GetOffsetsAsync(Topics.Commands, Patience)).First, 36, 99);
        using var reader = Bus.Read(Topics.Status, 0);
        Assert.Equal((98u, 99u), (await NextNumberAsync(reader), await NextNumberAsync(reader)));
    }

    protected override Task<IBus> OpenAsync() => Task.FromResult<IBus>(EmbeddedBus.Open(_directory, Topics));

    protected override void CleanUp() => Directory.Delete(_directory, recursive: true);
}
