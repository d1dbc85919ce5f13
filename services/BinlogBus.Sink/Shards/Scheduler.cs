using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Sink.Progress;

namespace BinlogBus.Sink.Shards;

/// <summary>Decides, between batches, which shards flow, which wait and which may catch up.</summary>
internal sealed class Scheduler(Ledger ledger)
{
    /// <summary>Shards that may go on, and have rows to read again first.</summary>
    public HashSet<Shard> Runnable { get; } = [];

    public void Review()
    {
        while (ledger.Touched.Count > 0)
        {
            Shard[] touched = [.. ledger.Touched];
            ledger.Touched.Clear();
            foreach (var set in touched.Select(ledger.Ties.Of).Distinct().ToList()) Review(set);
        }

        Runnable.RemoveWhere(shard => ledger.Find(shard.Id) is null);
    }

    /// <summary>Takes in the coordinator's word, unless it or a later one was obeyed already.</summary>
    public bool Obey(Shard shard, ShardVerdict verdict)
    {
        var stored = shard.Stored;
        if (verdict.Revision <= (stored.Verdict?.Revision ?? 0) || verdict.Version < shard.Version) return false;

        // A new copy may have replaced the one that covered these changes. The verdict comes again once that is there.
        var grantable = stored.Pending.TakeWhile(
            (pending, i) => pending.Change is not null && ((i == 0 && stored.Reached) || shard.IsCovered(pending)));
        if (verdict.Version - shard.Version > (ulong)grantable.Count()) return false;
        var needsCopy = false;
        var joined = shard.Version > 0;
        for (var version = shard.Version + 1; version <= verdict.Version; version++)
        {
            var (next, change) = (shard.Next!, shard.Next!.Change);
            if (change.Kind == ShardChangeKind.Leave)
            {
                ledger.Remove(shard);
                return true;
            }

            needsCopy |= !shard.IsCovered(next)
                && (verdict.CopyAtVersion == version || (joined && change.Table?.RowsUnlogged == true));

            // The table that it has taken over holds the rows of its old name.
            if (change.Parked is not null && verdict.CopyAtVersion != version && !verdict.Merged) stored.Copy?.Replaces = true;
            ledger.Park(shard);
            if (change.Table is { } table) (stored.Name, stored.Definition) = (table.NameAfter, table.After);
            Pass(shard);
        }

        stored.Verdict = verdict.Clone();
        stored.Verdict.Heard = 0;
        ledger.Ties.Reconsider(shard);
        ledger.Touch(shard);
        if (needsCopy) RequireCopy(shard, isNew: !joined);
        return true;
    }

    /// <summary>Moves the shard past the change or fault that it has reached.</summary>
    public void Pass(Shard shard)
    {
        var (stored, next) = (shard.Stored, shard.Next!);
        if (next.At.Position >= stored.Cursor.Position) stored.Cursor = next.At;
        (stored.HeldRows, stored.Reached) = (next.HeldRows, false);
        stored.Pending.RemoveAt(0);
        ledger.Touch(shard);
    }

    /// <summary>Has the shard copied afresh, with those tied to it: cascades need them all at one position.</summary>
    /// <param name="isNew">The target has none of its rows.</param>
    public void RequireCopy(Shard shard, bool isNew = false)
    {
        // Its rows go on under another name, and only that can be read from the source.
        if (shard.HeadName is null && ledger.Behind.FirstOrDefault(other => other.Stored.Donor == shard.Id) is { } heir)
            RequireCopy(heir);
        var members = ledger.Ties.Of(shard).Where(member => member.HeadName is not null).ToList();
        foreach (var member in members)
        {
            ledger.Park(member);
            var hasRows = member.Version > 0 && member.Stored.Copy is null or { Replaces: true } or { Arrived: true };
            hasRows &= !(isNew && member == shard);
            var copy = new CopyState { Replaces = hasRows, Unfinished = hasRows ? UnfinishedOf(member.Stored) : null };
            (member.Stored.Copy, member.Stored.Refusal, member.IsRetrying) = (copy, null, false);
            ledger.Touch(member);
        }

        foreach (var member in members) SpareDonors(member);
    }

    // The copy replaces the rows that are held under the table's old names, and those may not fit the target.
    private void SpareDonors(Shard heir)
    {
        for (var donor = ledger.Find(heir.Stored.Donor);
            donor is { IsMerged: false, Stored.Copy: null };
            donor = ledger.Find(donor.Stored.Donor))
        {
            if (donor.Changes.Last().Filtered || ledger.Ties.Of(donor).Any(tied => tied != donor && tied.Stored.Copy is null)) return;
            ledger.Park(donor);
            (donor.Stored.HeldRows, donor.Stored.Refusal) = (0, null);
            foreach (var pending in donor.Stored.Pending) pending.HeldRows = 0;
            ledger.Touch(donor);
        }
    }

    private static UnfinishedCopy? UnfinishedOf(ShardRecord shard) => shard.Copy is { Arrived: true } copy
        ? new() { Seal = copy.Seal, Replaces = copy.Replaces, Collided = shard.Refusal?.Code == ServerErrors.DuplicateKey }
        : shard.Copy?.Unfinished;

    private void Review(Shard[] set)
    {
        foreach (var shard in set.Where(shard => CanReach(shard, set)))
        {
            ledger.Park(shard);
            if (shard.Next!.At.Position > shard.Stored.Cursor.Position) shard.Stored.Cursor = shard.Next.At;
            shard.Stored.Reached = true;
            ledger.Touch(shard);
        }

        Runnable.ExceptWith(set);
        var blocked = set.Any(shard => shard.IsBlocked && !JoinsLater(shard, set));
        if (!blocked && set.All(shard => shard.IsLevel))
        {
            foreach (var shard in set.Where(shard => shard.Stored.Track != Track.Head)) Release(shard);
        }
        else if (blocked || !set.All(shard => shard.Stored.Track == Track.CatchUp))
        {
            foreach (var shard in set) ledger.Park(shard);
            if (!blocked) Runnable.UnionWith(set);
        }
    }

    private void Release(Shard shard)
    {
        (shard.Stored.Track, shard.Stored.Cursor, shard.Stored.Refusal, shard.IsRetrying) = (Track.Head, null, null, false);
        ledger.Touch(shard);
    }

    private bool CanReach(Shard shard, Shard[] set)
    {
        if (shard.Stored.Reached || shard.Next is not { } next) return false;
        if (next.Change?.Kind == ShardChangeKind.Join || shard.IsCovered(next)) return true;
        var at = next.At.Position;

        // Shards of one group may have to reach a change together.
        return shard.Stored.Copy is null
            && set.All(other => HasNothingBefore(other, at) || (other.Target == shard.Target && HasOnlyAlterationsBefore(other, at)));
    }

    // A shard may join only after its table's old shard has left, so it must not hold back what comes before it.
    private bool JoinsLater(Shard shard, Shard[] set) =>
        shard is { Version: 0, IsHalted: false } && !set.All(other => HasNothingBefore(other, shard.Next!.At.Position));

    private static bool HasOnlyAlterationsBefore(Shard shard, Position position) =>
        shard.Stored.HeldRows == 0 && shard.Stored.Pending.TakeWhile(pending => pending.At.Position < position)
            .All(pending => pending is { HeldRows: 0, Change.Kind: ShardChangeKind.Alter });

    private bool HasNothingBefore(Shard shard, Position position) =>
        ledger.CursorOf(shard).Position >= position
        || (shard.Stored.HeldRows == 0 && !(shard.Next?.At.Position < position));
}
