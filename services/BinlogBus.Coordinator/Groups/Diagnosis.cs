using System.IO.Hashing;
using System.Text;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Groups;

/// <summary>What a group's state says to people: its problems, its lock and its members' definitions.</summary>
internal static class Diagnosis
{
    public static string IdOf(Shard shard) => Id($"{shard.Key.Source}/{shard.Key.Id}/{shard.Version}");

    public static string IdOf(Group group, Work work) => Id($"{group.Target.Quoted}/{work.Id}");

    /// <summary>The next statement on the table has another, so that a late <c>unlock</c> cannot force that one.</summary>
    public static string LockId(string task, Group group) =>
        $"{task}-{group.Target.Quoted}{(FirstAtLock(group) is { } first ? $"-{IdOf(first)[^8..]}" : "")}";

    /// <summary>Whether it may have a problem or a lock.</summary>
    public static bool NeedsWatching(Group group) =>
        !group.Holds.IsEmpty || group.Work is { Refusal: not null } || (group.Merged && group.Work is not null);

    public static IEnumerable<Problem> Problems(string task, Group group)
    {
        if (group.Work is { Refusal: { } refusal } work)
        {
            var (id, shard) = (IdOf(group, work), Works.Blamed(group, work));
            var state = work.IsHalfDone ? "is half changed" : "could not be brought in line with its shards";
            var problem = Describe(shard, id, $"{group.Target} {state}. {refusal.Message}", RemedyFor(task, id, refusal));
            problem.SinceUnixMs = work.Since;
            yield return problem;
        }

        var (shown, lockId) = (new HashSet<TargetRefusal>(), LockId(task, group));
        foreach (var (standing, keys) in group.Waiting.OrderBy(entry => entry.Value.Min))
        {
            if (group.Holds.GetValueOrDefault(standing) is not { IsProblem: true } hold) continue;
            if (hold.Kind == HoldKind.Refused && !shown.Add(standing.Refusal!.Cause)) continue;
            foreach (var shard in keys.Take(hold.Kind == HoldKind.Refused ? 1 : keys.Count).Select(key => group.Shards[key]))
            {
                var mend = hold.Kind == HoldKind.Stale ? " Only a resync of the shard makes them equal." : "";
                var place = shard.Pending[0].Statement is { Length: > 0 } sql ? $"at: {Wording.Cut(sql)}" : "as it enters the task.";
                var message = $"Held {place}\n{hold.Cause}{mend}";
                var problem = Describe(shard, IdOf(shard), message, RemedyFor(task, lockId, shard, hold));
                problem.Skippable = hold.Kind != HoldKind.Collides;
                yield return problem;
            }
        }
    }

    public static ShardLock? Lock(string task, Group group, Policy policy)
    {
        List<ShardKey> reached;
        HashSet<ShardKey> unsynced;
        if (group is { Merged: true, Target.IsDatabase: false, Work: { Refusal: null } work }
            && (work.Halts || work.Jobs.Any(job => job.Change is TargetChange.AlterTable)))
        {
            reached = [.. work.Moves.Where(move => move.Asked).SelectMany(move => move.Shards).Where(group.Shards.ContainsKey)];
            unsynced = [.. group.Unhalted];
        }
        else if (group is { Work: null, Lock: { } open })
        {
            reached = [.. open.Leaders.Union(open.Reached).SelectMany(standing => group.Waiting.GetValueOrDefault(standing, []))];
            unsynced = [.. group.Members.Where(entry => !open.Past.Contains(entry.Key)).SelectMany(entry => entry.Value)
                .Except(reached)];
        }
        else
        {
            return null;
        }

        var held = reached.Select(key => group.Shards[key]).ToList();
        return new ShardLock
        {
            Id = LockId(task, group),
            Mode = policy.Optimistic ? "optimistic" : "pessimistic",
            Target = group.Target.ToString(),
            Statement = FirstAtLock(group) is { Pending: [var change, ..] } ? Wording.Statement(change) : "",
            Synced = { Names(group, group.Members.Values.SelectMany(keys => keys).Union(reached).Except(unsynced)) },
            Unsynced = { Names(group, unsynced) },
            SinceUnixMs = held.Count > 0 ? held.Min(shard => shard.Since) : group.Work?.Since ?? 0,
            HeldRows = held.Aggregate(0UL, (sum, shard) => sum + shard.HeldRows),
        };
    }

    /// <summary>Each definition that a shard has or is held before, oldest first.</summary>
    public static GroupStatus Versions(Group group)
    {
        var flowing = group.Members.GroupBy(entry => (entry.Key.Layout, entry.Key.Bindings), entry => entry.Value)
            .Select(sets => ShardsIn(sets).FindAll(shard => !shard.IsStopped)).Where(shards => shards.Count > 0)
            .Select(shards => (Shards: shards, First: shards.MinBy(shard => shard.Revision)!))
            .OrderBy(entry => entry.First.Revision)
            .Select(entry => new SchemaVersionStatus { Statement = entry.First.Statement, Flowing = { Names(entry.Shards) } });
        var held = group.Waiting.GroupBy(entry => entry.Key.Effects[0].After, entry => entry.Value).Select(ShardsIn)
            .Select(shards => (Shards: shards, First: shards.MinBy(shard => shard.Since)!)).OrderBy(entry => entry.First.Since)
            .Select(entry => (entry.Shards, Statement: Wording.Cut(entry.First.Pending[0].Statement)))
            .Select(entry => new SchemaVersionStatus { Statement = entry.Statement, Held = { Names(entry.Shards) } });
        return new() { Target = group.Target.ToString(), Versions = { flowing, held } };

        List<Shard> ShardsIn(IEnumerable<IEnumerable<ShardKey>> sets) =>
            [.. sets.SelectMany(keys => keys).Select(key => group.Shards[key])];
    }

    /// <summary>Of the shards whose statement runs, or that <c>unlock</c> would let pass, the one that came first.</summary>
    private static Shard? FirstAtLock(Group group)
    {
        var keys = group.Work?.Moves.Where(move => move.Asked).SelectMany(move => move.Shards)
            ?? group.Lock?.Leaders.SelectMany(standing => group.Waiting.GetValueOrDefault(standing, []));
        return keys?.Select(group.Shards.GetValueOrDefault).OfType<Shard>().MinBy(shard => (shard.Since, shard.Key));
    }

    private static string Id(string text) => $"ddl-{XxHash64.HashToUInt64(Encoding.UTF8.GetBytes(text)) >> 16:x12}";

    private static IEnumerable<string> Names(Group group, IEnumerable<ShardKey> keys) =>
        Names(keys.Select(key => group.Shards[key]));

    private static IEnumerable<string> Names(IEnumerable<Shard> shards) =>
        shards.Select(shard => shard.ToString()).Order(StringComparer.Ordinal);

    private static Problem Describe(Shard? shard, string id, string message, string remedy) => new()
    {
        Id = id,
        Source = shard?.Key.Source ?? "",
        Table = shard?.Name.ToString() ?? "",
        Position = shard is { Pending: [var change, ..] } ? change.Where : "",
        Message = message,
        Remedy = remedy,
        SinceUnixMs = shard?.Since ?? 0,
        Skippable = true,
    };

    private static string RemedyFor(string task, string id, TargetRefusal refusal)
    {
        const string Verb = "`resume-task`";
        var resume = $"binlogbus resume-task {Shell.Word(task)}";
        var mend = refusal.Remedy.Contains(Verb, StringComparison.Ordinal)
            ? refusal.Remedy.Replace(Verb, $"`{resume}`", StringComparison.Ordinal)
            : $"{refusal.Remedy} To try again: {resume}.";
        return $"{mend} {SkipOrReplace(task, id)}";
    }

    private static string SkipOrReplace(string task, string id) =>
        $"To go on without it: binlogbus binlog skip {Shell.Word(task)} --problem {id}. "
        + $"To run other statements instead: binlogbus binlog replace {Shell.Word(task)} --problem {id} SQL";

    private static string RemedyFor(string task, string lockId, Shard shard, Hold hold)
    {
        var resync = $"binlogbus resync {Shell.Word(task)} -s {Shell.Word(shard.Key.Source)} {Shell.Word(shard.Name.ToString())}";
        var unlock = $"binlogbus shard-ddl-lock unlock {Shell.Word(lockId)}";
        return hold.Kind switch
        {
            HoldKind.Stale => resync,
            HoldKind.Conflict =>
                $"Drop it or make the definitions agree on the source, and this clears by itself. If it does not: {resync}",
            HoldKind.Diverged =>
                $"Undo it on the source, and this clears by itself. To run the other shards' statement first: {unlock}. "
                + $"Or make the same changes on every shard, then: {resync}",
            HoldKind.Strict => $"Undo it on the source, and this clears by itself. To merge it all the same: {unlock}",
            HoldKind.Refused => RemedyFor(task, IdOf(shard), shard.Refusal!.Cause),
            HoldKind.NameTaken =>
                $"Rename that column on the target as the source did, then: binlogbus resume-task {Shell.Word(task)}",
            HoldKind.Collides =>
                "Route one of the tables to another name, or leave it out with the block and allow list, then: binlogbus update-task FILE",
            _ => SkipOrReplace(task, IdOf(shard)),
        };
    }
}
