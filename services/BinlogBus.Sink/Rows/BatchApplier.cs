using System.Runtime.InteropServices;
using BinlogBus.MySql;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Sql;
using BinlogBus.Tasks;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Sink.Rows;

/// <summary>
/// Applies a batch exactly once. It is tried folded and in parallel; what a lane could not commit is then applied one change
/// at a time, which finds the very row that the target refuses and holds only that row's table.
/// </summary>
internal sealed class BatchApplier(Ledger ledger, Target target, SourceRules rules, Refusals refusals, ILogger logger)
{
    // Below this, a further transaction costs more than it saves.
    private const int StepsPerLane = 200;
    private const int ChangesPerSlowTransaction = 500;

    private readonly BatchReader _reader = new(ledger, target, rules, refusals);
    private readonly BatchPlanner _planner = new();

    public ulong RowsApplied { get; private set; }

    public RowBatch NewBatch() => new(rules.Instance.Batch * target.Lanes.Count);

    /// <summary>Applies the batch and moves its track to <paramref name="end"/>. A shard that was refused stays behind.</summary>
    public async Task ApplyAsync(RowBatch batch, Track track, Bookmark end, CancellationToken cancellation)
    {
        if (ledger.HasUnsavedItems) await target.SaveAsync(ledger, cancellation);
        await _reader.ReadAsync(batch, cancellation);
        var changes = _reader.Changes;
        RowsApplied += (ulong)changes.Count;

        // One transaction that does it all can store the batch's end instead of a bitmap.
        var whole = !ledger.HasAppliedBits && _reader.Shards.Values.All(part => !part.Stopped)
            ? (track, end) : ((Track, Bookmark)?)null;
        var (failure, storedEnd) = changes.Count == 0 ? default : await TryFoldedAsync(target.Lanes.Count, whole, cancellation);
        if (failure is not null) logger.BatchRetried(changes.Count, failure.Error.Message);
        if (failure?.Code == ServerErrors.Deadlock) (failure, _) = await TryFoldedAsync(1, null, cancellation);
        if (failure is not null) await ApplyInOrderAsync(batch, cancellation);

        foreach (var part in _reader.Shards.Values) Settle(part);
        if (track == Track.Head) ledger.Head = end;
        else ledger.CatchUp = end;
        if (storedEnd) target.Saved(ledger);
        _planner.Release();
        _reader.Clear();
        batch.Clear();
    }

    /// <summary>Leaves in the reader the changes that were not committed.</summary>
    private async Task<(StepFailure? Failure, bool StoredEnd)> TryFoldedAsync(
        int maxLanes, (Track Track, Bookmark End)? whole, CancellationToken cancellation)
    {
        var changes = _reader.Changes;
        try
        {
            _planner.Plan(CollectionsMarshal.AsSpan(changes), maxLanes, StepsPerLane);
        }
        catch (RuleException error)
        {
            return (new StepFailure(0, error), false);
        }

        var checkpoint = ledger.NextCheckpoint();
        if (_planner.PartCount == 1 && whole is var (track, end))
        {
            if (track == Track.Head) checkpoint.Head = end;
            else checkpoint.CatchUp = end;
            target.Store.Begin(target.Control, checkpoint);
            var failure = await target.Control.CommitAsync(_planner.StepsOf(0), merge: true, cancellation);
            return (failure, failure is null);
        }

        var failures = await CommitPartsAsync(checkpoint, maxLanes, cancellation);
        var anyStopped = _reader.Shards.Values.Any(part => part.Stopped);
        if (anyStopped || failures.Any(failure => failure is not null)) KeepUncommitted(failures);
        return (failures.OfType<StepFailure>().OrderBy(failure => failure.Code == ServerErrors.Deadlock).FirstOrDefault(), false);
    }

    // A lane has one row for its progress, so each part that it commits stores the bits of its earlier parts too.
    private async Task<StepFailure?[]> CommitPartsAsync(Checkpoint start, int maxLanes, CancellationToken cancellation)
    {
        var bits = BitsOfParts();
        var failures = new StepFailure?[bits.Length];
        var lanes = Math.Min(maxLanes, bits.Length);
        var lastTaken = lanes - 1;
        await Task.WhenAll(target.Lanes.Take(lanes).Select(lane => Task.Run(
            async () =>
            {
                var committed = start;
                for (var part = lane.Number; part < bits.Length; part = Interlocked.Increment(ref lastTaken))
                {
                    var checkpoint = With(committed, bits[part]);
                    target.Store.Begin(lane, checkpoint);
                    failures[part] = await lane.CommitAsync(_planner.StepsOf(part), merge: true, cancellation);
                    if (failures[part] is null) committed = checkpoint;
                }
            },
            cancellation)));
        return failures;
    }

    private Dictionary<ShardRows, RowBits>[] BitsOfParts()
    {
        var bits = new Dictionary<ShardRows, RowBits>[_planner.PartCount];
        for (var part = 0; part < bits.Length; part++) bits[part] = [];
        var changes = CollectionsMarshal.AsSpan(_reader.Changes);
        for (var i = 0; i < changes.Length; i++) Set(bits[_planner.PartOf(i)], changes[i]);
        return bits;
    }

    private static void Set(Dictionary<ShardRows, RowBits> bits, in RowChange change) =>
        (CollectionsMarshal.GetValueRefOrAddDefault(bits, change.Rows, out _) ??= new RowBits()).Set(change.Ordinal);

    private static Checkpoint With(Checkpoint start, Dictionary<ShardRows, RowBits> bits)
    {
        var checkpoint =
            new Checkpoint { Sequence = start.Sequence, Head = start.Head, CatchUp = start.CatchUp, Applied = { start.Applied } };
        foreach (var (rows, own) in bits)
        {
            if (start.Applied.TryGetValue(rows.Shard, out var known)) own.Add(known.Span);
            checkpoint.Applied[rows.Shard] = own.ToBytes();
        }

        return checkpoint;
    }

    private void KeepUncommitted(StepFailure?[] failures)
    {
        var changes = _reader.Changes;
        var kept = 0;
        for (var i = 0; i < changes.Count; i++)
        {
            if (failures[_planner.PartOf(i)] is not null) changes[kept++] = changes[i];
            else ledger.MarkApplied(changes[i].Rows.Shard, changes[i].Ordinal);
        }

        changes.RemoveRange(kept, changes.Count - kept);
    }

    private async Task ApplyInOrderAsync(RowBatch batch, CancellationToken cancellation)
    {
        // The reader stopped a shard after its last change here, so only what is refused from now on holds changes back.
        HashSet<ulong> held = [];
        foreach (var chunk in _reader.Changes.Chunk(target.Lanes.Count == 1 ? int.MaxValue : ChangesPerSlowTransaction))
        {
            var window = chunk.Where(change => !held.Contains(change.Rows.Shard)).ToList();
            while (window.Count > 0 && await TryInOrderAsync(window, cancellation) is var (index, error))
            {
                // A lock on the table would keep each of its shards waiting in turn.
                var locked = ServerErrors.CodeOf(error) == ServerErrors.LockWaitTimeout ? window[index].Rows.Writer.Target : null;
                HashSet<ulong> refused = [];
                foreach (var (i, change) in window.Index().Skip(index))
                {
                    if (refused.Contains(change.Rows.Shard) || (i > index && change.Rows.Writer.Target != locked)) continue;
                    var part = _reader.Shards[change.Rows.Shard];
                    var file = batch.Events.First(candidate => ReferenceEquals(candidate.Entry, change.Entry)).File;
                    _reader.Stop(part, refusals.OfRow(part.Shard, change, file, error));
                    refused.UnionWith(ledger.Ties.Of(part.Shard).Select(tied => tied.Id));
                }

                held.UnionWith(refused);
                window = [.. window.Where((change, i) => i < index || !refused.Contains(change.Rows.Shard))];
            }

            RowsApplied -= (ulong)(chunk.Length - window.Count);
            foreach (var change in window) ledger.MarkApplied(change.Rows.Shard, change.Ordinal);
        }
    }

    private async Task<(int Change, Exception Error)?> TryInOrderAsync(List<RowChange> changes, CancellationToken cancellation)
    {
        List<Step> steps = [];
        Dictionary<ShardRows, RowBits> bits = [];
        foreach (var (i, change) in changes.Index())
        {
            Steps.AddInOrder(steps, change, i);
            Set(bits, change);
        }

        target.Store.Begin(target.Control, With(ledger.NextCheckpoint(), bits));
        var failure = await target.Control.CommitAsync(steps, merge: false, cancellation);
        return failure is null ? null : (steps[failure.Step].Tag, failure.Error);
    }

    private void Settle(BatchShard part)
    {
        var shard = part.Shard;
        if (part.Stopped)
        {
            ledger.Park(shard);
            if (shard.Stored.HeldRows == 0) shard.Stored.HeldRows = (ulong)part.Count;
            if (part.Refusal is not null) refusals.Hold(shard, part.Refusal);
            ledger.Touch(shard);
            return;
        }

        ledger.PassRows(shard, part.Count);
        if (shard.Stored.Refusal is not { } passed) return;
        if (passed.Ordinal < part.Count) refusals.Lift(shard);
        else passed.Ordinal -= (uint)part.Count;
        ledger.Touch(shard);
    }
}
