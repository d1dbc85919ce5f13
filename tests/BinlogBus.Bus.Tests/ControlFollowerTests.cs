using BinlogBus.Bus.Kafka;

namespace BinlogBus.Bus.Tests;

public sealed class ControlFollowerTests
{
    [Fact]
    public async Task A_follower_that_is_far_behind_misses_records_until_it_has_room()
    {
        var cancellation = TestContext.Current.CancellationToken;
        var follower = new ControlFollower(from: 1);
        var half = new byte[ControlFollower.MaxBytes / 2];
        for (var offset = 0; offset < 5; offset++)
            follower.Offer(new BusRecord(offset, offset + 1, null, half));

        List<long> heard = [];
        await foreach (var record in follower.ReadAllAsync(() => { }, cancellation).Take(3))
        {
            heard.Add(record.Offset);
            follower.Offer(new BusRecord(9, 10, null, half));
        }

        Assert.Equal([1L, 2L, 9L], heard);
    }
}
