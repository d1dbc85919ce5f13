using BinlogBus.Bus;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Coordinator.Hosting;
using BinlogBus.Coordinator.Tests.Groups;
using BinlogBus.Testing;

namespace BinlogBus.Coordinator.Tests.Hosting;

public sealed class GroupStoreTests
{
    private const string Key = "`shop`.`orders`";

    private readonly string _schema = $"meta `{Guid.NewGuid():N}";

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task What_is_written_is_read_back_and_what_is_deleted_is_not(TestFlavor flavor)
    {
        var server = await TestServers.SharedAsync(flavor, TestRole.Target);
        var group = LockedGroup();
        var writes = WritesOf(group);
        writes.Record = new() { Enrolled = ["s1", "it's \\ é"] };
        await using var store = Store(server, "t");
        await store.ClaimAsync(Cancellation);
        await store.WriteAsync(writes, Cancellation);

        var stored = await store.ClaimAsync(Cancellation);
        Assert.Equal(writes.Record, stored.Record);
        Assert.Equal(group.Table!.Layout, stored.Groups[Key].Table!.Layout);
        Assert.Equal(group.Shards.Values.OrderBy(shard => shard.Key),
            stored.Groups[Key].Shards.Values.OrderBy(shard => shard.Key));
        await using var other = Store(server, "T");
        Assert.Empty((await other.ClaimAsync(Cancellation)).Groups);

        var deletes = new Writes { Groups = { [Key] = null } };
        foreach (var key in group.Shards.Keys) deletes.Shards[(Key, key)] = null;
        await store.WriteAsync(deletes, Cancellation);
        stored = await store.ClaimAsync(Cancellation);
        Assert.Empty(stored.Groups);
        Assert.Equal(writes.Record, stored.Record);
    }

    [Fact]
    public async Task A_batch_larger_than_one_statement_is_stored_whole()
    {
        var server = await TestServers.SharedAsync(TestFlavor.MariaDb, TestRole.Target);
        var group = LockedGroup();
        var (writes, shard) = (WritesOf(group), group.Shards.Values.First() with { Statement = new string('x', 50_000) });
        foreach (var key in Enumerable.Range(100, 60).Select(id => new ShardKey("s1", ulong.MaxValue - (ulong)id)))
            writes.Shards[(Key, key)] = shard with { Key = key };
        await using var store = Store(server, "t");
        await store.ClaimAsync(Cancellation);

        await store.WriteAsync(writes, Cancellation);

        Assert.Equal(63, (await store.ClaimAsync(Cancellation)).Groups[Key].Shards.Count);
    }

    [Fact]
    public async Task A_replaced_coordinator_cannot_write()
    {
        var server = await TestServers.SharedAsync(TestFlavor.MariaDb, TestRole.Target);
        await using var old = Store(server, "t");
        await using var successor = Store(server, "t");
        await old.ClaimAsync(Cancellation);
        await successor.ClaimAsync(Cancellation);

        await Assert.ThrowsAsync<ReplacedException>(() => old.WriteAsync(WritesOf(LockedGroup()), Cancellation));

        Assert.Empty((await successor.ClaimAsync(Cancellation)).Groups);
    }

    [Fact]
    public async Task A_newer_format_is_refused()
    {
        var server = await TestServers.SharedAsync(TestFlavor.MariaDb, TestRole.Target);
        await using var store = Store(server, "t");
        await store.ClaimAsync(Cancellation);
        await store.WriteAsync(WritesOf(LockedGroup()), Cancellation);
        await server.ExecuteAsync(
            $"UPDATE {Schema.SqlText.Identifier(_schema)}.binlogbus_shards SET format_version = format_version + 1");

        var error = await Assert.ThrowsAsync<NewerFormatException>(() => store.ClaimAsync(Cancellation));

        Assert.Contains("Upgrade", error.Message, StringComparison.Ordinal);
    }

    private static Group LockedGroup()
    {
        var world = new World("shard-mode: pessimistic");
        foreach (var name in "abe")
            world.Sources.Run("s1", "shard", $"CREATE TABLE {name} (id INT PRIMARY KEY, note VARCHAR(9) DEFAULT 'it''s')");
        world.Start();
        world.Sources.Run("s1", "shard", "ALTER TABLE a ADD level INT");
        world.Settle();
        var group = world.Coordinator.State.Find(Key)!;
        Assert.NotNull(group.Lock);
        return group;
    }

    private static Writes WritesOf(Group group)
    {
        var writes = new Writes { Groups = { [Key] = group } };
        foreach (var (key, shard) in group.Shards) writes.Shards[(Key, key)] = shard;
        return writes;
    }

    private GroupStore Store(TestServer server, string task) => new(server.Endpoint, _schema, task, TimeProvider.System);
}
