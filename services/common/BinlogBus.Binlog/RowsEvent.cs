using BinlogBus.Contracts.Rows;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>What a row event came to. <paramref name="Partial"/> says that some cell is absent or a JSON patch.</summary>
public readonly record struct DecodedRows(int RowCount, bool Partial)
{
    /// <summary>The event's kind, but for a system-versioned table, whose deletes are logged as updates.</summary>
    public EntryKind Kind { get; init; }
}

/// <summary>One row event, not yet decoded. It is valid until its reader moves on.</summary>
public readonly struct RowsEvent
{
    private const ushort NoForeignKeyChecksFlag = 0x02;
    private const ushort SqlForeignKeysFlag = 0x10;

    private readonly ReadOnlyMemory<byte> _body;
    private readonly EventType _type;
    private readonly ushort _flags;

    // Table id (6), flags (2), in version 2 extra data, then the number of columns, their bitmaps and the rows.
    internal RowsEvent(TableMap map, EventType type, ReadOnlyMemory<byte> body)
    {
        var reader = new ByteReader(body.Span);
        reader.Take(6);
        (Map, _type, _flags) = (map, type, reader.UInt16());
        var hasExtraData = type is (>= EventType.WriteRows and <= EventType.PartialUpdateRows) or >= EventType.CompressedWriteRows;
        if (hasExtraData) reader.Take(reader.UInt16() - 2);
        _body = body[^reader.Rest.Length..];
    }

    public TableMap Map { get; }

    public TableName Table => Map.Name;

    public EntryKind Kind => _type switch
    {
        EventType.WriteRows or EventType.WriteRowsV1 or EventType.CompressedWriteRows or EventType.CompressedWriteRowsV1 =>
            EntryKind.Insert,
        EventType.DeleteRows or EventType.DeleteRowsV1 or EventType.CompressedDeleteRows or EventType.CompressedDeleteRowsV1 =>
            EntryKind.Delete,
        _ => EntryKind.Update,
    };

    /// <summary>The source neither checked nor cascaded foreign keys for these rows.</summary>
    public bool NoForeignKeyChecks => (_flags & NoForeignKeyChecksFlag) != 0;

    /// <summary>What these rows cascade to is in the binlog as rows of its own, as from MySQL 9.6.</summary>
    public bool CascadesLogged => (_flags & SqlForeignKeysFlag) != 0;

    /// <summary>The size of the undecoded rows.</summary>
    public int Size => _body.Length;

    internal ReadOnlySpan<byte> Body => _body.Span;

    internal bool IsCompressed => _type >= EventType.CompressedWriteRowsV1;

    internal bool MayHoldPatches => _type == EventType.PartialUpdateRows;

    /// <summary>
    /// Appends the row images, one cell for each of the table's columns; an update has two images a row. The decoder is
    /// kept for as long as the same <see cref="Schema.Table"/> object is passed.
    /// </summary>
    /// <exception cref="BinlogException">The table does not fit, or the rows are damaged. Nothing was appended.</exception>
    public DecodedRows Decode(Table table, RowWriter output) => Map.DecoderFor(table).Decode(this, output);
}
