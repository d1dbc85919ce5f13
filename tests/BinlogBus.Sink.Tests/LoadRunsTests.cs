using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Copies;

namespace BinlogBus.Sink.Tests;

public sealed class LoadRunsTests
{
    [Theory]
    [InlineData("0-100 100-200 200-300", 4, "0 | 100 | 200")]
    [InlineData("0-100 100-200 200-300 300-400", 2, "0 100 | 200 300")]
    [InlineData("200-300 0-100 100-200", 1, "0 100 200")]
    [InlineData("0-100 50-200 200-300", 4, "0 50 | 200")]
    [InlineData("0-1 1-2 2-3 3-4 4-5", 4, "0 1 2 3 4")]
    public void Large_copies_that_lie_apart_are_read_side_by_side(string stretches, int lanes, string expected)
    {
        var seals = stretches.Split(' ').Select(stretch => Array.ConvertAll(stretch.Split('-'), uint.Parse))
            .Select(ends => new CopySeal { FirstOffset = ends[0], EndOffset = ends[1], ChunkCount = ends[1] - ends[0] }).ToList();

        var runs = LoadRuns.Cut(seals, seal => seal, lanes);

        Assert.Equal(expected, string.Join(" | ", runs.Select(run => string.Join(' ', run.Select(seal => seal.FirstOffset)))));
    }

    [Fact]
    public async Task Copies_that_are_read_side_by_side_are_each_loaded_once_also_after_a_part_was_loaded()
    {
        await using var rig = await CopyRig.StartAsync("(n INT)");
        var second = new CopySeal { CopyId = 8, ChunkCount = 40, RowCount = 40, FirstOffset = 16, EndOffset = 56 };
        var third = new CopySeal { CopyId = 9, ChunkCount = 40, RowCount = 40, FirstOffset = 56, EndOffset = 96 };
        await rig.PublishAsync(second);
        await rig.PublishAsync(third);

        await LoadAsync(new OffsetRange(10, 60));
        Assert.Equal(Enumerable.Range(10, 50), await rig.LoadedAsync());
        var jobs = await LoadAsync(new OffsetRange(0, long.MaxValue));

        Assert.Equal(Enumerable.Range(0, 96), await rig.LoadedAsync());
        Assert.All(jobs, job => Assert.Equal(job.Seal.RowCount, (ulong)job.RowsLoaded));

        async Task<LoadJob[]> LoadAsync(OffsetRange stretch)
        {
            LoadJob[] all = [await rig.NewJobAsync(), await rig.NewJobAsync(second), await rig.NewJobAsync(third)];
            await rig.RoundOf(rig.Sink.Target, all).LoadAsync(stretch, TestContext.Current.CancellationToken);
            return all;
        }
    }
}
