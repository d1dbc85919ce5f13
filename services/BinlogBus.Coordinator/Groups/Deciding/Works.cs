using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>The life of a decision: members halt, the jobs run, and the shards are granted their changes.</summary>
internal static class Works
{
    public static void Begin(Draft draft, Work work)
    {
        var group = draft.Group;
        var flowing = work.Halts && !group.Target.IsDatabase
            ? group.Members.Values.SelectMany(keys => keys).Where(key => !group.Shards[key].IsStopped).ToList()
            : [];
        var asked = work.Moves.Where(move => move.Asked)
            .Select(move => Standing.Of(group.Shards.GetValueOrDefault(move.Shards[0]))).OfType<Standing>();
        work = work with { Id = draft.Tick(), Since = draft.Now, Halts = flowing.Count > 0, Started = false, Refusal = null };
        draft.Change(
            draft.Group with { Work = work, Unhalted = [.. flowing], Holds = group.Holds.RemoveRange(asked), Lock = null });
        if (work.Halts) draft.Broadcast();
        StartIfHalted(draft);
    }

    public static void StartIfHalted(Draft draft)
    {
        if (draft.Group is not { Work: { Started: false, Refusal: null } work, Unhalted.IsEmpty: true }) return;
        if (work is { Jobs.Count: 0, Inspects: false }) Commit(draft, work, null);
        else Run(draft, work with { Started = true });
    }

    /// <summary>Who had halted is not stored, so work that had not started asks again.</summary>
    public static void Resume(Draft draft)
    {
        if (draft.Group.Work is not { Refusal: null } work) return;
        if (work.Started) draft.Add(new GroupCommand.Run(work));
        else Begin(draft, work);
    }

    public static void Finish(Draft draft, GroupInput.Finished finished)
    {
        var work = draft.Group.Work!;
        var origin = finished.Plan?.Origin is { } found and not TableOrigin.None ? found : work.Origin;
        work = work with { Jobs = [.. work.Jobs.Skip(1)], Plan = null, Progress = null, Origin = origin };
        if (finished.Plan is { NeedsCopy: true })
            work = work with { Moves = [.. work.Moves.Select(move => Recopied(draft.Group, move))] };
        foreach (var notice in finished.Plan?.Notices ?? []) draft.Notify(Blamed(draft.Group, work), notice);
        if (work.Jobs.Count > 0) Run(draft, work);
        else Commit(draft, work, finished.Columns);
    }

    public static void Refuse(Draft draft, GroupInput.Refused refused)
    {
        var work = draft.Group.Work! with { Plan = refused.Plan, Progress = refused.Refusal.Progress };
        var cause = refused.Refusal with { Progress = null };
        var asked = work.Moves.Where(move => move.Asked).SelectMany(move => move.Shards).Where(draft.Group.Shards.ContainsKey)
            .ToList();
        if (work.IsHalfDone || asked.Count == 0)
        {
            draft.Change(
                draft.Group with { Work = (work.IsHalfDone ? work : work with { Plan = null, Progress = null }) with { Refusal = cause } });
        }
        else
        {
            draft.Change(draft.Group with { Work = null });
            foreach (var shard in asked.Select(key => draft.Group.Shards[key]).ToList())
                draft.Put(Refused(draft.Group, shard, work, cause));
        }

        if (work.Halts && !work.IsHalfDone) draft.Broadcast();
    }

    /// <summary>The shard whose change the work answers, or else any member.</summary>
    public static Shard? Blamed(Group group, Work work) =>
        work.Moves.Where(move => move.Asked).SelectMany(move => move.Shards)
            .Concat(group.Members.Values.Select(keys => keys.Min).Order())
            .Select(group.Shards.GetValueOrDefault).FirstOrDefault(shard => shard is not null);

    // ALTER IGNORE deleted the rows that the target now stumbles on, and the copy that replaces them is there.
    private static Shard Refused(Group group, Shard shard, Work work, TargetRefusal cause) => shard switch
    {
        { Recopied: > 0, Pending: [{ RowsUnlogged: true, Kind: ShardChangeKind.Alter }, ..], Order: null } when !group.Merged =>
            shard with { Order = new(OrderKind.Rebuild) },
        _ => shard with
        {
            Refusal = new(cause, work.Sidesteps ? shard.Pending.Count : 0),
            Order = shard.NextOrder.Kind is OrderKind.Replace or OrderKind.Inject ? Order.None : shard.Order,
        },
    };

    private static Move Recopied(Group group, Move move) =>
        move.Asked && move.Shards.Any(key => group.Shards.GetValueOrDefault(key) is { Recopied: 0 })
            ? move with { Copy = move.Copy ?? "the target could not give its old rows the source's values" }
            : move;

    private static void Run(Draft draft, Work work)
    {
        draft.Change(draft.Group with { Work = work });
        draft.Add(new GroupCommand.Run(work));
    }

    private static void Commit(Draft draft, Work work, IReadOnlyCollection<string>? columns)
    {
        var old = draft.Group;
        var table = Settled(old.Table, work, columns);
        var revision = draft.Tick();
        draft.Change(draft.Group with { Work = null, Table = table, Merged = old.Merged || work.Merges });
        foreach (var move in work.Moves) Grant(draft, work, move, revision);

        var changed = work.Started && (work.Handling != Handling.Skipped || work.Inspects)
            && work.Moves.All(move => move.Shape is not null);
        if (work.Halts || changed || old.Merged != draft.Group.Merged || !SameNames(old.Table, table)) draft.Broadcast();
        foreach (var shape in draft.Group.Members.Keys.Where(shape => shape.Rounded.Count > 0).ToList())
        {
            ValueList<string> rounded = [.. shape.Rounded.Where(id =>
                (shape.Layout.Find(id), table?.Layout.Find(id)) is ({ } own, { } shared) && !SchemaJoin.Holds(own, shared))];
            if (!rounded.Equals(shape.Rounded)) draft.Reshape(shape, shape with { Rounded = rounded });
        }
    }

    private static bool SameNames(TargetTable? old, TargetTable? table) =>
        old is null || table is null || old.Physical.All(entry => table.Physical.GetValueOrDefault(entry.Key) == entry.Value);

    private static TargetTable? Settled(TargetTable? old, Work work, IReadOnlyCollection<string>? columns)
    {
        if (work.Table is not { } table) return null;
        if (work.Handling == Handling.Run)
            return table with { MadeByHand = table.MadeByHand || work.Origin is TableOrigin.Existing or TableOrigin.Adopted };
        var unmade = old is not null && work.Handling == Handling.Skipped ? table.Layout.Ids.Except(old.Layout.Ids) : [];
        table = table with { Unmade = [.. table.Unmade.Union(unmade)], MadeByHand = table.MadeByHand || old is null };
        return TargetView.AfterSkipping(old, table, columns, work.Handling == Handling.Replaced);
    }

    private static bool LeavesRows(Group group, Work work, Shard shard, Move move) =>
        (group.Merged || work.Handling != Handling.Run)
        && (move.Shape is null || shard.Pending.Take(move.Advance).Any(change =>
            change.Truncated || change.EmptiedPartitions.Count > 0 || change.RowsUnlogged));

    private static void Grant(Draft draft, Work work, Move move, ulong revision)
    {
        Shape? departed = null;
        var copy = move.Adopts && work.Origin == TableOrigin.Adopted ? null : move.Copy;
        foreach (var shard in move.Shards.Select(draft.Group.Shards.GetValueOrDefault).OfType<Shard>().ToList())
        {
            foreach (var note in Wording.Notes(draft.Group, shard, work, move, copy)) draft.Notify(shard, note);
            var next = shard with { Shape = move.Shape, Order = move.Asked ? Order.None : shard.Order };
            if (move.Advance > 0)
            {
                var (version, passed) = (shard.Version + (ulong)move.Advance, shard.Pending.Take(move.Advance).LastOrDefault());
                next = next with
                {
                    Version = version,
                    Pending = [.. shard.Pending.Skip(move.Advance)],
                    Statement = move.Shape?.Layout == shard.Shape?.Layout
                        ? shard.Statement
                        : Wording.Cut(passed?.Statement ?? ""),
                    Revision = revision,
                    CopyAt = copy is null ? shard.CopyAt : version,
                    AwaitsCopy = copy is null ? shard.AwaitsCopy : shard.RecopiedThrough < version,
                    Order = null,
                    Refusal = null,
                    HasLeft = move.Shape is null,
                    Since = draft.Now,
                };
                departed = move.Shape is null ? shard.Shape : null;
                if (LeavesRows(draft.Group, work, shard, move)) draft.Change(draft.Group with { KeepsRowsOf = shard.ToString() });
                draft.Answer(shard.Key);
            }

            draft.Put(next);
        }

        if (departed is not null) Departures.KeepColumnsOf(draft, departed);
    }
}
