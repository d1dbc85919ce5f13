using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Sql;
using BinlogBus.Tasks;

namespace BinlogBus.Sink.Rows;

/// <summary>A shard's part in one batch.</summary>
internal sealed class BatchShard(Shard shard, RowBits? applied)
{
    public Shard Shard { get; } = shard;

    public RowBits? Applied { get; } = applied;

    /// <summary>Null until one of its rows has passed the filters.</summary>
    public ShardRows? Rows { get; set; }

    public RowFilter? Filter { get; set; }

    /// <summary>All its row changes in the batch, also those that are filtered out or applied already.</summary>
    public int Count { get; set; }

    /// <summary>It, or a shard tied to it, was refused: none of its later changes are applied.</summary>
    public bool Stopped { get; set; }

    public Refusal? Refusal { get; set; }
}

/// <summary>Splits a batch's events into the row changes that are still to be made, through the task's filters.</summary>
internal sealed class BatchReader(Ledger ledger, Target target, SourceRules rules, Refusals refusals)
{
    public List<RowChange> Changes { get; } = [];

    public Dictionary<ulong, BatchShard> Shards { get; } = [];

    public async ValueTask ReadAsync(RowBatch batch, CancellationToken cancellation)
    {
        await target.ReadTablesAsync(batch.Shards, cancellation);
        BatchShard? part = null;
        foreach (var (shard, entry, file, images) in batch.Events)
        {
            if (part?.Shard != shard) part = PartOf(shard);
            var first = part.Count;
            part.Count += (int)entry.RowCount;
            if (part.Stopped) continue;
            var verdict = part.Rows is { AppliesAll: true }
                ? EventVerdict.Apply : rules.Rules.Events.ForRows(shard.Name, EventOf(entry));
            if (verdict.Action == EventAction.Ignore) continue;
            try
            {
                part.Rows ??= await PrepareAsync(part, cancellation);
            }
            catch (Exception error) when (Refusals.ConcernsTable(error))
            {
                Stop(part, refusals.Of(
                    shard, entry, file, first, $"No row can be written to {shard.Target}", error, skippable: false));
                continue;
            }

            Split(part, entry, file, images, first, verdict);
        }
    }

    public BatchShard PartOf(Shard shard) =>
        Shards.TryGetValue(shard.Id, out var part) ? part : Shards[shard.Id] = new BatchShard(shard, ledger.AppliedOf(shard.Id));

    public void Stop(BatchShard part, Refusal refusal)
    {
        part.Refusal = refusal;
        foreach (var tied in ledger.Ties.Of(part.Shard)) PartOf(tied).Stopped = true;
    }

    public void Clear()
    {
        Changes.Clear();
        Shards.Clear();
    }

    private static RowEvent EventOf(BinlogEntry entry) =>
        entry.Kind == EntryKind.Insert ? RowEvent.Insert : entry.Kind == EntryKind.Update ? RowEvent.Update : RowEvent.Delete;

    private static bool IsFilteredOut(RowFilter filter, in RowChange change) =>
        !change.Before.Exists ? filter.SkipsInsert(change.After.Bytes)
        : !change.After.Exists ? filter.SkipsDelete(change.Before.Bytes)
        : filter.SkipsUpdate(change.Before.Bytes, change.After.Bytes);

    private async ValueTask<ShardRows> PrepareAsync(BatchShard part, CancellationToken cancellation)
    {
        var shard = part.Shard;
        var writer = await target.WriterAsync(shard, cancellation);
        EventAction ActionFor(RowEvent kind) => rules.Rules.Events.ForRows(shard.Name, kind).Action;
        part.Filter = rules.Rules.RowFilterFor(shard.Name, shard.Definition);
        var tied = ledger.Ties.IsTied(shard);
        return new ShardRows(shard.Id, Shards.Count, writer)
        {
            Tied = tied,
            MissingCascades = tied ? await new MissingKeys(ledger.Ties, target).CascadesFromAsync(shard, writer, cancellation) : null,
            MayMiss = part.Filter is not null || ActionFor(RowEvent.Insert) == EventAction.Ignore
                || ActionFor(RowEvent.Update) == EventAction.Ignore,
            AppliesAll = (ActionFor(RowEvent.Insert), ActionFor(RowEvent.Update), ActionFor(RowEvent.Delete)) == default,
            SafeMode = rules.Instance.SafeMode,
        };
    }

    private void Split(BatchShard part, BinlogEntry entry, string file, ArraySegment<byte> images, int first, EventVerdict verdict)
    {
        var columns = part.Rows!.Writer.ColumnCount;
        var plain = verdict.Action == EventAction.Apply && part.Filter is null && part.Shard.Stored.Disowned.Count == 0;
        for (var ordinal = first; ordinal < first + entry.RowCount; ordinal++)
        {
            var before = entry.Kind == EntryKind.Insert ? default : RowImage.Take(ref images, columns);
            var after = entry.Kind == EntryKind.Delete ? default : RowImage.Take(ref images, columns);
            if (part.Applied?[ordinal] == true) continue;
            var change = new RowChange(part.Rows, entry, ordinal, before, after);
            try
            {
                if (plain || Passes(part, change, verdict)) Changes.Add(change);
            }
            catch (Exception error) when (Refusals.ConcernsTable(error))
            {
                Stop(part, refusals.OfRow(part.Shard, change, file, error));
                return;
            }
        }
    }

    private static bool Passes(BatchShard part, in RowChange change, EventVerdict verdict)
    {
        if (verdict.Action == EventAction.Error)
            throw new RowRefusedException($"the filter {verdict.Rule} forbids it", "Change the filter with `binlogbus update-task`");
        if (part.Filter is not null && IsFilteredOut(part.Filter, change)) return false;
        if (change.Before.Exists && part.Shard.Stored.Disowned.Contains(Refusals.KeyOf(change.Rows.Writer, change.Before, default)))
        {
            throw new RowRefusedException(
                "the row was skipped earlier, so a row with its key in the target is another shard's",
                    "Delete the row from this shard");
        }

        return true;
    }
}
