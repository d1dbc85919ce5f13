using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;

namespace BinlogBus.Binlog;

/// <summary>Reads the fields of an event. Every bound is checked here, and numbers are little-endian unless named.</summary>
internal ref struct ByteReader(ReadOnlySpan<byte> bytes)
{
    private ReadOnlySpan<byte> _rest = bytes;

    public readonly ReadOnlySpan<byte> Rest => _rest;

    public readonly bool AtEnd => _rest.IsEmpty;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Take(int count)
    {
        if ((uint)count > (uint)_rest.Length) ThrowCutShort();
        var taken = _rest[..count];
        _rest = _rest[count..];
        return taken;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Take(ulong count) => Take((int)Math.Min(count, int.MaxValue));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public byte Byte() => Take(1)[0];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ushort UInt16() => BinaryPrimitives.ReadUInt16LittleEndian(Take(2));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint UInt32() => BinaryPrimitives.ReadUInt32LittleEndian(Take(4));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong UInt64() => BinaryPrimitives.ReadUInt64LittleEndian(Take(8));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Little(int size)
    {
        var field = Take(size);
        var value = 0UL;
        for (var i = field.Length - 1; i >= 0; i--) value = value << 8 | field[i];
        return value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Big(int size)
    {
        var value = 0UL;
        foreach (var part in Take(size)) value = value << 8 | part;
        return value;
    }

    /// <summary>The client protocol's length-encoded integer.</summary>
    public ulong Packed() => Byte() switch
    {
        < 0xFB and var small => small,
        0xFC => UInt16(),
        0xFD => Little(3),
        0xFE => UInt64(),
        _ => throw BinlogException.Corrupt("a length is not valid"),
    };

    public ReadOnlySpan<byte> PackedBytes() => Take(Packed());

    /// <summary>MySQL's newer integer: the low bits that are set in the first byte count the bytes that follow.</summary>
    public ulong Variable()
    {
        if (AtEnd) ThrowCutShort();
        var size = BitOperations.TrailingZeroCount(~(uint)_rest[0]) + 1;
        if (size < 9) return Little(size) >> size;
        Take(1);
        return UInt64();
    }

    /// <summary>UTF-8 text after a length of one byte.</summary>
    public string ShortText() => Encoding.UTF8.GetString(Take(Byte()));

    public ReadOnlySpan<byte> ZeroTerminated()
    {
        var text = Take(_rest.IndexOf((byte)0));
        Take(1);
        return text;
    }

    [DoesNotReturn]
    private static void ThrowCutShort() => throw BinlogException.Corrupt("an event ends in the middle of a field");
}
