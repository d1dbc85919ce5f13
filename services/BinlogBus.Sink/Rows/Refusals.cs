using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Sql;
using BinlogBus.Tasks;
using Google.Protobuf;

namespace BinlogBus.Sink.Rows;

/// <summary>Holds a shard whose row the target did not take, and tries it again when that may help.</summary>
internal sealed class Refusals(Ledger ledger, Target target, Wording wording, TimeProvider time)
{
    private static readonly TimeSpan FirstRetry = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan SlowestRetry = TimeSpan.FromSeconds(30);

    /// <summary>An error that concerns one table, and leaves the connection fit for the others.</summary>
    public static bool ConcernsTable(Exception error) =>
        error is RowRefusedException or RuleException
        || (error is ServerException && (!ServerErrors.IsTransient(error) || new StepFailure(0, error).IsContention));

    /// <summary>The row in the way may be moving to another shard, and a lock ends by itself.</summary>
    public static bool MayPass(Exception error) =>
        ServerErrors.CodeOf(error) is ServerErrors.DuplicateKey or ServerErrors.LockWaitTimeout or ServerErrors.Deadlock or 1451 or 1452;

    public Refusal OfRow(Shard shard, in RowChange change, string file, Exception error)
    {
        var writer = change.Rows.Writer;
        var (before, after) = (change.Before, change.After);
        var what = $"{(!before.Exists ? "insert" : after.Exists ? "update" : "delete")} "
            + $"of the row {writer.Describe(before.Exists ? before : after)}";
        var refusal = Of(
            shard, change.Entry, file, change.Ordinal, $"The {what} cannot be made in {shard.Target}", error, skippable: true);
        if (!shard.IsMerged || writer.Identity is null) return refusal;

        var (oldKey, newKey) = (KeyOf(writer, before, default), KeyOf(writer, after, before));
        var wasDisowned = shard.Stored.Disowned.Contains(oldKey);
        if (newKey != oldKey) (refusal.Disown, refusal.Release) = (newKey, wasDisowned ? oldKey : ByteString.Empty);
        return refusal;
    }

    public Refusal Of(Shard shard, BinlogEntry entry, string file, int ordinal, string what, Exception error, bool skippable)
    {
        var skip = skippable ? $", or leave this row out with {wording.Skip}" : "";
        var remedy = $"{Wording.MendFor(error)} and run {wording.Resume}{skip}, or copy the table again with {wording.Resync(shard.Name)}.";
        var id = $"row/{shard.Id:x}/{entry.Position}/{ordinal}";
        return new Refusal
        {
            Problem = wording.Problem(id, shard.Name, $"{file}:{entry.FileOffset}", $"{what}: {Wording.CauseOf(error)}.", remedy,
                skippable),
            Ordinal = (uint)ordinal,
            Passing = MayPass(error),
            Code = ServerErrors.CodeOf(error),
            CommitUnixMs = entry.CommitUnixMs,
        };
    }

    public static ByteString KeyOf(TableWriter writer, RowImage row, RowImage before) =>
        row.Exists ? ByteString.CopyFrom(KeyHash.ToBytes(writer.IdentityHash(row, before))) : ByteString.Empty;

    public void Hold(Shard shard, Refusal refusal)
    {
        var again = shard.Stored.Refusal?.Problem is { } earlier && earlier.Position == refusal.Problem.Position;
        if (again) refusal.Problem.SinceUnixMs = shard.Stored.Refusal!.Problem.SinceUnixMs;
        var count = again ? shard.Retries.Count + 1 : 0;
        var pause = FirstRetry * Math.Pow(2, Math.Min(count, 10));
        shard.Retries = (count, time.GetUtcNow() + (pause < SlowestRetry ? pause : SlowestRetry));
        (shard.Stored.Refusal, shard.IsRetrying) = (refusal, false);
        ledger.Park(shard);
        ledger.Touch(shard);
        target.Forget(shard);
    }

    public void RetryDue()
    {
        var now = time.GetUtcNow();
        foreach (var shard in ledger.Behind.Where(
            shard => shard.IsRefused && shard.Stored.Refusal.Passing && shard.Retries.Due <= now))
        {
            shard.IsRetrying = true;
            ledger.Touched.Add(shard);
        }
    }

    /// <summary>A person has seen to it, so the shard goes on as if it had never been refused.</summary>
    public void Lift(Shard shard)
    {
        (shard.Stored.Refusal, shard.IsRetrying) = (null, false);
        ledger.Touch(shard);
        foreach (var tied in ledger.Ties.Of(shard)) target.Forget(tied);
    }

    public void SkipRow(Shard shard)
    {
        var refusal = shard.Stored.Refusal;
        ledger.MarkApplied(shard.Id, (int)refusal.Ordinal);
        shard.Stored.Disowned.Remove(refusal.Release);
        if (!refusal.Disown.IsEmpty) shard.Stored.Disowned.Add(refusal.Disown);
        Lift(shard);
    }
}
