using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace BinlogBus.Contracts.Rows;

/// <summary>Reads the cells of row images that lie one after another. An image has one cell for each column.</summary>
public ref struct RowReader(ReadOnlySpan<byte> images)
{
    private readonly ReadOnlySpan<byte> _images = images;

    /// <summary>How many bytes have been read.</summary>
    public int Offset { get; private set; }

    public readonly bool AtEnd => Offset == _images.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Cell Read()
    {
        var marker = Take(1)[0];
        return marker < CellMarker.Null ? new Cell(CellKind.Value, Take(marker)) : ReadMarked(marker);
    }

    public void Skip(int cells)
    {
        for (var i = 0; i < cells; i++) Read();
    }

    private Cell ReadMarked(byte marker) => marker switch
    {
        CellMarker.Null => new Cell(CellKind.Null, default),
        CellMarker.Extended => Take(1)[0] switch
        {
            CellMarker.Absent => new Cell(CellKind.Absent, default),
            CellMarker.JsonPatch => new Cell(CellKind.JsonPatch, Take(ReadLength(Take(1)[0]))),
            var kind => throw new InvalidDataException($"A row holds a cell of unknown kind {kind}."),
        },
        _ => new Cell(CellKind.Value, Take(ReadLength(marker))),
    };

    private int ReadLength(byte marker) => marker switch
    {
        < CellMarker.Null => marker,
        CellMarker.TwoByteLength => BinaryPrimitives.ReadUInt16LittleEndian(Take(2)),
        CellMarker.ThreeByteLength => BinaryPrimitives.ReadUInt16LittleEndian(Take(2)) | Take(1)[0] << 16,
        CellMarker.EightByteLength => (int)Math.Min(BinaryPrimitives.ReadUInt64LittleEndian(Take(8)), int.MaxValue),
        _ => throw new InvalidDataException($"A row holds marker {marker} where a length belongs."),
    };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<byte> Take(int count)
    {
        if (count > _images.Length - Offset) ThrowCutShort();
        var taken = _images.Slice(Offset, count);
        Offset += count;
        return taken;
    }

    private static void ThrowCutShort() => throw new InvalidDataException("A row ends in the middle of a cell.");
}
