using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Shards;
using BinlogBus.Tasks;

namespace BinlogBus.Sink;

/// <summary>Tells people how the shards stand: what is held, why, and what is a problem.</summary>
internal sealed class Standing(Ledger ledger, SourceRules rules, Wording wording, ServiceContext context)
{
    private const int MaxListed = 200;

    // What may pass by itself is a problem after this long at the latest.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(20);

    /// <summary>Null if the shard only waits.</summary>
    public Problem? ProblemOf(Shard shard)
    {
        var stored = shard.Stored;
        if (stored.Refusal is { } refusal) return !refusal.Passing || HasWaitedEnough(shard, refusal) ? refusal.Problem : null;
        if (stored.Copy is not null && shard.LostCopies > 1)
        {
            var remedy = "Let the snapshot topic keep more: raise its retention.ms and retention.bytes.";
            return wording.Problem(
                $"lost/{shard.Id:x}", shard.Name, "", "The bus keeps losing the table's copy before it is loaded.", remedy);
        }

        if (stored.Copy is not null) return null;
        if (!stored.Reached) return OfDeadlock(shard);
        var next = shard.Next!;
        var problem = next.Fault is { } fault ? OfFault(shard, fault) : Shard.IsUnknown(next.Change) ? OfUnknown(shard, next) : null;
        problem?.SinceUnixMs = next.At.UnixMs;
        return problem;
    }

    /// <param name="ofSource">Problems that hold the whole source.</param>
    public void Describe(SinkStatus status, IEnumerable<Problem?> ofSource)
    {
        var waiting = ledger.Behind.Where(shard => !shard.IsLevel || shard.Stored.Copy is not null).ToList();
        var problems = ofSource.Concat(ledger.Behind.Select(ProblemOf)).OfType<Problem>().ToList();
        var cursors = waiting.Select(ledger.CursorOf).Append(ledger.Head).ToList();
        status.Head = ledger.Head.Point;
        status.HeadUnixMs = ledger.Head.UnixMs;
        status.Settled = waiting.Any(shard => shard.Stored.Copy is not null || IsEntering(shard))
            ? null : cursors.Min(cursor => cursor.Position).ToMessage();
        status.SettledUnixMs = cursors.Min(cursor => cursor.UnixMs);
        status.CaughtUp &= waiting.Count == 0;
        status.Problems.Add(problems.Take(MaxListed));
        status.Notices.Add(ledger.Header.Notices);
        var held = waiting.Where(shard => !shard.Name.IsDatabase).ToList();
        status.Held.Add(held.Take(MaxListed).Select(
            shard => new HeldTable { Table = shard.Name.ToString(), Reason = ReasonOf(shard), HeldRows = shard.HeldRows }));
        (status.ProblemCount, status.HeldCount) = ((uint)problems.Count, (uint)held.Count);
        status.TableCount = (uint)ledger.TableCount;
    }

    // A shard that was there when it entered the task has its cursor at that moment's head, before the target has it.
    private static bool IsEntering(Shard shard) => shard.Next?.Change is { Kind: ShardChangeKind.Join, Statement: "" };

    private static string ReasonOf(Shard shard) => shard.Stored switch
    {
        { Refusal: not null } => "refused",
        { Copy.Seal: null } => "being read from the source",
        { Reached: true } => shard.Next!.Fault is not null ? "fault" : "schema change",
        { Copy: not null } => "being loaded",
        { Verdict.Halt: true } => "the target's table is being altered",
        { Track: Track.CatchUp } => "catching up",
        _ => "waiting for its turn, or for a table that a foreign key ties to it",
    };

    private Problem? OfDeadlock(Shard shard)
    {
        static bool Alters(Shard shard) =>
            shard.Next?.Change is { Kind: ShardChangeKind.Alter, Filtered: false, Table: { } table }
                && !Equals(table.Before, table.After);
        if (rules.Task.ShardMode != ShardMode.Pessimistic || !Alters(shard)) return null;
        var locked = ledger.Ties.Of(shard)
            .FirstOrDefault(other => other.Target == shard.Target && other.Stored.Reached && Alters(other));
        if (locked is null) return null;
        var message = $"The table cannot reach its schema change while {locked.Name} waits for it: cascading foreign keys tie the two.";
        var remedy = "End the lock with `binlogbus shard-ddl-lock unlock`.";
        return wording.Problem($"tied/{shard.Id:x}", shard.Name, shard.Next!.Change.Where, message, remedy);
    }

    private Problem OfFault(Shard shard, Fault fault)
    {
        var more = fault.Repeats > 0 ? $" {fault.Repeats} more followed." : "";
        var remedy = $"{fault.Remedy} Then copy the table again with {wording.Resync(shard.Name)}, "
            + $"or go on without it with {wording.Skip}.";
        return wording.Problem($"fault/{shard.Id:x}/{fault.Where}", shard.Name, fault.Where, fault.Message + more,
            remedy.TrimStart(), skippable: true);
    }

    private Problem OfUnknown(Shard shard, PendingChange next)
    {
        var (change, skippable) = (next.Change, next.Change.Table.Before is not null);
        var after = change.Statement.Length > 0 ? $" after `{change.Statement[..Math.Min(change.Statement.Length, 300)]}`" : "";
        var skip = skippable ? $", or take it for unchanged with {wording.Skip}" : "";
        var remedy = $"Give its CREATE TABLE as of that position with {wording.UpdateSchema(shard.Name)}, "
            + $"or copy it again with {wording.Resync(shard.Name)}{skip}.";
        var message = $"The table's definition{after} is not known. {next.UnknownBecause}".TrimEnd();
        return wording.Problem($"unknown/{shard.Id:x}/{next.At.Position}", shard.Name, change.Where, message, remedy, skippable);
    }

    // A row that meets its key may be moving here from another shard, whose delete is yet to be applied.
    private bool HasWaitedEnough(Shard shard, Refusal refusal)
    {
        if (context.Time.GetUtcNow() - DateTimeOffset.FromUnixTimeMilliseconds(refusal.Problem.SinceUnixMs) > Patience) return true;
        if (refusal.Code is ServerErrors.LockWaitTimeout or ServerErrors.Deadlock) return false;
        var since = refusal.CommitUnixMs + 1000;
        return shard.Retries.Count >= 3 && (refusal.Code != ServerErrors.DuplicateKey || rules.Task.Instances.All(other =>
            other.SourceId == rules.Source || context.Status.Sink(rules.Task.Name, other.SourceId)?.Sink.HeadUnixMs > since));
    }
}
