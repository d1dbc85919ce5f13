using BinlogBus.Contracts.Rows;

namespace BinlogBus.Tasks.Expressions;

/// <summary>A row image. After an update, a cell that it lacks is unchanged and is taken from the image before.</summary>
internal readonly ref struct Row(ReadOnlySpan<byte> image, ReadOnlySpan<byte> before)
{
    private readonly ReadOnlySpan<byte> _image = image;
    private readonly ReadOnlySpan<byte> _before = before;

    public Cell this[int column] => At(_image, column) is var cell && cell.Kind == CellKind.Absent && !_before.IsEmpty
        ? At(_before, column)
        : cell;

    private static Cell At(ReadOnlySpan<byte> image, int column)
    {
        var reader = new RowReader(image);
        reader.Skip(column);
        return reader.Read();
    }
}

internal delegate Value? Evaluator(Row row);
