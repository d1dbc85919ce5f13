using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Tests.Groups;

/// <summary>
/// One seeded rollout over some shards, in which messages are lost, repeated and reordered and the coordinator crashes.
/// No row may meet a table that cannot take it, and in the end the target must equal the shards.
/// </summary>
internal sealed class Simulation
{
    private static readonly string[] Columns = ["name VARCHAR(20)", "n INT NOT NULL", "code INT", "old INT NOT NULL", "p INT"];

    // Each is about columns of its own, so an optimistic shard may interleave them as it likes.
    private static readonly string[][] Harmless =
    [
        ["ADD x INT DEFAULT 1", "ADD INDEX by_x (x)", "MODIFY x BIGINT DEFAULT 1", "DROP x"],
        ["RENAME COLUMN name TO title", "MODIFY title VARCHAR(40)", "CHANGE title label VARCHAR(10)"],
        ["ADD UNIQUE once (code)", "RENAME INDEX once TO single", "DROP INDEX single"],
        ["MODIFY n VARCHAR(20) NOT NULL", "MODIFY n INT NOT NULL"],
        ["ADD level INT NOT NULL", "MODIFY level INT NULL"],
        ["RENAME COLUMN p TO q", "ADD p VARCHAR(9) DEFAULT 'p'"],
        ["DROP old"],
    ];

    // These may need a resync.
    private static readonly string[][] Hazardous =
    [
        ["ADD token CHAR(36) NOT NULL DEFAULT (UUID())"],
        ["ADD at DATETIME DEFAULT CURRENT_TIMESTAMP"],
        ["ADD back INT DEFAULT 2", "DROP back", "ADD back INT DEFAULT 3"],
    ];

    private readonly Random _random;
    private readonly World _world;
    private readonly bool _optimistic;
    private readonly Dictionary<string, Queue<string>> _due = [];
    private readonly List<ShardReport> _reports = [];
    private readonly List<string> _history = [];
    private bool _mayNeedResync;

    public Simulation(int seed)
    {
        (_random, _optimistic) = (new(seed), seed % 2 == 0);
        _world = new($"shard-mode: {(_optimistic ? "optimistic" : "pessimistic")}");
    }

    public int Restarts { get; private set; }

    public int Resyncs { get; private set; }

    /// <summary>The statements in the order that the sources ran them.</summary>
    public string History => $"{(_optimistic ? "optimistic" : "pessimistic")}\n{string.Join('\n', _history)}";

    private ModelCoordinator Coordinator => _world.Coordinator;

    private List<ModelShard> Shards => _world.Sources.Shards;

    public void Run()
    {
        Plan();
        _world.Start();
        Coordinator.Store();
        while (_due.Values.Any(statements => statements.Count > 0))
        {
            Execute(Pick([.. _due.Where(entry => entry.Value.Count > 0).Select(entry => entry.Key)]));
            for (var acts = _random.Next(14); acts > 0; acts--) Act();
        }

        _reports.ForEach(Coordinator.State.Hear);
        Rest();
        for (var turn = 0; turn < 4 && _mayNeedResync && Coordinator.Problems.Any(); turn++)
        {
            foreach (var problem in Coordinator.Problems) Shards.First(shard => shard.Name.ToString() == problem.Table).Resync();
            Resyncs++;
            Rest();
        }

        Verify();
    }

    private T Pick<T>(List<T> items) => items[_random.Next(items.Count)];

    private void Plan()
    {
        var tracks = Harmless.OrderBy(_ => _random.Next()).Take(_random.Next(1, 3)).ToList();
        _mayNeedResync = _random.Next(6) == 0;
        if (_mayNeedResync) tracks.Add(Pick([.. Hazardous]));
        tracks = [.. tracks.Select(track => track[.._random.Next(1, track.Length + 1)])];

        var words = tracks.SelectMany(track => track[0].Split([' ', '(', ')'])).ToHashSet();
        var usedColumns = Columns.Where(column => words.Contains(column.Split(' ')[0]));
        var create = $"CREATE TABLE $t ({string.Join(", ", usedColumns.Prepend("id INT PRIMARY KEY"))})";
        var common = Interleave(tracks);
        var (late, doomed, trial) = (_random.Next(6) == 0, _random.Next(8) == 0, _random.Next(6) == 0);
        foreach (var name in _random.Next(3) == 0 ? "acb" : "ac")
        {
            var statements = _optimistic ? Interleave(tracks) : [.. common];
            if (trial && name == 'a')
                statements.InsertRange(_random.Next(statements.Count + 1), ["ADD trial DATETIME", "DROP trial"]);
            if (trial && name == 'c' && _optimistic)
                statements.InsertRange(_random.Next(statements.Count + 1), ["ADD trial INT", "DROP trial"]);
            if (doomed && name == 'b') statements = [.. statements.Take(_random.Next(statements.Count + 1)), "DROP TABLE $t"];
            _due[name.ToString()] = new([create, .. statements]);
            Execute(name.ToString());
        }

        if (late) _due["d"] = new([create, .. common]);
        _mayNeedResync |= late;
    }

    private List<string> Interleave(List<string[]> tracks)
    {
        var queues = tracks.Select(track => new Queue<string>(track)).ToList();
        return [.. tracks.SelectMany((track, i) => track.Select(_ => i)).OrderBy(_ => _random.Next())
            .Select(i => queues[i].Dequeue())];
    }

    private void Execute(string name)
    {
        var (statement, (source, table)) = (_due[name].Dequeue(), World.Locate(name));
        _history.Add($"{name}: {statement}");
        if (_random.Next(3) == 0)
            _world.Sources.Session = new(_world.Sources.Session) { UnixUs = _world.Sources.Session.UnixUs + 1_000_000 };
        statement = statement.Contains("$t", StringComparison.Ordinal) ? statement : $"ALTER TABLE $t {statement}";
        _world.Sources.RunKnown(source, table, statement.Replace("$t", name, StringComparison.Ordinal));
        Shards[^1].MayLag = Shards[^1].Name.Name == "d";
        Shards.ForEach(shard => shard.Write());
    }

    private void Act()
    {
        var (shard, dice) = (Pick(Shards), _random.Next(200));
        if (dice < 70)
        {
            var steps = _random.Next(1, 8);
            while (steps > 0 && shard.Step(_world.Target)) steps--;
            if (shard is { HasNews: true, HasLeft: false })
                _reports.Add(new() { Source = shard.Source, Shards = { shard.State() } });
        }
        else if (dice < 120)
        {
            foreach (var report in Some(_reports)) Coordinator.State.Hear(report);
        }
        else if (dice < 170)
        {
            Coordinator.Store();
            foreach (var verdict in Some(Coordinator.Verdicts)) _world.Deliver(verdict);
        }
        else if (dice < 194)
        {
            for (var stages = _random.Next(1, 4); stages > 0 && Coordinator.Jobs.Count > 0; stages--) Coordinator.AdvanceJob();
        }
        else if (dice < 198)
        {
            _world.Settle();
        }
        else
        {
            Restarts++;
            Coordinator.Restart();
        }
    }

    // Most messages arrive, in any order. Some are lost, and some come again later.
    private List<T> Some<T>(List<T> messages)
    {
        var fates = messages.Select(message => (message, Fate: _random.Next(10))).ToList();
        messages.Clear();
        messages.AddRange(fates.Where(entry => entry.Fate is 1 or 2).Select(entry => entry.message));
        return [.. fates.Where(entry => entry.Fate >= 2).OrderBy(_ => _random.Next()).Select(entry => entry.message)];
    }

    // What sinks and the host do by the clock.
    private void Rest()
    {
        foreach (var shard in Shards.Where(shard => !shard.HasLeft)) _world.Report(shard);
        Coordinator.State.RepeatHalts();
        _world.Settle();
    }

    private void Verify()
    {
        var live = Shards.Where(shard => shard.Head is not null).ToList();
        Assert.Empty(_world.Target.Faults);
        Assert.Empty(Coordinator.Problems.Select(problem => $"{problem.Table}: {problem.Message}"));
        Assert.Empty(Coordinator.Locks);
        Assert.DoesNotContain(Shards, shard => shard.IsBehind);
        Assert.All(live, shard => Assert.Equal(shard.Head!.Columns.Select(column => column.Name), shard.Verdict.TargetColumns));
        Assert.Empty(live.Select(shard => shard.Difference(_world.Target)).OfType<string>());

        // A column that only a dropped shard had stays.
        var merged = _world.Target.Tables[new TableName("shop", "orders")].Definition;
        if (live.Count < Shards.Count)
            merged = merged with
            {
                Columns = [.. merged.Columns.Where(column => live[0].Head!.FindColumn(column.Name) is not null)],
            };
        Assert.Equal(ModelTarget.Parts(live[0].Head!).Order(StringComparer.Ordinal), ModelTarget.Parts(merged)
            .Order(StringComparer.Ordinal));
    }
}
