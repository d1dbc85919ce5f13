using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Copies;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Streams;

namespace BinlogBus.Sink.Tests;

public class LostCopyTests
{
    [Theory]
    [InlineData(4, false)]
    [InlineData(5, true)]
    public async Task A_new_copy_of_a_merged_shard_does_not_guess_which_keys_the_last_one_loaded(int lostChunks, bool losesTrack)
    {
        var cancellation = TestContext.Current.CancellationToken;
        await using var rig = await CopyRig.StartAsync("(id INT PRIMARY KEY)");
        var (sink, shard) = (rig.Sink, rig.Sink.Shard);
        await rig.RoundOf(sink.Target, await rig.NewJobAsync()).LoadAsync(new OffsetRange(0, 4), cancellation);
        await rig.Bus.TrimAsync(rig.Snapshot, lostChunks, cancellation);
        shard.Stored.Cursor = Sample.At(0);
        shard.Stored.Copy = new CopyState
        {
            Replaces = true,
            Seal = new CopySeal { CopyId = 8, Point = Sample.At(0).Point },
            Unfinished = new UnfinishedCopy { Seal = rig.Seal },
        };

        var link = new CaptureLink(rig.Context, sink.Name, "s1", "");
        await using var eraser = await Eraser.StartAsync(sink.Ledger, sink.Target, rig.Bus, link, shard, cancellation);
        while (!eraser.IsDone && !eraser.HasLostTrack) await eraser.StepAsync(cancellation);

        Assert.Equal(losesTrack, eraser.HasLostTrack);
        var spared = await sink.Target.Store.ReadMarksAsync(sink.Target.Control, [8], 16, cancellation);
        Assert.Equal(CopyRig.Chunks - lostChunks, spared.Count);
    }
}
