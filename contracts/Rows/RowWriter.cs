using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace BinlogBus.Contracts.Rows;

/// <summary>Writes row images, cell by cell, into a buffer that grows and can be used again.</summary>
public sealed class RowWriter(int capacity = 4096)
{
    /// <summary>The longest value whose length fits its first byte.</summary>
    public const int MaxShortValue = CellMarker.Null - 1;

    private byte[] _buffer = new byte[capacity];

    public int Length { get; private set; }

    public ReadOnlyMemory<byte> Written => _buffer.AsMemory(0, Length);

    /// <summary>Forgets everything after the first <paramref name="length"/> bytes.</summary>
    public void Truncate(int length)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)length, (uint)Length, nameof(length));
        Length = length;
    }

    public void WriteNull() => WriteCells([CellMarker.Null]);

    public void WriteAbsent() => WriteCells([CellMarker.Extended, CellMarker.Absent]);

    public void WriteJsonPatch(ReadOnlySpan<byte> patch)
    {
        WriteCells([CellMarker.Extended, CellMarker.JsonPatch]);
        WriteValue(patch);
    }

    public void WriteValue(ReadOnlySpan<byte> value)
    {
        var room = Room(value.Length + 9);
        var prefix = WriteLength(room, value.Length);
        value.CopyTo(room[prefix..]);
        Length += prefix + value.Length;
    }

    /// <summary>Room to format a number or a date in place. Finish it with <see cref="EndShortValue"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<byte> BeginShortValue() => Room(MaxShortValue + 1).Slice(1, MaxShortValue);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void EndShortValue(int length)
    {
        _buffer[Length] = (byte)length;
        Length += 1 + length;
    }

    /// <summary>Appends cells that are framed already.</summary>
    public void WriteCells(ReadOnlySpan<byte> cells)
    {
        cells.CopyTo(Room(cells.Length));
        Length += cells.Length;
    }

    private static int WriteLength(Span<byte> room, int length)
    {
        if (length <= MaxShortValue)
        {
            room[0] = (byte)length;
            return 1;
        }

        BinaryPrimitives.WriteUInt64LittleEndian(room[1..], (ulong)length);
        (room[0], var size) = length switch
        {
            < 1 << 16 => (CellMarker.TwoByteLength, 3),
            < 1 << 24 => (CellMarker.ThreeByteLength, 4),
            _ => (CellMarker.EightByteLength, 9),
        };
        return size;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> Room(int needed)
    {
        if (_buffer.Length - Length < needed) Grow(needed);
        return _buffer.AsSpan(Length);
    }

    private void Grow(int needed) =>
        Array.Resize(ref _buffer, Math.Max(checked(Length + needed), (int)Math.Min(2L * _buffer.Length, Array.MaxLength)));
}
