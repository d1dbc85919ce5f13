using System.Buffers.Binary;
using System.Text;

namespace BinlogBus.Binlog;

/// <summary>One transaction's id. Its origin is a MySQL server's UUID, or MariaDB's domain above its server id.</summary>
internal readonly record struct Gtid(UInt128 Origin, string Tag, ulong Number)
{
    private const int MaxTagLength = 32;
    private const ulong TimestampMask = (1UL << 55) - 1;

    public uint Domain => (uint)(Origin >> 32);

    public uint ServerId => (uint)Origin;

    public static Gtid OfMariaDb(uint domain, uint serverId, ulong number) => new((ulong)domain << 32 | serverId, "", number);

    /// <summary>
    /// Reads MySQL's event: flags (1), UUID (16), number (8), the logical clock (17) and, from 8.0, the commit time in
    /// microseconds (7). The time is 0 if there is none.
    /// </summary>
    public static Gtid Read(ReadOnlySpan<byte> body, out long commitUnixMs)
    {
        var reader = new ByteReader(body);
        reader.Take(1);
        var gtid = new Gtid(BinaryPrimitives.ReadUInt128BigEndian(reader.Take(16)), "", reader.UInt64());
        commitUnixMs = 0;
        if (reader.Rest.Length < 17 + 7) return gtid;
        reader.Take(17);
        commitUnixMs = (long)(reader.Little(7) & TimestampMask) / 1000;
        return gtid;
    }

    /// <summary>Reads the event of a tagged GTID: a version, a size and a field id, then numbered fields in order.</summary>
    public static Gtid ReadTagged(ReadOnlySpan<byte> body, out long commitUnixMs)
    {
        var reader = new ByteReader(body);
        for (var i = 0; i < 3; i++) reader.Variable();

        Field(ref reader, 0).Variable(); // Flags.
        Field(ref reader, 1);
        var origin = UInt128.Zero;
        for (var i = 0; i < 16; i++) origin = origin << 8 | (byte)reader.Variable();

        // Signed numbers keep their sign in the lowest bit.
        var number = Field(ref reader, 2).Variable() >> 1;
        var tag = ReadTag(ref Field(ref reader, 3));
        Field(ref reader, 4).Variable(); // The logical clock.
        Field(ref reader, 5).Variable();
        commitUnixMs = (long)(Field(ref reader, 6).Variable() & TimestampMask) / 1000;
        return new Gtid(origin, tag, number);
    }

    public static string ReadTag(ref ByteReader reader)
    {
        var tag = Encoding.ASCII.GetString(reader.Take(reader.Variable()));
        return tag.Length == 0 || IsTag(tag) ? tag : throw BinlogException.Corrupt("a GTID has a tag that is not valid");
    }

    public static bool IsTag(string text) =>
        text.Length is > 0 and <= MaxTagLength && !char.IsAsciiDigit(text[0])
            && text.All(c => char.IsAsciiLetterOrDigit(c) || c == '_');

    private static ref ByteReader Field(ref ByteReader reader, ulong id)
    {
        if (reader.Variable() != id) throw BinlogException.Corrupt($"a tagged GTID lacks its field {id}");
        return ref reader;
    }
}
