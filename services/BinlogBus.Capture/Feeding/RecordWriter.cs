using BinlogBus.Binlog;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Feeding;

/// <summary>Turns a reader's items into an unbroken chain of records on the binlog topic.</summary>
internal sealed class RecordWriter(Source source, StreamPoint start)
{
    private const int RecordsUnderWay = 16;
    private const int MaxLayouts = 20_000;

    private readonly RecordBuilder _builder = new(source.Id);
    private readonly Outbox _outbox = new(source.Bus, source.Bus.Topics.Binlog(source.Id), RecordsUnderWay);
    private readonly Dictionary<Table, StreamLayout> _layouts = [];
    private long _publishedAt;

    /// <summary>The last record's <c>through</c>.</summary>
    public StreamPoint Published { get; private set; } = start;

    public IReadOnlyList<FeedReader> Readers { get; set; } = [];

    public bool IsTentative { get; init; }

    public bool HasEntries => _builder.Count > 0;

    public bool IsOverfull => _builder.IsOverfull;

    /// <summary>The size of the rows that are not published yet.</summary>
    public int Bytes => _builder.Rows.Length;

    public TimeSpan Silence => source.Time.GetElapsedTime(_publishedAt);

    public StreamTable TableOf(TableName name, Table definition)
    {
        if (_layouts.Count > MaxLayouts) _layouts.Clear();
        if (!_layouts.TryGetValue(definition, out var layout)) _layouts[definition] = layout = new StreamLayout(definition.ToLayout());
        return new StreamTable(name, definition, layout);
    }

    /// <summary>A record names one file.</summary>
    public bool IsInOtherFile(BinlogReader reader) => _builder.Count > 0 && reader.FileName != _builder.FileName;

    /// <summary>Adds the reader's rows, or a fault if they cannot be decoded.</summary>
    public void AddRows(BinlogReader reader, StreamTable table)
    {
        var (rows, before) = (reader.Rows, _builder.Rows.Length);
        DecodedRows decoded;
        try
        {
            decoded = rows.Decode(table.Definition, _builder.Rows);
        }
        catch (BinlogException error)
        {
            AddFault(reader, new Remark
            {
                Tables = { table.Name },
                Message = error.Message,
                Remedy = error.Remedy,
                NeedsDefinition = error.Error == BinlogError.TableMismatch,
            });
            return;
        }
        catch
        {
            _builder.Rows.Truncate(before);
            throw;
        }

        if (decoded.RowCount == 0) return;
        var entry = _builder.RentEntry();
        entry.Kind = decoded.Kind;
        entry.RowCount = (uint)decoded.RowCount;
        entry.ByteCount = (uint)(_builder.Rows.Length - before);
        entry.Partial = decoded.Partial;

        // Where the cascaded rows are logged too, the target must not cascade a second time.
        entry.NoForeignKeyChecks = rows.NoForeignKeyChecks || rows.CascadesLogged;
        Add(reader, entry, table);
    }

    public void AddFault(BinlogReader reader, Remark remark) =>
        Add(reader, new BinlogEntry { Kind = EntryKind.Fault, Remark = remark });

    public void Add(BinlogReader reader, BinlogEntry entry, StreamTable? table = null)
    {
        entry.Position = reader.Position;
        entry.FileOffset = reader.FileOffset;
        entry.CommitUnixMs = reader.CommitUnixMs;
        _builder.FileName = reader.FileName;
        _builder.Add(entry, table);
    }

    /// <summary>Publishes all entries. None may lie after <paramref name="through"/>.</summary>
    public ValueTask FlushAsync(StreamPoint through, long idleUnixMs, CancellationToken cancellation) =>
        PublishAsync(_builder.Count, through, idleUnixMs, cancellation);

    /// <summary>Says only that the stream lives.</summary>
    public ValueTask BeatAsync(CancellationToken cancellation) => PublishAsync(0, Published, 0, cancellation);

    /// <summary>Publishes the transactions before the one that <paramref name="inside"/> lies in, if there are any.</summary>
    public ValueTask CutBeforeTransactionAsync(StreamPoint inside, long lastCommitUnixMs, CancellationToken cancellation)
    {
        var boundary = Position.Of(inside) with { Step = 0 };
        var count = _builder.Count;
        while (count > 0 && _builder.PositionAt(count - 1) > boundary) count--;
        if (count == 0) return ValueTask.CompletedTask;

        var through = inside.Clone();
        (through.Position, through.CommitUnixMs) = (boundary.ToMessage(), lastCommitUnixMs);
        return PublishAsync(count, through, 0, cancellation);
    }

    /// <summary>Brings an overfull record back to size. Its last entry is at <paramref name="last"/>.</summary>
    public async ValueTask CutAsync(StreamPoint last, long lastCommitUnixMs, CancellationToken cancellation)
    {
        await CutBeforeTransactionAsync(last, lastCommitUnixMs, cancellation);
        if (_builder.IsOverfull && _builder.Count > 1)
        {
            var through = last.Clone();
            through.Position = _builder.PositionAt(_builder.Count - 2).ToMessage();
            await PublishAsync(_builder.Count - 1, through, 0, cancellation);
        }
    }

    /// <summary>Waits until the bus has every record.</summary>
    public Task DrainAsync() => _outbox.DrainAsync();

    private async ValueTask PublishAsync(int count, StreamPoint through, long idleUnixMs, CancellationToken cancellation)
    {
        await _outbox.MakeRoomAsync();
        var record = _builder.Build(count);
        (record.From, record.Through, record.IdleUnixMs, record.Tentative) = (Published, through, idleUnixMs, IsTentative);
        record.Readers.Clear();
        record.Readers.AddRange(Readers);
        var rows = 0L;
        for (var i = 0; i < count; i++) rows += record.Entries[i].RowCount;

        // A record that is refused at once stays here for the next try. One that is lost later is a gap, which sinks mend.
        var publish = _outbox.Send(record, _builder.EnvelopeOf(record, rows), cancellation);
        if (publish.IsFaulted || publish.IsCanceled) await _outbox.DrainAsync();
        _builder.Remove();
        (Published, _publishedAt) = (through, source.Time.GetTimestamp());
        source.CountPublished(rows);
    }
}
