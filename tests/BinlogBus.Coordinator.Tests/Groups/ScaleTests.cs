using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Tests.Groups;

/// <summary>Cost is counted in bytes allocated, rows stored and verdicts sent, which do not depend on the machine.</summary>
public sealed class ScaleTests
{
    [Theory]
    [InlineData("pessimistic")]
    [InlineData("optimistic")]
    public void A_rollout_over_a_thousand_shards_costs_ten_times_one_over_a_hundred(string mode)
    {
        Rollout(mode, 10);
        var (small, large) = (Rollout(mode, 100), Rollout(mode, 1000));

        Assert.InRange(large.Bytes, small.Bytes, 12 * small.Bytes);
        Assert.InRange(large.Stored, 1000, 11 * small.Stored);
        Assert.InRange(large.Verdicts, 1000, 11 * small.Verdicts);
    }

    [Fact]
    public void Groups_of_one_cost_the_same_each_however_many_there_are()
    {
        Start(10);
        var (small, large) = (Start(200), Start(2000));

        Assert.InRange(large, small, 12 * small);
    }

    private static long Start(int tables)
    {
        var world = new World("");
        world.Sources.Run("s1", "app", "CREATE TABLE t0 (id INT PRIMARY KEY, name VARCHAR(20))");
        for (var i = 1; i < tables; i++) world.Sources.Run("s1", "app", $"CREATE TABLE t{i} LIKE t0");
        var before = GC.GetAllocatedBytesForCurrentThread();
        world.Start();
        world.Coordinator.Store();
        while (world.Coordinator.Jobs.Count > 0) world.Coordinator.AdvanceJob();
        world.Settle();
        Assert.Equal(tables, world.Sources.Shards.Count(shard => shard.Verdict.Version == 1));
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }

    // Each shard reports alone, which is the worst case, and has a comment of its own.
    private static (long Bytes, int Stored, int Verdicts) Rollout(string mode, int count)
    {
        var (world, verdicts) = (new World($"shard-mode: {mode}"), 0);
        for (var i = 0; i < count; i++) world.Sources.Run("s1", "shard",
            $"CREATE TABLE t{i} (id INT PRIMARY KEY, name VARCHAR(20)) COMMENT 'shard {i}'");
        var before = GC.GetAllocatedBytesForCurrentThread();
        world.Start();
        world.Settle(_ => verdicts++);
        foreach (var shard in world.Sources.Shards)
        {
            world.Sources.Run("s1", "shard", $"ALTER TABLE {shard} RENAME COLUMN name TO title, ADD level INT NOT NULL");
            shard.Step(world.Target);
            world.Report(shard);
            world.Coordinator.Store();
            while (world.Coordinator.Jobs.Count > 0) world.Coordinator.AdvanceJob();
        }

        world.Settle(_ => verdicts++);
        Assert.Equal(["id", "title", "level"],
            world.Target.Tables[new TableName("shop", "orders")].Definition.Columns.Select(column => column.Name));
        Assert.All(world.Sources.Shards, shard => Assert.Equal(2UL, shard.Verdict.Version));
        return (GC.GetAllocatedBytesForCurrentThread() - before, world.Coordinator.RowsStored, verdicts);
    }
}
