using System.Text;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Shards;

namespace BinlogBus.Sink.Tests;

/// <summary>What a sink tells the coordinator about a source's DDL, and which shards wait meanwhile.</summary>
public class ShardFlowTests
{
    private readonly Ledger _ledger = new(new Checkpoint { Head = Sample.At(0) }, []);
    private readonly Catalog _catalog = new(_ => true);
    private readonly Dictionary<ulong, ShardState> _states = [];
    private readonly Scheduler _scheduler;
    private readonly Reporter _reporter;
    private readonly ChangeRouter _router;

    public ShardFlowTests()
    {
        var rules = Sample.Rules(
            task: """
                online-ddl: true, block-allow-list: {b: {ignore-tables: [{db-name: d, tbl-name: 'x*'}]}},
                routes: {r: {schema-pattern: d, table-pattern: 'part*', target-schema: d, target-table: whole}}
                """,
            instance: "block-allow-list: b, route-rules: [r]");
        _ledger.Header.Enrolled = true;
        (_scheduler, _reporter) = (new Scheduler(_ledger), new Reporter(_ledger, 1 << 16));
        _router = new ChangeRouter(_ledger, _scheduler, rules, new Wording("t", "s1", TimeProvider.System));
        Given("CREATE DATABASE d");
    }

    [Fact]
    public void A_change_waits_for_the_rows_before_it()
    {
        Given("CREATE TABLE t (a INT)");
        Run("ALTER TABLE t ADD b INT");
        _ledger.Hold(Shard("t"), 3);
        Run("ALTER TABLE t ADD c INT");
        Assert.Equal(["t: Alter Alter, reached"], Reports());

        GrantReached();

        Assert.Equal(["t: Alter"], Reports());
        Assert.Equal([Shard("t")], _scheduler.Runnable);
    }

    [Fact]
    public void A_swap_of_names_lets_each_table_leave_before_either_joins()
    {
        Given("CREATE TABLE a (a INT)", "CREATE TABLE b (b INT)");
        Run("RENAME TABLE a TO tmp, b TO a, tmp TO b");
        Assert.Equal(["a: Join", "a: Leave, reached", "b: Join", "b: Leave, reached"], Reports());
        var parkedA = _states.Values.Single(state => state is { Name.Table: "a", Reached: true }).Pending[0].Parked;

        GrantReached();

        Assert.Equal(["a: Join, reached", "b: Join, reached"], Reports());
        Assert.Equal(parkedA, Shard("b").Next!.Change.Parked);
        Assert.Null(Shard("b").Stored.Copy);
    }

    [Fact]
    public void A_verdict_for_changes_that_are_not_reached_is_left_for_later()
    {
        Given("CREATE TABLE t (a INT)");
        Run("ALTER TABLE t ADD b INT", "ALTER TABLE t ADD c INT");

        Assert.False(_scheduler.Obey(Shard("t"), new ShardVerdict { Revision = 9, Version = 3 }));
        Assert.Equal(2, Shard("t").Stored.Pending.Count);
    }

    [Fact]
    public void A_rename_within_a_group_keeps_the_shard()
    {
        Given("CREATE TABLE part1 (a INT)");
        var shard = Shard("part1");

        Given("RENAME TABLE part1 TO part2");

        Assert.Same(shard, Shard("part2"));
        Assert.Equal(Track.Head, shard.Stored.Track);
    }

    [Fact]
    public void A_table_that_is_renamed_into_the_task_is_copied()
    {
        Given("CREATE TABLE x (a INT)", "RENAME TABLE x TO t");

        Assert.False(Shard("t").Stored.Copy.Replaces);
    }

    [Theory]
    [InlineData("RENAME TABLE t TO _t_del, _t_gho TO t")]
    [InlineData("RENAME TABLE t TO _t_del", "RENAME TABLE _t_gho TO t")]
    [InlineData("RENAME TABLE t TO _t_20240101120000_del, _t_gho TO t", "RENAME TABLE _t_20240101120000_del TO _t_del")]
    [InlineData("RENAME TABLE _t_gho TO __t_new", "RENAME TABLE t TO __t_old, __t_new TO t", "RENAME TABLE __t_old TO _t_del")]
    public void A_cut_over_is_one_change_that_knows_renamed_columns(params string[] cutOver)
    {
        Given("CREATE TABLE t (a INT, b INT)", "CREATE TABLE _t_gho LIKE t", "ALTER TABLE _t_gho CHANGE a c INT, ADD a INT");

        Run([.. cutOver, "DROP TABLE _t_del"]);

        Assert.Equal(["t: Alter, reached"], Reports());
        Assert.Equal(["a", "b", ""], Shard("t").Next!.Change.Table.ColumnOrigins);
        Assert.False(Shard("t").Next!.Change.Table.RowsUnlogged);
    }

    [Theory]
    [InlineData("ALTER TABLE _t_gho ADD at DATETIME DEFAULT CURRENT_TIMESTAMP", "RENAME TABLE t TO _t_del, _t_gho TO t")]
    [InlineData("RENAME TABLE _t_gho TO _t_del", "RENAME TABLE t TO _t_gho, _t_del TO t")]
    public void A_cut_over_to_rows_that_the_target_cannot_work_out_has_the_table_copied(params string[] statements)
    {
        Given("CREATE TABLE t (a INT)", "CREATE TABLE _t_gho LIKE t");
        var shard = Shard("t");

        Given(statements);

        Assert.Same(shard, Shard("t"));
        Assert.True(shard.Stored.Copy?.Replaces);
    }

    [Fact]
    public void A_copy_replaces_no_rows_of_a_shard_that_has_not_joined()
    {
        Run("CREATE TABLE x (a INT)", "RENAME TABLE x TO part1");
        var shard = Shard("part1");
        shard.Stored.Copy = new CopyState { Arrived = true, Seal = new CopySeal() };

        _scheduler.RequireCopy(shard);

        Assert.Equal(new CopyState(), shard.Stored.Copy);
    }

    [Fact]
    public void An_unfinished_copy_is_remembered_until_another_arrives()
    {
        Given("CREATE TABLE part1 (a INT)");
        var shard = Shard("part1");
        shard.Stored.Copy = new CopyState { Arrived = true, Seal = new CopySeal { CopyId = 7 } };
        shard.Stored.Refusal = new Refusal { Code = 1062 };

        _scheduler.RequireCopy(shard);
        _scheduler.RequireCopy(shard);

        Assert.Equal(new UnfinishedCopy { Seal = new CopySeal { CopyId = 7 }, Collided = true }, shard.Stored.Copy.Unfinished);
    }

    [Fact]
    public void A_database_leaves_after_its_tables()
    {
        Given("CREATE TABLE t (a INT)");

        Run("DROP DATABASE d");

        Assert.Equal([": Leave", "t: Leave, reached"], Reports());
    }

    [Theory]
    [InlineData("ON DELETE CASCADE", Track.None)]
    [InlineData("", Track.Head)]
    internal void Only_a_cascade_makes_a_parent_wait_with_its_child(string action, Track parent)
    {
        Given("CREATE TABLE p (id INT PRIMARY KEY)", $"CREATE TABLE c (p INT, FOREIGN KEY (p) REFERENCES p (id) {action})",
            "CREATE TABLE other (a INT)");

        Run("ALTER TABLE c ADD b INT");

        Assert.Equal((parent, Track.Head), (Shard("p").Stored.Track, Shard("other").Stored.Track));
    }

    [Fact]
    public void A_foreign_key_is_not_dropped_before_the_cascades_that_came_before_it()
    {
        Given("CREATE TABLE p (id INT PRIMARY KEY)",
            "CREATE TABLE c (p INT, CONSTRAINT k FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE)");
        Run("ALTER TABLE c ADD b INT");
        _ledger.Hold(Shard("p"), 1);
        Run("ALTER TABLE c DROP FOREIGN KEY k");

        GrantReached();

        Assert.Equal(["c: Alter"], Reports());
        Assert.Equal(2, _scheduler.Runnable.Count);
    }

    [Fact]
    public void A_parent_goes_on_once_the_foreign_key_that_tied_it_is_dropped()
    {
        Given("CREATE TABLE p (id INT PRIMARY KEY)",
            "CREATE TABLE c (p INT, CONSTRAINT k FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE)");
        Run("ALTER TABLE c DROP FOREIGN KEY k");
        _ledger.Hold(Shard("p"), 1);
        Listen();

        GrantReached();

        Assert.Equal([Shard("p")], _scheduler.Runnable);
    }

    [Theory]
    [InlineData("RENAME TABLE c TO c2")]
    [InlineData("DROP TABLE c", "CREATE TABLE c (p INT, FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE)")]
    public void A_tied_table_that_waits_to_join_does_not_hold_back_the_rows_before_it(params string[] statements)
    {
        Given("CREATE TABLE p (id INT PRIMARY KEY)", "CREATE TABLE c (p INT, FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE)");
        var old = Shard("c");
        Run("ALTER TABLE c ADD b INT");
        _ledger.Hold(old, 1);
        Run(statements);

        GrantReached();

        Assert.Contains(old, _scheduler.Runnable);
    }

    [Theory]
    [InlineData(0, "part2: Alter, reached")]
    [InlineData(1, "part2: Alter")]
    public void Tied_shards_of_one_group_reach_a_change_together_unless_rows_lie_between(uint rows, string second)
    {
        Given("CREATE TABLE p (id INT PRIMARY KEY)");
        Given([.. Enumerable.Range(1, 2)
            .Select(i => $"CREATE TABLE part{i} (p INT, FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE)")]);
        Run("ALTER TABLE part1 ADD b INT");
        _ledger.Hold(Shard("part1"), rows);

        Run("ALTER TABLE part2 ADD b INT");

        Assert.Equal(["part1: Alter, reached", second], Reports());
    }

    [Fact]
    public void A_copy_that_a_change_calls_for_follows_the_table_to_its_new_name()
    {
        Given("CREATE TABLE t (a INT)");
        var old = Shard("t");
        Run("ALTER TABLE t ADD id INT AUTO_INCREMENT PRIMARY KEY");
        _ledger.Hold(old, 1);
        Run("RENAME TABLE t TO u", "RENAME TABLE u TO v");

        _scheduler.Obey(old, new ShardVerdict { Revision = 2, Version = 2, CopyAtVersion = 2 });
        Listen();
        Given();

        Assert.Equal((1UL, true), (Shard("v").Version, Shard("v").Stored.Copy?.Replaces));
    }

    private Shard Shard(string table) => _ledger.AtHead(new TableName("d", table))!;

    private void Given(params string[] statements)
    {
        Run(statements);
        while (_states.Values.Any(state => state.Reached)) GrantReached();
    }

    private void Run(params string[] statements)
    {
        var context = new StatementContext(ServerTraits.Parse("8.0.40")) { Database = "d", ServerCollation = "utf8mb4_bin" };
        foreach (var statement in statements)
        {
            var change = Assert.IsType<StatementOutcome.Changed>(_catalog.Apply(Encoding.UTF8.GetBytes(statement), context)).Change;
            var at = Sample.At((int)_ledger.Head.Position.Offset + 1);
            _router.Apply(change, new(statement, change.Session, "", at));
            _ledger.Head = at;
            Listen();
        }
    }

    private void GrantReached()
    {
        foreach (var state in _states.Values.Where(state => state.Reached).ToList())
        {
            _states.Remove(state.Id);
            _scheduler.Obey(_ledger.Find(
                state.Id)!, new ShardVerdict { Id = state.Id, Revision = state.Version + 1, Version = state.Version + 1 });
        }

        Listen();
    }

    private void Listen()
    {
        _scheduler.Review();
        foreach (var state in _reporter.Next(DateTimeOffset.UnixEpoch)?.Shards ?? []) _states[state.Id] = state;
    }

    private List<string> Reports() =>
    [
        .. _states.Values.Where(state => state.Pending.Count > 0)
            .Select(state =>
            $"{state.Name.Table}: {string.Join(' ', state.Pending.Select(change => change.Kind))}{(state.Reached ? ", reached" : "")}")
            .Order(StringComparer.Ordinal),
    ];
}
