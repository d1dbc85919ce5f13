using System.Diagnostics;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Coordinator.Groups;

/// <summary>The pure function from a group and an input to the next group and what its host must do.</summary>
internal static class Decider
{
    // A late repeat of a JOIN cannot outlive the bus's control topics.
    private static readonly long RememberDeparted = (long)TimeSpan.FromDays(1).TotalMilliseconds;

    /// <param name="group">Left as it is.</param>
    /// <param name="input">What has happened.</param>
    /// <param name="policy">The task's.</param>
    /// <param name="now">Unix milliseconds.</param>
    public static Outcome Decide(Group group, GroupInput input, Policy policy, long now)
    {
        var draft = new Draft(group, policy, now);
        switch (input)
        {
            case GroupInput.Reported reported:
                var news = reported.Reports.Count(report => Hear(draft, report));
                Works.StartIfHalted(draft);
                if (news == 0) return draft.Finish();
                break;
            case GroupInput.Loaded:
                Works.Resume(draft);
                break;
            case GroupInput.Ticked:
                Tick(draft);
                break;
            case GroupInput.Progressed progressed:
                draft.Change(group with { Work = group.Work! with { Plan = progressed.Plan, Progress = progressed.Progress } });
                break;
            case GroupInput.Finished finished:
                Works.Finish(draft, finished);
                break;
            case GroupInput.Refused refused:
                Works.Refuse(draft, refused);
                break;
            case GroupInput.Retried:
                Operating.Retry(draft);
                break;
            case GroupInput.Ordered ordered:
                Operating.Order(draft, ordered.ProblemId, ordered.Order);
                break;
            case GroupInput.Unlocked:
                Operating.Unlock(draft);
                break;
            case GroupInput.PresetsChanged presets:
                Operating.Preset(draft, presets.PresetOf);
                break;
            case GroupInput.Dismissed dismissed:
                Departures.Dismiss(draft, dismissed.Source);
                break;
            default:
                throw new UnreachableException($"No rule for {input}.");
        }

        Round.Settle(draft);
        return draft.Finish();
    }

    /// <summary>Whether there is nothing to remember of the group.</summary>
    public static bool IsSpent(Group group) => group is { Shards.IsEmpty: true, Table: null, Work: null };

    private static void Tick(Draft draft)
    {
        foreach (var key in draft.Group.Unhalted) draft.Answer(key);
        if (!draft.Group.Unhalted.IsEmpty) return;
        foreach (var shard in draft.Group.Shards.Values.Where(shard =>
            shard.HasLeft && draft.Now - shard.Since > RememberDeparted))
            draft.Forget(shard.Key);
    }

    /// <summary>Takes in one shard's standing. True if that may lead to a decision.</summary>
    private static bool Hear(Draft draft, Report report)
    {
        draft.Answer(report.Key);
        var old = draft.Group.Shards.GetValueOrDefault(report.Key);
        if (report.Sequence < old?.Sequence) return false;
        if (report.ObeyedRevision >= draft.Group.Broadcast)
            draft.Derive(draft.Group with { Unhalted = draft.Group.Unhalted.Remove(report.Key) });

        // A shard that is further than the group remembers is no member until its next change says what it is.
        var known = old is not null && report.Version <= old.Version
            ? old
            : new Shard(report.Key, report.Name, report.Target) { Version = report.Version };
        if (report.ObeyedRevision > draft.Group.Clock) draft.Change(draft.Group with { Clock = report.ObeyedRevision });

        var shard = known.HasLeft ? known : Restate(known, report, draft);
        var news = shard != old;
        draft.Put((news ? shard : old!) with { Sequence = report.Sequence, HeldRows = report.HeldRows }, store: news);
        return news;
    }

    private static Shard Restate(Shard old, Report report, Draft draft)
    {
        var recopied = report.Recopying ? report.RecopiedChanges : 0;
        var shard = old with
        {
            Name = report.Name,
            Routed = report.Routed,
            Extras = report.Extras,
            Pending = [.. report.Pending.Skip((int)Math.Min(old.Version - report.Version, int.MaxValue))],
            StoppedUntil = report.Reached ? report.Version + Math.Max(1, recopied) : 0,
            Recopying = report.Recopying,
            RecopiedThrough = report.Version + recopied,
        };

        // A shard reaches a later change only once its copy is loaded, so that tells of a copy that went unheard.
        // But one that is about to leave gets no copy.
        var copied = report.Recopying
            ? shard.RecopiedThrough >= shard.CopyAt
            : shard.IsStopped && !shard.Pending.Any(change => change.Kind == ShardChangeKind.Leave);
        var resynced = shard is { Refusal: not null, Recopied: > 0 } && old.Recopied == 0 && !draft.Group.Merged
            && shard.Pending[0].Kind == ShardChangeKind.Alter;
        return shard with
        {
            AwaitsCopy = shard.AwaitsCopy && !copied,
            Since = shard.IsStopped && !old.IsStopped ? draft.Now : shard.Since,
            Order = resynced ? new(OrderKind.Rebuild) : shard.Order,
            Refusal = resynced ? null : shard.Refusal,
        };
    }
}
