using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Coordinator.Groups;

namespace BinlogBus.Coordinator.Tests.Groups;

public sealed class ProtocolTests
{
    private readonly World _world = new("");

    private ModelCoordinator Coordinator => _world.Coordinator;

    [Fact]
    public void A_late_repeat_of_a_join_does_not_revive_a_shard_that_left()
    {
        var shard = Create("t");
        shard.Step(_world.Target);
        var join = shard.State();
        _world.Report(shard);
        _world.Settle();
        Run("DROP TABLE t");
        Coordinator.Restart();
        join.Sequence = ulong.MaxValue;

        var verdict = Answer(join);

        Assert.Equal(2UL, verdict.Version);
        Assert.Empty(Coordinator.Jobs);
    }

    [Fact]
    public void A_departed_shard_is_forgotten_after_a_day_and_can_still_be_told_that_it_left()
    {
        var shard = Create("t");
        _world.Settle();
        _world.Sources.Run("s1", "app", "DROP TABLE t");
        shard.Step(_world.Target);
        var leave = shard.State();
        _world.Report(shard);
        _world.Settle();
        Coordinator.Pass(TimeSpan.FromHours(25));
        Coordinator.Restart();
        Assert.Null(Coordinator.State.Find("`app`.`t`"));

        var verdict = Answer(leave);

        Assert.Equal(2UL, verdict.Version);
        Assert.True(verdict.Revision > leave.ObeyedRevision);
        Assert.Empty(Coordinator.Jobs);
    }

    [Fact]
    public void An_older_state_is_answered_with_the_current_verdict_and_stores_nothing()
    {
        var shard = Create("t");
        _world.Settle();
        var old = shard.State();
        Run("ALTER TABLE t ADD n INT");
        var stored = Coordinator.RowsStored;

        var verdict = Answer(old);

        Assert.Equal((2UL, shard.Verdict.Revision), (verdict.Version, verdict.Revision));
        Assert.Equal(["id", "n"], verdict.TargetColumns);
        Assert.True(verdict.Heard > old.Sequence);
        Assert.Equal(stored, Coordinator.RowsStored);
    }

    [Fact]
    public void A_lock_shows_the_first_statement_and_its_id_forces_no_later_one()
    {
        var world = Merged("pessimistic", "ALTER TABLE b ADD x INT", "ALTER TABLE b ADD y INT");
        var first = world.Coordinator.Locks.Single();
        Play(world, "ALTER TABLE a ADD x INTEGER", "ALTER TABLE a ADD y INT");
        Assert.Equal((first.Id, "ALTER TABLE b ADD x INT"), world.Coordinator.Locks.Select(open => (open.Id, open.Statement)).Single());

        Play(world, "ALTER TABLE c ADD x INT");

        Assert.False(world.Coordinator.Run(new() { Unlock = new() { LockId = first.Id } }).Done);
        Assert.Contains("ADD y", world.Coordinator.Locks.Single().Statement, StringComparison.Ordinal);
    }

    [Fact]
    public void The_target_hears_of_each_shard_that_adds_a_text_column_with_a_stand_in()
    {
        var world = Merged("optimistic");
        var changes = "abc".Select(name =>
        {
            world.Sources.Run("s1", "shard", $"ALTER TABLE {name} ADD x TEXT NOT NULL, ADD n INT NOT NULL");
            var shard = world.Sources.Shards.Single(shard => shard.Name.Name == name.ToString());
            shard.Step(world.Target);
            world.Report(shard);
            var alter = (TargetChange.AlterTable)world.Coordinator.State.Find("`shop`.`orders`")!.Work!.Jobs.Single().Change;
            world.Settle();
            return $"{alter.StandInsBefore} {alter.StandInsAfter}";
        });

        Assert.Equal(["[] [x]", "[x] [x]", "[x] []"], changes.ToList());
    }

    [Fact]
    public void A_join_that_is_not_reached_makes_no_member()
    {
        var state = Create("t").State();

        Assert.Equal(0UL, Answer(state).Version);
        Assert.Empty(Coordinator.Jobs);
    }

    [Fact]
    public void A_change_that_cannot_be_read_leaves_its_group_as_it_was()
    {
        var shard = Create("t");
        _world.Settle();
        var (state, before) = (shard.State(), Coordinator.State.Find("`app`.`t`"));
        state.Pending.Add(new ShardChange { Kind = ShardChangeKind.Alter });
        state.Reached = true;

        // The model's log throws what the state would only have logged.
        Assert.Throws<InvalidOperationException>(() => Answer(state));

        Assert.Same(before, Coordinator.State.Find("`app`.`t`"));
    }

    [Fact]
    public void The_status_lists_each_definition_with_its_shards()
    {
        foreach (var name in "abe") _world.Sources.Run("s1", "shard", $"CREATE TABLE {name} (id INT PRIMARY KEY)");
        _world.Start();
        Run("ALTER TABLE shard.a ADD level INT");

        var versions = Diagnosis.Versions(Coordinator.State.Overview.Merged.Values.Single()).Versions;

        Assert.Equal(2, versions.Count);
        Assert.Equal(["s1/shard.b", "s1/shard.e"], versions[0].Flowing);
        Assert.Equal(("ALTER TABLE shard.a ADD level INT", "s1/shard.a"), (versions[1].Statement, versions[1].Held.Single()));
    }

    [Theory]
    [InlineData("s9", "bin.000001:4", "no source")]
    [InlineData("s1", "bin.000001", "FILE:OFFSET")]
    [InlineData("s1", "bin.000001:x", "FILE:OFFSET")]
    public void A_preset_with_a_wrong_source_or_position_is_declined(string source, string position, string said)
    {
        var result = Coordinator.Run(new() { Preset = new() { Source = source, Position = position } });

        Assert.False(result.Done);
        Assert.Contains(said, result.Message, StringComparison.Ordinal);
    }

    private static World Merged(string mode, params string[] statements)
    {
        var world = new World($"shard-mode: {mode}");
        foreach (var name in "abc") world.Sources.Run("s1", "shard", $"CREATE TABLE {name} (id INT PRIMARY KEY)");
        world.Start();
        world.Settle();
        Play(world, statements);
        return world;
    }

    private static void Play(World world, params string[] statements)
    {
        foreach (var statement in statements)
        {
            world.Sources.Run("s1", "shard", statement);
            world.Settle();
        }
    }

    private ModelShard Create(string table)
    {
        _world.Start();
        _world.Sources.Run("s1", "app", $"CREATE TABLE {table} (id INT PRIMARY KEY)");
        return _world.Sources.Shards[^1];
    }

    private void Run(string statement)
    {
        _world.Sources.Run("s1", "app", statement);
        _world.Settle();
    }

    private ShardVerdict Answer(ShardState state)
    {
        Coordinator.State.Hear(new() { Source = "s1", Shards = { state } });
        Coordinator.Store();
        return Assert.Single(Coordinator.Verdicts);
    }
}
