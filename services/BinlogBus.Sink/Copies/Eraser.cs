using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Sql;
using BinlogBus.Sink.Streams;

namespace BinlogBus.Sink.Copies;

/// <summary>
/// Readies a merged table for a new copy of one shard. It reads the shard's held rows up to the copy and marks every key in
/// them. A key that first appears as a row's old key was the shard's, and its row is removed. One that first appears as a
/// new key was not, so a row that has it is another shard's, and stays. Nor were the keys that an unfinished copy did not
/// load, which are marked first. The marks make this safe to repeat.
/// </summary>
internal sealed class Eraser : IEntryTaker, IAsyncDisposable
{
    private const int KeysAtOnce = 4000;

    private readonly Target _target;
    private readonly List<(TableSpan Span, RowLayout Layout, TableWriter Writer)> _spans;
    private readonly Position _until;
    private readonly RowBits? _applied;
    private readonly ShardVerdict _verdict;
    private readonly CopyState _copy;
    private readonly Dictionary<UInt128, Step?> _keys = [];
    private readonly UnloadedKeys? _unloaded;
    private BinlogRecord _record = new();
    private long _ordinal;

    private Eraser(
        Ledger ledger, Target target, IBus bus, CaptureLink link, Shard shard, List<(TableSpan, RowLayout, TableWriter)> spans)
    {
        (_target, Shard, _spans, _verdict, _copy) = (target, shard, spans, shard.Stored.Verdict, shard.Stored.Copy);
        (_until, _applied) = (Position.Of(_copy.Seal.Point), ledger.AppliedOf(shard.Id));
        Rereading = new Rereading(ledger, link, shard.Stored.Cursor, shard.Stored.FeedGeneration);
        foreach (var key in shard.Stored.Disowned) _keys[KeyHash.From(key.Span)] = null;
        if (_copy.Unfinished is not { } unfinished) return;
        var writer = _spans.FindLast(part => Position.From(part.Span.After) <= shard.Stored.Cursor.Position).Writer;
        _unloaded = new UnloadedKeys(bus, link.Snapshot, target, unfinished, writer);
    }

    public Shard Shard { get; }

    public Rereading Rereading { get; }

    public bool IsFull => _keys.Count >= KeysAtOnce;

    public bool IsDone { get; private set; }

    /// <summary>The bus can no longer tell which keys the unfinished copy did not load, and another shard may have any.</summary>
    public bool HasLostTrack => _unloaded is { IsDone: true, IsComplete: false };

    /// <summary>The shard has moved on, or is to have another copy.</summary>
    public bool IsOutdated => !ReferenceEquals(Shard.Stored.Verdict, _verdict) || !ReferenceEquals(Shard.Stored.Copy, _copy);

    /// <exception cref="RowRefusedException">The shard's rows cannot be told from the others'.</exception>
    public static async Task<Eraser> StartAsync(
        Ledger ledger, Target target, IBus bus, CaptureLink link, Shard shard, CancellationToken cancellation)
    {
        List<(TableSpan, RowLayout, TableWriter)> spans = [];
        string[] map = [.. shard.Stored.Verdict.TargetColumns];
        foreach (var (span, ledBy) in Definitions.Spans(
            shard, shard.Stored.Cursor.Position, Position.Of(shard.Stored.Copy.Seal.Point)))
        {
            if (ledBy?.Before.ToModel() is { } before)
                map = [.. ledBy.ColumnOrigins.Select(before.IndexOfColumn).Select(place => place < 0 ? "" : map[place])];
            var definition = span.Definition.ToModel();
            spans.Add((span, definition.ToLayout(), RequireIdentity(
                await target.WriterAsync(shard.Name, shard.Target, definition, map, cancellation))));
        }

        return new Eraser(ledger, target, bus, link, shard, spans);
    }

    public static TableWriter RequireIdentity(TableWriter writer) => writer.Identity is not null
        ? writer
        : throw new RowRefusedException(
            $"{writer.Target.Name} has no unique key that tells this shard's rows from the others'",
                "Give the merged table a primary key");

    /// <returns>Whether there may be more to do at once.</returns>
    public async Task<bool> StepAsync(CancellationToken cancellation)
    {
        if (_unloaded is { IsDone: false })
        {
            foreach (var key in await _unloaded.NextAsync(cancellation)) _keys[key] = null;
            if (_keys.Count > 0) await EraseAsync(cancellation);
            return true;
        }

        var reader = Rereading.Reader;
        await reader.ReadAsync(this, _until, cancellation);
        if (_keys.Count > 0) await EraseAsync(cancellation);
        IsDone = reader.Position >= _until;
        if (reader.Refused is not null && Rereading.OnlyReplay)
            throw new RowRefusedException("its held rows do not fit any definition that is known", "Check the table's history");
        if (reader.Refused is not null) await Rereading.UseOnlyReplayAsync(cancellation);
        else if (!IsDone) await Rereading.AskIfStarvedAsync(_ => _spans.Select(part => part.Span), cancellation);
        if (Rereading.Problem is { } problem) throw new RowRefusedException(problem.Message, "Make the source's binlog available");
        return !reader.IsDry;
    }

    void IEntryTaker.Begin(BinlogRecord record) => _record = record;

    bool IEntryTaker.Take(BinlogEntry entry, ArraySegment<byte> rows)
    {
        if (!entry.HasRows)
            return entry.Remark is not { NeedsDefinition: true } || entry.Remark.Tables.All(name => SpanOf(name, entry) < 0);
        var table = _record.Tables[(int)entry.Table];
        if (SpanOf(table.Name, entry) is not (>= 0 and var found)) return true;
        var (_, layout, writer) = _spans[found];
        if (!layout.Equals(_record.Layouts[(int)table.Layout])) return false;
        for (var row = 0; row < entry.RowCount; row++)
        {
            var before = entry.Kind == EntryKind.Insert ? default : RowImage.Take(ref rows, writer.ColumnCount);
            var after = entry.Kind == EntryKind.Delete ? default : RowImage.Take(ref rows, writer.ColumnCount);
            if (_applied?[_ordinal++] == true) continue;
            if (before.Exists)
                _keys.TryAdd(writer.IdentityHash(before), new Step(writer, StepKind.Delete, before, default) { MayMiss = true });
            if (after.Exists) _keys.TryAdd(writer.IdentityHash(after, before), null);
        }

        return true;
    }

    public ValueTask DisposeAsync()
    {
        _unloaded?.Dispose();
        return Rereading.DisposeAsync();
    }

    private int SpanOf(ObjectName name, BinlogEntry entry) => _spans.FindIndex(part =>
        part.Span.Name.Equals(name) && entry.Position > Position.From(part.Span.After)
            && entry.Position < Position.From(part.Span.Before));

    private async Task EraseAsync(CancellationToken cancellation)
    {
        var (store, lane, copy) = (_target.Store, _target.Control, _copy.Seal.CopyId);
        foreach (var marked in await store.FindMarksAsync(lane, copy, _keys.Keys, cancellation)) _keys.Remove(marked);
        store.Begin(lane, null);
        store.AddMarks(lane, copy, _keys.Keys.Select(key => (KeyHash.ToBytes(key), 0u)));
        List<Step> deletes = [.. _keys.Values.OfType<Step>()];
        _keys.Clear();
        if (await lane.CommitAsync(deletes, merge: true, cancellation) is { } failure) throw failure.Error;
    }
}
