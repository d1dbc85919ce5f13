using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Streams;

namespace BinlogBus.Sink.Copies;

/// <summary>Asks the capture for copies, and keeps its seals until the head has come far enough to judge them.</summary>
internal sealed class CopyDesk(CaptureLink link, SourceRules rules, Wording wording)
{
    private const int MissesUntilGone = 3;

    private readonly Dictionary<string, Request> _requests = [];
    private readonly Dictionary<ulong, Order> _orders = [];

    public Problem? Problem => _requests.Values.Select(request => request.Problem).FirstOrDefault(problem => problem is not null);

    /// <summary>What is being read and has no seal yet, as the source estimates it.</summary>
    public ulong RowsToCome => _requests.Values.Aggregate(0UL, (sum, request) => sum + request.RowsToCome);

    /// <summary>Where the chunks of the copies that are under way begin, at the earliest.</summary>
    public long? FirstOffset => _orders.Values.Min(order => (long?)order.Request.SnapshotOffset);

    public static bool IsWanted(Shard shard) => shard.Stored.Copy is { Seal: null };

    public void Take(CaptureReply reply)
    {
        if (!_requests.TryGetValue(reply.RequestId, out var request)) return;
        request.Repeat.Postpone(link.Now);
        request.Problem = reply.Problem;
        if (reply.Progress is { } progress) request.RowsEstimated = Math.Max(progress.RowsEstimated, progress.RowsRead);
        foreach (var seal in reply.Seals?.Seals ?? [])
        {
            if (!request.Open.Remove(seal.Table.ToModel(), out var order)) continue;
            order.Seal = seal;
            request.RowsSealed += seal.RowCount;
        }

        if (request.Open.Count == 0) _requests.Remove(reply.RequestId);
    }

    /// <summary>Whatever was asked for the shard is older than the present need of a copy.</summary>
    public void Cancel(ulong shard)
    {
        if (!_orders.Remove(shard, out var order)) return;
        order.Request.Open.Remove(order.Name);
        if (order.Request.Open.Count == 0) _requests.Remove(order.Request.Id);
    }

    public async Task AskAsync(Ledger ledger, CancellationToken cancellation)
    {
        foreach (var (id, order) in _orders.ToList())
        {
            if (ledger.Find(id) is not { } shard || !IsWanted(shard) || (order.Seal is null && shard.HeadName != order.Name))
                Cancel(id);
        }

        var units = ledger.Behind.Where(shard => IsWanted(shard) && !_orders.ContainsKey(shard.Id)).Select(ledger.Ties.Of)
            .Distinct().ToList();
        if (units.Count > 0) Open(units, await link.EndOfAsync(link.Snapshot, cancellation));
        foreach (var request in _requests.Values.Where(request => request.Repeat.IsDue(link.Now)))
        {
            var copy = new CopyRequest { Threads = (uint)rules.Instance.CopyThreads, WithoutBinlog = !rules.FollowsBinlog };
            copy.Units.Add(
                request.Open.Values.OrderBy(order => order.Name.ToString(), StringComparer.Ordinal).GroupBy(order => order.Unit)
                .Select(unit => new CopyUnit { Tables = { unit.Select(order => order.Name.ToMessage()) } }));
            await link.SendAsync(request.Id, new CaptureRequest { Copy = copy }, cancellation);
        }
    }

    /// <summary>Gives shards the copies that are good, and forgets those that DDL spoiled, so that they are asked for again.</summary>
    public void Judge(Ledger ledger, Scheduler scheduler)
    {
        bool IsDue(Shard shard) => _orders.GetValueOrDefault(shard.Id)?.Seal is { } seal
            && (seal.Missed || !rules.FollowsBinlog || ledger.Head.Position >= Position.From(seal.GuardedFrom));

        foreach (var first in _orders.Keys.Select(ledger.Find).OfType<Shard>().Where(shard => IsWanted(shard) && IsDue(shard))
            .ToList())
        {
            var set = Unit(ledger, first);
            if (!IsWanted(first) || !set.Where(IsWanted).All(IsDue) || Delay(set)) continue;

            // A table's foreign keys may be known only from its copy, so its ties are looked at again.
            var good = set.All(shard => IsWanted(shard) && Fits(ledger, shard, _orders[shard.Id].Seal!))
                && Unit(ledger, first).Count == set.Count
                && set.Select(shard => Position.Of(_orders[shard.Id].Seal!.Point)).Distinct().Count() == 1;
            if (!good && rules.FollowsBinlog) scheduler.RequireCopy(first);
            foreach (var shard in Unit(ledger, first))
            {
                if (good) shard.Stored.Copy.Seal = _orders[shard.Id].Seal;
                else if (!rules.FollowsBinlog && ++shard.Misses >= MissesUntilGone) GiveUp(ledger, shard);
                ledger.Touch(shard);
                Cancel(shard.Id);
            }
        }
    }

    public static Bookmark BookmarkOf(CopySeal seal) =>
        new() { Point = seal.Point ?? new StreamPoint(), Offset = seal.BinlogOffset, UnixMs = seal.Point?.CommitUnixMs ?? 0 };

    private static List<Shard> Unit(Ledger ledger, Shard shard) => [.. ledger.Ties.Of(shard)
        .Where(member => member.HeadName is not null)];

    // With no binlog to follow, nothing else tells that a table was dropped.
    private void GiveUp(Ledger ledger, Shard shard)
    {
        shard.Stored.Copy = null;
        ledger.Notify(
            wording.Notice(shard.Name, "", "The table was dropped or renamed before it could be copied, and is left empty."));
    }

    // A table that is gone is missed at once, each time, until the head learns that it is gone.
    private bool Delay(List<Shard> set) =>
        set.Select(shard => _orders.GetValueOrDefault(shard.Id))
            .Any(order => order is { Seal.Missed: true } && link.Now - order.At < TimeSpan.FromSeconds(1));

    private static bool Fits(Ledger ledger, Shard shard, CopySeal seal)
    {
        var (at, guarded) = (Position.Of(seal.Point), Position.From(seal.GuardedFrom));
        return !seal.Missed
            && at >= shard.Stored.Cursor.Position
            && shard.NameAt(at) == seal.Table.ToModel()
            && !shard.Stored.Pending.Any(
            pending => pending.Change is not null && pending.At.Position > at && pending.At.Position <= guarded)
            && new Definitions(ledger).TryMatch(shard, seal.Definition, BookmarkOf(seal));
    }

    private void Open(List<Shard[]> units, long snapshotOffset)
    {
        var request = new Request(CaptureLink.NewId("copy"), snapshotOffset);
        foreach (var (unit, shards) in units.Index())
        {
            foreach (var shard in shards.Where(IsWanted))
            {
                Cancel(shard.Id);
                var name = shard.HeadName!.Value;
                request.Open[name] = _orders[shard.Id] = new Order(request, name, unit, link.Now);
            }
        }

        _requests[request.Id] = request;
    }

    private sealed record Order(Request Request, TableName Name, int Unit, DateTimeOffset At)
    {
        public CopySeal? Seal { get; set; }
    }

    private sealed class Request(string id, long snapshotOffset)
    {
        public string Id { get; } = id;

        public long SnapshotOffset { get; } = snapshotOffset;

        public Dictionary<TableName, Order> Open { get; } = [];

        public Repeater Repeat { get; } = new();

        public Problem? Problem { get; set; }

        public ulong RowsEstimated { get; set; }

        public ulong RowsSealed { get; set; }

        public ulong RowsToCome => RowsEstimated > RowsSealed ? RowsEstimated - RowsSealed : 0;
    }
}
