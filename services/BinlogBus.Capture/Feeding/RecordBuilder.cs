using System.Globalization;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.Rows;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using Google.Protobuf;

namespace BinlogBus.Capture.Feeding;

/// <summary>A table as records list it. A new definition gets a new object.</summary>
internal sealed class StreamTable(TableName name, Table definition, StreamLayout layout)
{
    public Table Definition { get; } = definition;

    public StreamLayout Layout { get; } = layout;

    public ObjectName Name { get; } = name.ToMessage();

    public string Label { get; } = name.ToString();

    public RecordSlot Slot { get; } = new();
}

/// <summary>The layout of all tables with one definition.</summary>
internal sealed class StreamLayout(RowLayout message)
{
    public RowLayout Message { get; } = message;

    public int Size { get; } = message.CalculateSize();

    public RecordSlot Slot { get; } = new();
}

/// <summary>The record that last listed a table or a layout, and its index there. It saves a look-up for each entry.</summary>
internal sealed class RecordSlot
{
    public long Record { get; set; }

    public uint Index { get; set; }
}

/// <summary>Gathers entries into records. Once it is warm, an entry with rows allocates nothing.</summary>
internal sealed class RecordBuilder(string source)
{
    /// <summary>Keeps a record's bytes out of the large object heap, here and in every reader.</summary>
    public const int TargetBytes = 60_000;

    private const int EntryBytes = 40;
    private const int TableBytes = 16;
    private const int KeptBufferBytes = 1 << 20;
    private const int TablesInHeader = 10;

    private readonly BinlogRecord _record = new() { FormatVersion = Topics.FormatVersion, Source = source };
    private readonly List<(BinlogEntry Entry, StreamTable? Table)> _entries = [];
    private readonly List<StreamTable> _tables = [];
    private readonly List<StreamLayout> _layouts = [];
    private readonly Stack<BinlogEntry> _spare = new();
    private long _number = 1;
    private int _overhead;

    /// <summary>Decode an entry's rows into this, then add the entry.</summary>
    public RowWriter Rows { get; private set; } = new(2 * TargetBytes);

    public int Count => _entries.Count;

    public bool IsOverfull => Rows.Length + _overhead > TargetBytes;

    public string FileName { get; set; } = "";

    public Position PositionAt(int index) => _entries[index].Entry.Position;

    /// <summary>An entry for rows, whose fields are those of an earlier one until they are set.</summary>
    public BinlogEntry RentEntry() => _spare.TryPop(out var entry) ? entry : new BinlogEntry();

    public void Add(BinlogEntry entry, StreamTable? table)
    {
        _entries.Add((entry, table));
        List(entry, table);
    }

    /// <summary>The first entries as a record. It is valid until <see cref="Remove"/>.</summary>
    public BinlogRecord Build(int count)
    {
        _record.Entries.Clear();
        _record.Tables.Clear();
        _record.Layouts.Clear();
        var (bytes, tables) = (0, 0);
        for (var i = 0; i < count; i++)
        {
            var (entry, table) = _entries[i];
            _record.Entries.Add(entry);
            bytes += (int)entry.ByteCount;
            if (table is not null) tables = Math.Max(tables, (int)entry.Table + 1);
        }

        // Both lists are in the order of first use, so the first entries need only their beginnings.
        for (var i = 0; i < tables; i++)
        {
            var layout = _tables[i].Layout;
            if (layout.Slot.Index == _record.Layouts.Count) _record.Layouts.Add(layout.Message);
            _record.Tables.Add(new RecordTable { Name = _tables[i].Name, Layout = layout.Slot.Index });
        }

        _record.Rows = UnsafeByteOperations.UnsafeWrap(Rows.Written[..bytes]);
        _record.FileName = FileName;
        return _record;
    }

    /// <summary>Forgets the entries of the record that was built last.</summary>
    public void Remove()
    {
        var rest = Rows.Written[_record.Rows.Length..];
        if (Rows.Length > KeptBufferBytes && rest.Length < KeptBufferBytes) Rows = new RowWriter(2 * TargetBytes);
        Rows.Truncate(0);
        Rows.WriteCells(rest.Span);
        _record.Rows = ByteString.Empty;

        var count = _record.Entries.Count;
        for (var i = 0; i < count; i++)
        {
            if (_entries[i].Table is not null) _spare.Push(_entries[i].Entry);
        }

        _entries.RemoveRange(0, count);
        _tables.Clear();
        _layouts.Clear();
        (_number, _overhead) = (_number + 1, 0);
        foreach (var (entry, table) in _entries) List(entry, table);
    }

    /// <summary>Headers for people who look at the topic.</summary>
    public Envelope EnvelopeOf(BinlogRecord record, long rows)
    {
        var tables = string.Join(',', _tables.Take(Math.Min(record.Tables.Count, TablesInHeader)).Select(table => table.Label));
        var time = record.Through.CommitUnixMs > 0 ? record.Through.CommitUnixMs : record.IdleUnixMs;
        return new Envelope(Headers:
        [
            new("source", source),
            new("position", record.Through.Describe()),
            new("tables", record.Tables.Count > TablesInHeader ? $"{tables},..." : tables),
            new("rows", rows.ToString(CultureInfo.InvariantCulture)),
            new("time", time > 0 ? DateTime.UnixEpoch.AddMilliseconds(time).ToString("O", CultureInfo.InvariantCulture) : ""),
        ]);
    }

    private void List(BinlogEntry entry, StreamTable? table)
    {
        if (table is null)
        {
            _overhead += entry.CalculateSize();
            return;
        }

        if (table.Slot.Record != _number)
        {
            (table.Slot.Record, table.Slot.Index) = (_number, (uint)_tables.Count);
            _tables.Add(table);
            _overhead += table.Label.Length + TableBytes;
            if (table.Layout.Slot.Record != _number)
            {
                (table.Layout.Slot.Record, table.Layout.Slot.Index) = (_number, (uint)_layouts.Count);
                _layouts.Add(table.Layout);
                _overhead += table.Layout.Size;
            }
        }

        entry.Table = table.Slot.Index;
        _overhead += EntryBytes;
    }
}
