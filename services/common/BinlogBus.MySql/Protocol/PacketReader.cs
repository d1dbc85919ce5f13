using System.Buffers.Binary;
using System.Text;

namespace BinlogBus.MySql.Protocol;

/// <summary>Reads the fields of one packet.</summary>
internal ref struct PacketReader(ReadOnlySpan<byte> payload)
{
    private const byte NullMarker = 0xFB;

    public ReadOnlySpan<byte> Rest { get; private set; } = payload;

    public ReadOnlySpan<byte> Take(int count)
    {
        if ((uint)count > (uint)Rest.Length) throw Malformed("a packet ends in the middle of a field");
        var taken = Rest[..count];
        Rest = Rest[count..];
        return taken;
    }

    public byte Byte() => Take(1)[0];

    public ushort UInt16() => BinaryPrimitives.ReadUInt16LittleEndian(Take(2));

    public ulong Packed() => Byte() switch
    {
        0xFC => UInt16(),
        0xFD => UInt16() | (ulong)Byte() << 16,
        0xFE => BinaryPrimitives.ReadUInt64LittleEndian(Take(8)),
        var small => small,
    };

    public ReadOnlySpan<byte> PackedBytes() => Take((int)Math.Min(Packed(), int.MaxValue));

    /// <summary>A value of a text row, or false for NULL.</summary>
    public bool TryValue(out ReadOnlySpan<byte> value)
    {
        var isNull = Rest is [NullMarker, ..];
        value = isNull ? Take(1)[..0] : PackedBytes();
        return !isNull;
    }

    /// <summary>Text up to a zero byte or the end of the packet.</summary>
    public string ZeroTerminated()
    {
        var end = Rest.IndexOf((byte)0);
        return Encoding.UTF8.GetString(end < 0 ? Take(Rest.Length) : Take(end + 1)[..end]);
    }

    public static ConnectionException Malformed(string what) =>
        new(ConnectionException.Malformed, $"The server does not speak MySQL's protocol: {what}.");
}
