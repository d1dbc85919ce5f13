using System.Runtime.InteropServices;
using BinlogBus.Contracts.Rows;

namespace BinlogBus.Sink.Sql;

/// <summary>One row's cells inside a record. The default value is no row.</summary>
internal readonly struct RowImage(byte[] record, int start, int length)
{
    public bool Exists => record is not null;

    public ReadOnlySpan<byte> Bytes => new(record, start, length);

    public Cell this[int column]
    {
        get
        {
            var cells = new RowReader(Bytes);
            cells.Skip(column);
            return cells.Read();
        }
    }

    public static ArraySegment<byte> ArrayOf(ReadOnlyMemory<byte> images) =>
        MemoryMarshal.TryGetArray(images, out var array) ? array : images.ToArray();

    /// <summary>Cuts the first image off <paramref name="images"/>.</summary>
    public static RowImage Take(ref ArraySegment<byte> images, int columns)
    {
        var cells = new RowReader(images);
        cells.Skip(columns);
        var image = new RowImage(images.Array!, images.Offset, cells.Offset);
        images = images[cells.Offset..];
        return image;
    }
}
