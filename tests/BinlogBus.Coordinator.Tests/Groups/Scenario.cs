using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Tests.Groups;

/// <summary>
/// Plays a transcript. <c>=== name</c> begins a scenario, a line that starts with <c>&gt;</c> is an input, and the lines
/// after it are all that came of it. Every table gets rows after each input. A line that starts with <c>!!</c> tells of a
/// row that the target could not take, or that differs between source and target.
/// </summary>
internal sealed partial class Scenario
{
    private readonly StringBuilder _text = new();
    private readonly Dictionary<ulong, string> _maps = [];
    private readonly HashSet<string> _faults = [];
    private World _world = null!;
    private List<string> _standing = [];

    private ModelCoordinator Coordinator => _world.Coordinator;

    private ModelSources Sources => _world.Sources;

    public static string Replay(string transcript)
    {
        var scenario = new Scenario();
        foreach (var line in transcript.TrimEnd('\n').Split('\n').Where(line => line is "" or ['#' or '=' or '>', ..]))
        {
            scenario.Say(line);
            if (line is ['>', ' ', .. var input]) scenario.Play(input);
        }

        return scenario._text.ToString();
    }

    [GeneratedRegex("ddl-[0-9a-f]{12}")]
    private static partial Regex ProblemIds();

    private static string Short(IEnumerable<string> shards) =>
        string.Join(' ', shards.Select(shard => shard[(shard.LastIndexOf('.') + 1)..]).DefaultIfEmpty("nobody"));

    private void Say(string line) => _text.Append(ProblemIds().Replace(line, "ID").ReplaceLineEndings("\n  ")).Append('\n');

    private void Play(string input)
    {
        var (verb, rest) = input.Split(' ', 2) is [var first, var second] ? (first, second) : (input, "");
        if (verb == "task")
        {
            Begin(rest.Split(" | "));
            return;
        }

        if (!Prepare(verb, rest))
        {
            Act(verb, rest, input);
            if (Sources.HasStarted) Observe();
        }
    }

    private void Begin(string[] parts)
    {
        var settings = parts.Where(part =>
            part is not ("no-shard-mode" or "target-ignores-case") && !part.StartsWith("route", StringComparison.Ordinal))
            .Select(part => part is "pessimistic" or "optimistic" ? $"shard-mode: {part}" : part);
        var route = parts.FirstOrDefault(part => part.StartsWith("route ", StringComparison.Ordinal));
        _world = new(string.Join('\n', settings), route is null ? "" : $", {route[6..]}", parts.Contains("target-ignores-case"));
        _world.Target.Say = change => Say($"target: {change}");
        _standing = [];
        _maps.Clear();
        _faults.Clear();
    }

    // What only colours the next input.
    private bool Prepare(string verb, string rest)
    {
        switch (verb)
        {
            case "filtered":
                Sources.Template = new() { Filtered = true };
                break;
            case "forbidden":
                Sources.Template = new() { RefusedBy = rest };
                break;
            case "a-second-later":
                Sources.Session = new(Sources.Session) { UnixUs = Sources.Session.UnixUs + 1_000_000 };
                break;
            case "without-strict-mode":
                Sources.Session = new(Sources.Session) { SqlMode = 0 };
                break;
            case "target-refuses":
                Coordinator.RefuseAt = rest == "halfway" ? 1 : 0;
                break;
            case "stall":
                Shard(rest).IsStalled = true;
                break;
            default:
                return false;
        }

        return true;
    }

    private void Act(string verb, string rest, string input)
    {
        var problem = Coordinator.Problems.FirstOrDefault()?.Id ?? "none";
        switch (verb)
        {
            case "shards":
                foreach (var name in "abc") Run(name.ToString(), $"CREATE TABLE $t {rest}");
                _world.Start();
                break;
            case "start":
                _world.Start();
                break;
            case "restart":
                Coordinator.Restart();
                break;
            case "wake":
                Shard(rest).IsStalled = false;
                Coordinator.State.RepeatHalts();
                _world.Report(Shard(rest));
                break;
            case "resync":
                foreach (var name in rest.Split(' ')) Shard(name).Resync();
                break;
            case "remedy":
                Say($"remedy: {Coordinator.Problems.First().Remedy}");
                break;
            case "rename-by-hand" when rest.Split(' ') is [var shard, var old, var name]:
                RenameByHand(Shard(shard).Target, old, name);
                break;
            case "unlock":
                _world.Sources.Shards.ForEach(shard => shard.MayLag = true);
                Send(new() { Unlock = new() { LockId = Coordinator.Locks.FirstOrDefault()?.Id ?? "none" } });
                break;
            case "retry":
                Send(new() { Retry = new() });
                break;
            case "skip":
                Send(new() { Skip = new() { ProblemId = problem } });
                break;
            case "replace" or "inject":
                Send(new() { Replace = new() { ProblemId = problem, Statements = { rest }, Inject = verb == "inject" } });
                break;
            case "preset" when rest.Split(' ', 2) is [var action, .. var statements]:
                Send(new()
                {
                    Preset = new()
                    {
                        Source = "s1",
                        Position = Sources.NextPosition,
                        Statements = { statements },
                        Inject = action == "inject",
                    },
                });
                break;
            case "revert":
                Send(new() { Revert = new() });
                break;
            default:
                var (places, statement) = input.Split(": ", 2) is [var left, var right]
                    ? (left, right)
                    : throw new FormatException(input);
                var template = Sources.Template;
                foreach (var place in places.Split(' '))
                {
                    Sources.Template = template;
                    Run(place, statement);
                    if (Sources.HasStarted) _world.Settle(Overhear);
                }

                break;
        }
    }

    private ModelShard Shard(string name) => Sources.Shards.Last(shard => shard.Name.Name == name);

    private void Run(string place, string statement)
    {
        if (place == "app") Sources.Run("s1", "app", statement);
        else if (place is "s1" or "s2") Sources.Run(place, "shard", statement);
        else Sources.Run(World.Locate(place).Source, "shard", (statement.Contains("$t", StringComparison.Ordinal) ? statement
            : $"ALTER TABLE $t {statement}").Replace("$t", place, StringComparison.Ordinal));
        Sources.Shards.ForEach(shard => shard.Write());
    }

    private void Send(Command command)
    {
        if (Coordinator.Run(command) is { Done: false } result) Say($"declined: {result.Message}");
    }

    private void RenameByHand(TableName target, string old, string name)
    {
        var before = _world.Target.Tables[target].Definition;
        var after = new Layout(before, []).Named(new Dictionary<string, string> { [old] = name });
        var alter = new TargetChange.AlterTable(before, after, [.. before.Columns.Select(column => column.Name)],
            [.. before.Indexes.Select(index => index.Name)]);
        _world.Target.Run(new(target, alter));
    }

    private void Overhear(ShardVerdict verdict)
    {
        var shard = Sources.Shards[(int)verdict.Id - 1];
        if (verdict.Halt && !shard.Verdict.Halt && !shard.IsStalled && !shard.IsBehind) Say($"halt {shard}");
    }

    private void Observe()
    {
        _world.Settle(Overhear);
        Sources.Shards.ForEach(shard => shard.Write());
        _world.Settle(Overhear);
        foreach (var notice in Coordinator.Notices) Say($"notice {notice.Table}: {notice.Message}");
        Coordinator.Notices.Clear();

        var flowing = Sources.Shards.Where(shard => shard is { Head: not null, IsBehind: false }).ToList();
        flowing.ForEach(SayMap);
        List<string> standing =
        [
            .. Coordinator.Locks.Select(open =>
                $"lock: {open.Statement}; reached by {Short(open.Synced)}, not by {Short(open.Unsynced)}"),
            .. Coordinator.Problems.Select(problem => $"problem {problem.Table}: {problem.Message}"),
            .. Sources.Shards.Where(shard => shard.IsBehind).Select(shard => shard.ToString()).ToList() is [_, ..] held
            ? [$"held: {string.Join(' ', held)}"]
            : Array.Empty<string>(),
        ];
        foreach (var line in standing.Count == 0 && _standing.Count > 0 ? ["all flow"] : standing)
            Say(_standing.Contains(line) && line[0] == 'p' ? $"{line[..line.IndexOf(':', StringComparison.Ordinal)]}, as before"
                : line);
        _standing = standing;

        var faults = _world.Target.Faults.Concat(flowing.Select(shard => shard.Difference(_world.Target)).OfType<string>());
        foreach (var fault in faults.Where(_faults.Add)) Say($"!! {fault}");
    }

    private void SayMap(ModelShard shard)
    {
        var map = string.Join(", ", shard.Head!.Columns.Zip(shard.Verdict.TargetColumns)
            .Where(pair => pair.First.Name != pair.Second)
            .Select(pair =>
                string.Create(CultureInfo.InvariantCulture,
                    $"{pair.First.Name} to {(pair.Second.Length > 0 ? pair.Second : "nothing")}")));
        if (map != _maps.GetValueOrDefault(shard.Id, "")) Say($"{shard} maps {(map.Length > 0 ? map : "by name")}");
        _maps[shard.Id] = map;
    }
}
