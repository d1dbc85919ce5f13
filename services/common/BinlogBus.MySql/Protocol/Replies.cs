using System.Buffers.Text;
using System.Text;

namespace BinlogBus.MySql.Protocol;

/// <summary>The packets that end a statement: OK, EOF and ERR.</summary>
internal static class Replies
{
    public const byte Ok = 0x00;
    public const byte LocalFile = 0xFB;
    public const byte End = 0xFE;
    public const byte Error = 0xFF;

    private const ushort MoreResults = 0x0008;

    /// <summary>A row can begin with the same byte, but then its first length alone takes nine.</summary>
    public static bool IsEnd(ReadOnlySpan<byte> packet) => packet is [End, ..] && packet.Length < 9;

    public static StatementResult ReadOk(ReadOnlySpan<byte> packet, out bool more)
    {
        var reader = new PacketReader(packet[1..]);
        var affected = reader.Packed();
        reader.Packed(); // The last insert id.
        more = (reader.UInt16() & MoreResults) != 0;
        var warnings = reader.UInt16();
        return new StatementResult((long)affected, Duplicates(reader.Rest), warnings);
    }

    /// <summary>Gives the number of warnings.</summary>
    public static int ReadEnd(ReadOnlySpan<byte> packet, out bool more)
    {
        var reader = new PacketReader(packet[1..]);
        var warnings = reader.UInt16();
        more = (reader.UInt16() & MoreResults) != 0;
        return warnings;
    }

    public static ServerException ReadError(ReadOnlySpan<byte> packet)
    {
        var reader = new PacketReader(packet[1..]);
        var code = reader.UInt16();
        var state = reader.Rest is [(byte)'#', ..] ? Encoding.ASCII.GetString(reader.Take(6)[1..]) : "HY000";
        return new ServerException(code, state, Encoding.UTF8.GetString(reader.Rest));
    }

    private static long Duplicates(ReadOnlySpan<byte> info)
    {
        var label = "Duplicates: "u8;
        var at = info.IndexOf(label);
        return at >= 0 && Utf8Parser.TryParse(info[(at + label.Length)..], out long count, out _) ? count : -1;
    }
}
