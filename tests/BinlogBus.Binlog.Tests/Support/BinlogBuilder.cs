using System.Buffers.Binary;
using System.IO.Hashing;
using System.Text;

namespace BinlogBus.Binlog.Tests;

/// <summary>Writes binlog files, for what the servers at hand cannot be made to log.</summary>
internal sealed class BinlogBuilder
{
    private readonly List<byte> _bytes = [];
    private readonly bool _checksums;

    /// <summary>With no version, it builds bare events, as inside a compressed transaction.</summary>
    public BinlogBuilder(string? version = "8.4.0", bool checksums = true)
    {
        _checksums = checksums && version is not null;
        if (version is null) return;
        _bytes.AddRange([0xFE, .. "bin"u8]);
        byte[] description = [4, 0, .. Encoding.ASCII.GetBytes(version.PadRight(50, '\0')), 0, 0, 0, 0, 19, .. new byte[41]];
        Event(EventType.FormatDescription, checksums ? [.. description, 1] : [.. description, 0, 0, 0, 0, 0]);
    }

    /// <summary>Leave the end out of each header, as MariaDB 11.4 does.</summary>
    public bool ZeroPositions { get; set; }

    public int Length => _bytes.Count;

    public static BinlogReaderOptions AllTables { get; } = new() { Wants = _ => true, FindTable = _ => null, UntilEnd = true };

    public byte[] ToArray() => [.. _bytes];

    public BinlogReader Open(BinlogReaderOptions? options = null) =>
        BinlogReader.OpenFile(new MemoryStream(ToArray()), "binlog.000007", options ?? AllTables);

    public async Task<List<Seen>> ReadAsync(BinlogReaderOptions? options = null)
    {
        using var reader = Open(options);
        return await Seen.AllAsync(reader);
    }

    public BinlogBuilder Event(EventType type, byte[] body, ushort flags = 0)
    {
        byte[] whole = [.. new byte[BinlogEvent.HeaderSize], .. body, .. new byte[_checksums ? 4 : 0]];
        BinaryPrimitives.WriteInt32LittleEndian(whole, 1_700_000_000);
        (whole[4], whole[5]) = ((byte)type, 1);
        BinaryPrimitives.WriteInt32LittleEndian(whole.AsSpan(9), whole.Length);
        BinaryPrimitives.WriteInt32LittleEndian(whole.AsSpan(13), ZeroPositions ? 0 : _bytes.Count + whole.Length);
        BinaryPrimitives.WriteUInt16LittleEndian(whole.AsSpan(BinlogEvent.FlagsAt), flags);
        if (_checksums) BinaryPrimitives.WriteUInt32LittleEndian(whole.AsSpan(^4), Crc32.HashToUInt32(whole.AsSpan(..^4)));
        _bytes.AddRange(whole);
        return this;
    }

    public BinlogBuilder Query(string sql, params byte[] variables) =>
        Event(
            EventType.Query,
            [.. new byte[8], 2, 0, 0, (byte)variables.Length, 0, .. variables, .. "db\0"u8, .. Encoding.UTF8.GetBytes(sql)]);

    public BinlogBuilder Begin() => Query("BEGIN");

    public BinlogBuilder Commit() => Event(EventType.Xid, new byte[8]);

    public BinlogBuilder MariaDbGtid(byte number, bool standalone = false) =>
        Event(EventType.MariaDbGtid, [number, .. new byte[11], (byte)(standalone ? 1 : 0), .. new byte[6]]);

    public BinlogBuilder Map(string table, FieldType[] types, byte[] sizes, params byte[] metadata) => Event(
        EventType.TableMap,
        [1, .. new byte[7], 2, .. "db\0"u8, (byte)table.Length, .. Encoding.ASCII.GetBytes(table), 0, (byte)types.Length,
            .. types.Select(type => (byte)type), (byte)sizes.Length, .. sizes, .. new byte[(types.Length + 7) / 8], .. metadata]);

    /// <summary>One row of up to eight columns, none of them null.</summary>
    public BinlogBuilder Row(int columns, params byte[] values) =>
        Event(EventType.WriteRows, [1, .. new byte[7], 2, 0, (byte)columns, 0xFF, 0, .. values]);

    /// <summary>A table map and a row, for a table of one TINYINT.</summary>
    public BinlogBuilder Insert(byte value, string table = "t") => Map(table, [FieldType.Tiny], []).Row(1, value);

    public BinlogBuilder Compressed(byte[] events)
    {
        using var compressor = new ZstdSharp.Compressor();
        return Event(EventType.TransactionPayload, [2, 1, 0, 0, .. compressor.Wrap(events)]);
    }
}
