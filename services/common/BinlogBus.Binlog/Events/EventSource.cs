using System.Buffers.Binary;
using System.Globalization;
using System.IO.Hashing;
using System.Text;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>Events in order, with their checksums verified and their places in the source's files worked out.</summary>
internal abstract class EventSource : IDisposable
{
    /// <summary>A file's first event follows its four magic bytes.</summary>
    public const ulong FirstOffset = 4;

    private const int ChecksumSize = 4;
    private const byte FileInUseFlag = 0x01;

    private bool _hasChecksums;

    public string FileName { get; protected set; } = "";

    public ulong FileNumber { get; protected set; }

    /// <summary>Where the next event starts.</summary>
    public ulong Offset { get; protected set; } = FirstOffset;

    /// <summary>The server that wrote the current file, which may be older than the one that sends it.</summary>
    public ServerTraits Server { get; private set; } = new(SqlFlavor.MySql, new Version(0, 0, 0));

    public long FileCreatedUnixMs { get; private set; }

    public bool Ended { get; protected set; }

    /// <summary>Nothing has arrived, so <see cref="WaitAsync"/> may take long.</summary>
    public abstract bool WouldWait { get; }

    /// <summary>The number after the last dot. It may have any number of digits, so names do not sort as text.</summary>
    public static ulong? NumberOf(string fileName) =>
        ulong.TryParse(fileName.AsSpan(fileName.LastIndexOf('.') + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var number)
            ? number
            : null;

    /// <summary>False if no whole event is buffered, or at the end.</summary>
    public abstract bool TryRead(out BinlogEvent next);

    public abstract ValueTask WaitAsync(CancellationToken cancellation);

    public abstract void Dispose();

    /// <summary>Checks an event and strips its checksum.</summary>
    protected BinlogEvent Verify(ReadOnlyMemory<byte> whole)
    {
        var next = BinlogEvent.Parse(whole);
        if (next.Type == EventType.FormatDescription)
        {
            Describe(whole.Span, next);
        }
        else if (next.Type is EventType.Heartbeat or EventType.HeartbeatV2 || (next.Type == EventType.Rotate && next.IsArtificial))
        {
            // These come between files too, where servers differ on which file's setting they follow.
            if (ChecksumMatches(whole.Span)) next.Body = next.Body[..^ChecksumSize];
        }
        else if (_hasChecksums)
        {
            if (!ChecksumMatches(whole.Span)) throw BadChecksum();
            next.Body = next.Body[..^ChecksumSize];
        }

        return next;
    }

    private static bool ChecksumMatches(ReadOnlySpan<byte> whole) =>
        whole.Length >= BinlogEvent.HeaderSize + ChecksumSize
        && Crc32.HashToUInt32(whole[..^ChecksumSize]) == BinaryPrimitives.ReadUInt32LittleEndian(whole[^ChecksumSize..]);

    private BinlogException BadChecksum() => BinlogException.Corrupt($"the event at {FileName}:{Offset} fails its checksum");

    // Format version (2), server version (50), time (4), header size (1), sizes by type, checksum kind (1), checksum (4).
    private void Describe(ReadOnlySpan<byte> whole, in BinlogEvent description)
    {
        var reader = new ByteReader(description.Body.Span);
        var format = reader.UInt16();
        var (flavor, version) = ServerVersions.Parse(Encoding.ASCII.GetString(reader.Take(50)));
        reader.Take(4);
        if (format != 4 || reader.Byte() != BinlogEvent.HeaderSize)
            throw new BinlogException(BinlogError.Unsupported, $"{FileName} is not in binlog format 4.");

        Server = new ServerTraits(flavor == ServerFlavor.MariaDb ? SqlFlavor.MariaDb : SqlFlavor.MySql, version);
        FileCreatedUnixMs = description.Timestamp * 1000L;
        var knowsChecksums = version >= (Server.IsMariaDb ? new Version(5, 3, 0) : new Version(5, 6, 1));
        var kind = knowsChecksums ? whole[^(ChecksumSize + 1)] : 0;
        if (kind > 1) throw BinlogException.Corrupt($"{FileName} names the unknown checksum {kind}");
        _hasChecksums = kind == 1;

        // The server clears this flag when it closes the file, and sums the event without it.
        var closed = whole.ToArray();
        closed[BinlogEvent.FlagsAt] &= unchecked((byte)~FileInUseFlag);
        if (_hasChecksums && !ChecksumMatches(closed)) throw BadChecksum();
    }
}
