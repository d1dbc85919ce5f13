using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace BinlogBus.Binlog;

internal enum EventType : byte
{
    Query = 2,
    Stop = 3,
    Rotate = 4,
    IntVar = 5,
    AppendBlock = 9,
    DeleteFile = 11,
    Rand = 13,
    UserVar = 14,
    FormatDescription = 15,
    Xid = 16,
    BeginLoadQuery = 17,
    ExecuteLoadQuery = 18,
    TableMap = 19,
    WriteRowsV1 = 23,
    UpdateRowsV1 = 24,
    DeleteRowsV1 = 25,
    Incident = 26,
    Heartbeat = 27,
    Ignorable = 28,
    RowsQuery = 29,
    WriteRows = 30,
    UpdateRows = 31,
    DeleteRows = 32,
    Gtid = 33,
    AnonymousGtid = 34,
    PreviousGtids = 35,
    TransactionContext = 36,
    ViewChange = 37,
    XaPrepare = 38,
    PartialUpdateRows = 39,
    TransactionPayload = 40,
    HeartbeatV2 = 41,
    TaggedGtid = 42,

    // MariaDB's own.
    AnnotateRows = 160,
    BinlogCheckpoint = 161,
    MariaDbGtid = 162,
    GtidList = 163,
    StartEncryption = 164,
    CompressedQuery = 165,
    CompressedWriteRowsV1 = 166,
    CompressedUpdateRowsV1 = 167,
    CompressedDeleteRowsV1 = 168,
    CompressedWriteRows = 169,
    CompressedUpdateRows = 170,
    CompressedDeleteRows = 171,
}

/// <summary>One event, less its checksum. The body is valid until the next event is read.</summary>
internal struct BinlogEvent
{
    // Timestamp (4), type (1), server id (4), size (4), low half of the end offset (4), flags (2).
    public const int HeaderSize = 19;
    public const int FlagsAt = 17;

    /// <summary>The servers' limit of 1 GiB, with room for headers.</summary>
    public const int MaxSize = (1 << 30) + (1 << 16);

    private const ushort ArtificialFlag = 0x20;
    private const ushort IgnorableFlag = 0x80;

    public ReadOnlyMemory<byte> Body;

    /// <summary>Where it starts and ends in its file. The events of a compressed transaction share their wrapper's.</summary>
    public ulong Offset;
    public ulong End;

    public uint Timestamp;
    public uint ServerId;
    public uint StatedEnd;
    public ushort Flags;
    public EventType Type;

    /// <summary>The server made it up for this stream; it is in no file.</summary>
    public readonly bool IsArtificial => (Flags & ArtificialFlag) != 0;

    public readonly bool IsIgnorable => (Flags & IgnorableFlag) != 0;

    /// <summary>The size that a header states, checked against the limits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SizeOf(ReadOnlySpan<byte> header)
    {
        var size = BinaryPrimitives.ReadUInt32LittleEndian(header[9..]);
        return size is >= HeaderSize and <= MaxSize ? (int)size : throw Oversized(size);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static BinlogEvent Parse(ReadOnlyMemory<byte> whole)
    {
        var bytes = whole.Span;
        if (bytes.Length < HeaderSize || SizeOf(bytes) != bytes.Length) throw BinlogException.Corrupt("an event has the wrong size");
        return new BinlogEvent
        {
            Timestamp = BinaryPrimitives.ReadUInt32LittleEndian(bytes),
            Type = (EventType)bytes[4],
            ServerId = BinaryPrimitives.ReadUInt32LittleEndian(bytes[5..]),
            StatedEnd = BinaryPrimitives.ReadUInt32LittleEndian(bytes[13..]),
            Flags = BinaryPrimitives.ReadUInt16LittleEndian(bytes[FlagsAt..]),
            Body = whole[HeaderSize..],
        };
    }

    // Formatting in place would have every event clear room for the text.
    private static BinlogException Oversized(uint size) => BinlogException.Corrupt($"an event claims {size} bytes");
}
