using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Rows;
using BinlogBus.Sink.Shards;

namespace BinlogBus.Sink.Streams;

/// <summary>
/// Applies the rows of shards that were held, until each is at its next change or at the head. It goes in rounds, and never
/// turns back within one: a shard that is released behind the track waits for the next round.
/// </summary>
internal sealed class CatchUpTrack(
    Ledger ledger, Scheduler scheduler, CaptureLink link, BatchApplier applier, Refusals refusals, Wording wording)
    : IEntryTaker, IAsyncDisposable
{
    private readonly RowBatch _batch = applier.NewBatch();
    private readonly HashSet<Shard> _members = [];
    private readonly List<(Shard Shard, bool Fits)[]> _tables = [];
    private ILookup<TableName, Shard>? _byName;
    private BinlogRecord _record = new();
    private Rereading? _round;
    private Shard? _misfit;

    public bool IsFull => _batch.IsFull;

    public double Growth => _batch.Growth;

    public bool IsRunning => _round is not null;

    public Task? Ready => _round?.Reader.Ready;

    /// <returns>Whether there may be more to do at once.</returns>
    public async Task<bool> StepAsync(CancellationToken cancellation)
    {
        if (_members.RemoveWhere(shard => shard.Stored.Track != Track.CatchUp || ledger.Find(shard.Id) is null) > 0)
        {
            _byName = null;

            // A new round leaps over a stretch that nobody needs.
            if (_members.All(shard => shard.Stored.Cursor.Position > ledger.CatchUp!.Position)) return await EndRoundAsync();
        }

        if (_round is null && !TryStartRound()) return false;
        var round = _round!;
        if (round.ReplayEnd is null && !round.OnlyReplay) Admit(round);

        var limit = _members.Aggregate(round.Limit, (least, shard) => Position.Min(least, shard.Next?.At.Position ?? least));
        await round.Reader.ReadAsync(this, limit, cancellation);
        round.Reader.ReadAheadOf(_batch);
        await applier.ApplyAsync(_batch, Track.CatchUp, round.Reader.Here, cancellation);
        if (round.Reader.Refused is var (record, entry))
            return await MeetMisfitAsync(round, Wording.Where(record, entry), cancellation);
        if (round.Reader.Position >= limit) return await ArriveAsync(round);

        await round.AskIfStarvedAsync(SpansUntil, cancellation);
        if (round.Problem is not { } problem) return !round.Reader.IsDry;

        // Those that are further on may not need what is missing.
        foreach (var shard in _members.Where(shard => shard.Stored.Cursor.Position <= round.Reader.Position))
        {
            var message = $"The table's held rows are gone from the bus, and cannot be read from the source again. {problem.Message}";
            var remedy = $"If the source cannot give them, copy the table again with {wording.Resync(shard.Name)}.";
            refusals.Hold(
                shard, new Refusal { Problem = wording.Problem($"replay/{shard.Id:x}", shard.Name, "", message, remedy), Passing = true });
        }

        return await EndRoundAsync();
    }

    public void Take(CaptureReply reply) => _round?.Take(reply);

    void IEntryTaker.Begin(BinlogRecord record)
    {
        _record = record;
        _byName ??= _members.Where(shard => shard.Version > 0 && !shard.Name.IsDatabase).ToLookup(shard => shard.Name);
        _tables.Clear();
        foreach (var table in record.Tables)
            _tables.Add([.. _byName[table.Name.ToModel()].Select(
                shard => (shard, shard.Layout.Equals(record.Layouts[(int)table.Layout])))]);
    }

    // No entry past a member's next change is read, so of two members with one name only one can be past its cursor.
    bool IEntryTaker.Take(BinlogEntry entry, ArraySegment<byte> rows)
    {
        var candidates = entry.HasRows ? _tables[(int)entry.Table]
            : entry.Remark is { NeedsDefinition: true } remark
            ? [.. remark.Tables.SelectMany(name => _byName![name.ToModel()]).Select(shard => (shard, false))]
            : [];
        foreach (var (shard, fits) in candidates)
        {
            if (entry.Position <= shard.Stored.Cursor.Position) continue;
            if (fits) _batch.Add(shard, _record, entry, rows);
            else _misfit = shard;
            return fits;
        }

        return true;
    }

    public ValueTask DisposeAsync() => _round?.DisposeAsync() ?? default;

    private bool TryStartRound()
    {
        if (scheduler.Runnable.MinBy(shard => shard.Stored.Cursor.Position) is not { } first) return false;
        var start = first.Stored.Cursor.Clone();
        start.Offset = scheduler.Runnable.Min(shard => shard.Stored.Cursor.Offset);
        ledger.CatchUp = start;
        _round = new Rereading(ledger, link, start, scheduler.Runnable.Max(shard => shard.Stored.FeedGeneration));
        return true;
    }

    private void Admit(Rereading round)
    {
        bool Fits(Shard shard) =>
            shard.Stored.Cursor.Position >= ledger.CatchUp!.Position && shard.Stored.FeedGeneration <= round.Generation;
        foreach (var shard in scheduler.Runnable.Select(ledger.Ties.Of).Distinct().Where(set => set.All(Fits))
            .SelectMany(set => set).ToList())
        {
            scheduler.Runnable.Remove(shard);
            shard.Stored.Track = Track.CatchUp;
            ledger.Touch(shard);
            _members.Add(shard);
            _byName = null;
        }
    }

    private IEnumerable<TableSpan> SpansUntil(Position until) => _members.Where(shard => !shard.Name.IsDatabase)
        .Select(shard => Definitions.Spans(shard, ledger.CursorOf(shard).Position, until).First().Span);

    private async Task<bool> ArriveAsync(Rereading round)
    {
        var here = round.Reader.Position;
        foreach (var shard in _members.Where(
            shard => shard.Stored.Track == Track.CatchUp && (shard.Next?.At ?? ledger.Head).Position <= here))
        {
            (shard.Stored.HeldRows, shard.Stored.Refusal) = (0, null);
            ledger.Touch(shard);
        }

        if (round.ReplayEnd is not { } end || here < end.Position) return true;

        // What follows is on the topic where the head then was, before the replay.
        ledger.CatchUp = end;
        return await EndRoundAsync();
    }

    private async Task<bool> MeetMisfitAsync(Rereading round, string where, CancellationToken cancellation)
    {
        if (!round.OnlyReplay)
        {
            await round.UseOnlyReplayAsync(cancellation);
            return true;
        }

        var (shard, message) = (_misfit!, "The table's rows do not fit its definition as it is known.");
        var remedy = $"Copy the table again with {wording.Resync(shard.Name)}.";
        refusals.Hold(shard, new Refusal { Problem = wording.Problem($"misfit/{shard.Id:x}", shard.Name, where, message, remedy) });
        return true;
    }

    private async Task<bool> EndRoundAsync()
    {
        foreach (var shard in _members.Where(shard => shard.Stored.Track == Track.CatchUp)) ledger.Park(shard);
        await DisposeAsync();
        _members.Clear();
        (_round, _byName, ledger.CatchUp) = (null, null, null);
        return true;
    }
}
