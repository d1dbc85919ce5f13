using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Rows;
using BinlogBus.Sink.Shards;

namespace BinlogBus.Sink.Streams;

/// <summary>Follows the source's stream: applies the rows of the shards that flow, and notes all else for later.</summary>
internal sealed class HeadTrack(
    Ledger ledger, CaptureLink link, BatchApplier applier, ChangeRouter router, Wording wording, bool keepsTransactions)
    : IEntryTaker, IAsyncDisposable
{
    /// <summary>The head waits rather than note more changes than this for one table.</summary>
    public const int MaxPendingChanges = 500;

    /// <summary>With one worker, a source transaction up to this size is one transaction on the target.</summary>
    public const int MaxWholeTransactionBytes = 64 << 20;

    private static readonly TimeSpan RestOfTransactionWithin = TimeSpan.FromSeconds(3);
    private static readonly Task Never = new TaskCompletionSource().Task;

    private readonly RowBatch _batch = applier.NewBatch();
    private readonly List<(Shard? Shard, bool Fits)> _tables = [];
    private (TrackReader Reader, StandingRequest Request, uint Generation)? _feed;
    private BinlogRecord _record = new();
    private Problem? _obstacle;

    public bool IsFull => InTransaction ? _batch.Bytes >= MaxWholeTransactionBytes : _batch.IsFull;

    public double Growth => _batch.Growth;

    public bool IsIdle => _feed?.Reader.IsIdle == true && Problem is null && !IsAsking;

    public bool IsAsking => _feed?.Request.IsOpen == true;

    /// <summary>A backlog of changes is a problem only once it has stopped draining.</summary>
    public Problem? Problem =>
        _obstacle is { Skippable: false } backlog && link.Now.ToUnixTimeMilliseconds() - backlog.SinceUnixMs < 10_000
        ? null
        : _obstacle ?? _feed?.Request.Problem;

    public Task Ready => _obstacle is null && _feed is { } feed ? feed.Reader.Ready : Never;

    private bool InTransaction => keepsTransactions && _batch.Bytes > 0 && _feed!.Value.Reader.Position.Step != 0;

    /// <returns>Whether there may be more to do at once.</returns>
    public async Task<bool> StepAsync(CancellationToken cancellation)
    {
        if (_feed?.Generation != ledger.Header.FeedGeneration) await OpenAsync();
        var (reader, request, _) = _feed!.Value;
        await reader.ReadAsync(this, Position.Last, cancellation);
        await FinishTransactionAsync(reader, cancellation);
        reader.ReadAheadOf(_batch);
        await applier.ApplyAsync(_batch, Track.Head, reader.Here, cancellation);

        if (reader.Refused is var (record, entry))
        {
            var obstacle = Meet(record, entry, reader);
            if (obstacle?.Id != _obstacle?.Id) _obstacle = obstacle;
            return obstacle is null;
        }

        await request.AskAsync(Request, cancellation);
        return !reader.IsDry;
    }

    public void Take(CaptureReply reply) => _feed?.Request.Take(reply);

    /// <summary>Goes on without the event that the whole source waits at.</summary>
    public void SkipObstacle()
    {
        Pass(_feed!.Value.Reader);
        _obstacle = null;
    }

    void IEntryTaker.Begin(BinlogRecord record)
    {
        _record = record;
        _tables.Clear();
        foreach (var table in record.Tables)
        {
            var shard = ledger.AtHead(table.Name.ToModel());
            _tables.Add((shard, shard?.Stored.Track != Track.Head || shard.Layout.Equals(record.Layouts[(int)table.Layout])));
        }
    }

    bool IEntryTaker.Take(BinlogEntry entry, ArraySegment<byte> rows)
    {
        if (entry.HasRows)
        {
            var (shard, fits) = _tables[(int)entry.Table];
            if (shard?.Stored.Track == Track.Head && fits) _batch.Add(shard, _record, entry, rows);
            else if (shard is not null && fits) ledger.Hold(shard, entry.RowCount);
            return fits;
        }

        if (entry.Remark is not { NeedsDefinition: true } remark) return false;
        var shards = ShardsOf(remark);
        if (shards.Any(shard => shard.HeadDefinition is not null)) return false;
        foreach (var shard in shards) ledger.Hold(shard, 1);
        return true;
    }

    public ValueTask DisposeAsync() => _feed?.Reader.DisposeAsync() ?? default;

    // Only the head can bring a shard to its copy, and until then none of its changes can be settled.
    private static bool HasBacklog(Shard? shard) =>
        shard?.Stored.Pending.Count >= MaxPendingChanges && shard.Stored.Copy is not { Seal: null };

    private async Task FinishTransactionAsync(TrackReader reader, CancellationToken cancellation)
    {
        var (position, since) = (reader.Position, link.Now);
        while (InTransaction && !IsFull && reader.Refused is null)
        {
            if (reader.IsDry && !await Bus.ChangeSignal.WaitAsync(reader.Ready, RestOfTransactionWithin, cancellation)) return;
            await reader.ReadAsync(this, Position.Last, cancellation);

            // Records that leave a gap, or are other tasks', may keep coming for ever.
            if (reader.Position != position) (position, since) = (reader.Position, link.Now);
            else if (link.Now - since > RestOfTransactionWithin && await reader.IsStarvedAsync(cancellation)) return;
        }
    }

    private async Task OpenAsync()
    {
        await DisposeAsync();
        var (subscription, generation) = (ledger.Header.Subscription, ledger.Header.FeedGeneration);
        var reader = link.Read(ledger.Head, feed => CaptureLink.IsFeed(feed, subscription, generation));
        (_feed, _obstacle) = ((reader, new StandingRequest(link, reader, $"{generation}"), generation), null);
    }

    private CaptureRequest Request() =>
        new()
        {
            Feed = new FeedRequest { Subscription = ledger.Header.Subscription, From = ledger.Head.Point, Catalog = ledger.Catalog() },
        };

    private List<Shard> ShardsOf(Remark remark) => [.. remark.Tables.Select(name => ledger.AtHead(name.ToModel())).OfType<Shard>()];

    /// <summary>Deals with an entry that is not rows to apply. Everything before it is applied.</summary>
    /// <returns>What keeps the whole source from going on, if anything.</returns>
    private Problem? Meet(BinlogRecord record, BinlogEntry entry, TrackReader reader)
    {
        var where = Wording.Where(record, entry);
        if (entry.HasRows || entry.Remark is { NeedsDefinition: true })
        {
            // The entry is then read again, as rows of a table that waits.
            var doubted = entry.HasRows ? [_tables[(int)entry.Table].Shard!] : ShardsOf(entry.Remark);
            foreach (var shard in doubted.Where(shard => shard.HeadDefinition is not null))
                new Definitions(ledger).Doubt(shard, where, entry.Remark?.Message ?? "Its rows have other columns than were tracked.");
            return null;
        }

        var names = entry.SchemaChange?.Tables.Select(table => table.NameBefore).OfType<ObjectName>() ?? entry.Remark?.Tables ?? [];
        if (names.Select(name => ledger.AtHead(name.ToModel())).FirstOrDefault(HasBacklog) is { } full)
        {
            var message = $"The whole source waits, because {MaxPendingChanges} changes of this table are not settled yet.";
            return wording.Problem(
                $"backlog/{full.Id:x}", full.Name, where, message, "Mend the table's problem or end its lock, if it has one.");
        }

        switch (entry.Kind)
        {
            case EntryKind.SchemaChange:
                var change = entry.SchemaChange!;
                router.Apply(change, new(change.Statement, change.Session, where, reader.AfterRefused, entry.Remark?.Message ?? ""));
                foreach (var (child, fault) in router.CascadesFromOutside(change)) NoteFault(child, fault, where, reader.AfterRefused);
                break;
            case EntryKind.Fault when entry.Remark!.Tables.Count > 0:
                foreach (var shard in ShardsOf(entry.Remark)) NoteFault(shard, entry.Remark, where, reader.AfterRefused);
                break;
            case EntryKind.Notice:
                var concerned = ShardsOf(entry.Remark!);
                if (concerned.Count > 0 || entry.Remark!.Tables.Count == 0)
                    ledger.Notify(wording.Notice(concerned.FirstOrDefault()?.HeadName, where, entry.Remark!.Message));
                break;
            default:
                var remark = entry.Remark
                    ?? new Remark { Message = $"The capture sent an entry of the unknown kind {(int)entry.Kind}." };
                var remedy = $"{remark.Remedy} To go on without this event run {wording.Skip}, then {wording.Repair}.".TrimStart();
                return wording.Problem($"event/{entry.Position}", null, where, remark.Message, remedy, skippable: true);
        }

        Pass(reader);
        return null;
    }

    private void Pass(TrackReader reader)
    {
        reader.SkipRefused();
        ledger.Head = reader.Here;
    }

    private void NoteFault(Shard shard, Remark remark, string where, Bookmark at)
    {
        // A source that logs statements would otherwise add one for each.
        if (shard.Stored.Pending is [.., { Fault: { } last } earlier] && (earlier.HeldRows == 0 || last.Repeats > 0)
            && shard.Stored.Copy is null)
        {
            last.Repeats++;
            ledger.Touch(shard);
            return;
        }

        ledger.Append(shard,
            new PendingChange { At = at, Fault = new Fault { Where = where, Message = remark.Message, Remedy = remark.Remedy } });
    }
}
