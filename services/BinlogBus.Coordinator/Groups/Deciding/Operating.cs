using BinlogBus.Coordinator.Execution;

namespace BinlogBus.Coordinator.Groups;

/// <summary>What an operator's verbs do to a group.</summary>
internal static class Operating
{
    public static void Retry(Draft draft)
    {
        var group = draft.Group;
        foreach (var key in group.Waiting.Where(entry => entry.Key.Refusal is not null).SelectMany(entry => entry.Value))
            draft.Put(group.Shards[key] with { Refusal = null });

        if (group.Work is { Refusal: not null } stuck)
            Restart(draft, stuck);
        else if (group is { Work: null, Table: { } table } && TargetView.IsAskew(table))
            Works.Begin(draft, new([], [], table) { Handling = Handling.Skipped, Inspects = true });
    }

    public static void Order(Draft draft, string problemId, Order order)
    {
        var group = draft.Group;
        if (group.Work is { Refusal: not null } stuck && Diagnosis.IdOf(group, stuck) == problemId)
        {
            OrderWork(draft, stuck, order);
            return;
        }

        var held = group.Holds.Where(entry => entry.Value.IsProblem && entry.Value.Kind != HoldKind.Collides)
            .Select(entry => entry.Key);
        var shard = held.SelectMany(standing => group.Waiting.GetValueOrDefault(standing, [])).Select(key => group.Shards[key])
            .FirstOrDefault(shard => Diagnosis.IdOf(shard) == problemId);
        if (shard is null)
        {
            draft.Add(new GroupCommand.Decline($"There is no problem {problemId} that can be skipped or replaced."));
            return;
        }

        // The shards that one refused statement was run for share its problem.
        IEnumerable<ShardKey> keys = shard.Refusal is { Cause: var cause }
            ? group.Waiting.Where(entry => entry.Key.Refusal?.Cause == cause).SelectMany(entry => entry.Value)
            : [shard.Key];
        foreach (var key in keys) draft.Put(group.Shards[key] with { Order = order, Refusal = null });
    }

    public static void Unlock(Draft draft)
    {
        if (draft.Group is not { Work: null, Lock: { } open })
        {
            draft.Add(new GroupCommand.Decline(draft.Group.Work is null ? "The lock is no longer open."
                : "The lock's statement is already under way."));
            return;
        }

        var (clock, lead) = (draft.Group.Clock, open.Leaders[0]);
        draft.Forced = open.Leaders;
        Round.Settle(draft);
        draft.Forced = [];
        if (draft.Group.Clock == clock)
            draft.Add(new GroupCommand.Decline(
                $"The lock's statement cannot be run. {draft.Group.Holds.GetValueOrDefault(lead)?.Cause}"));
    }

    public static void Preset(Draft draft, Func<ShardKey, Change, Order?> presetOf)
    {
        foreach (var shard in draft.Group.Shards.Values.Where(shard => shard.Pending.Count > 0))
        {
            var next = shard with
            {
                Pending = [.. shard.Pending.Select(change => change with { Preset = presetOf(shard.Key, change) })],
            };
            if (next.Pending[0].Preset is { } preset && preset != shard.Pending[0].Preset)
                next = next with { Order = null, Refusal = null };
            if (next != shard) draft.Put(next);
        }
    }

    private static void OrderWork(Draft draft, Work work, Order order)
    {
        var own = new Job(draft.Group.Target, new TargetChange.RunStatements(order.Statements));
        if (order.Kind == OrderKind.Inject && work.IsHalfDone)
        {
            draft.Add(new GroupCommand.Decline(
                "The change is half done, so nothing can go before it. Run the statements on the target, then resume the task."));
            return;
        }

        var halted = work.KeepsMembersHalted;
        work = order.Kind switch
        {
            OrderKind.Inject => work with { Jobs = [own, .. work.Jobs] },
            OrderKind.Replace => work with { Jobs = [own], Handling = Handling.Replaced, Inspects = true },
            _ => work with { Jobs = [], Handling = Handling.Skipped, Inspects = true },
        };
        Works.Begin(draft, work with { Plan = null, Progress = null, Halts = halted || work.Jobs.Count > 0 });
    }

    // Members that were halted for half-done work still are.
    private static void Restart(Draft draft, Work work)
    {
        if (!work.IsHalfDone)
        {
            Works.Begin(draft, work);
            return;
        }

        draft.Change(draft.Group with { Work = work with { Refusal = null } });
        Works.Resume(draft);
    }
}
