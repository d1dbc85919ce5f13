using System.Runtime.CompilerServices;
using BinlogBus.Contracts.Rows;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>Turns the row images of one table map into the cells of one definition.</summary>
internal sealed class RowDecoder
{
    private const ulong PartialJsonOption = 1;

    // The definition's columns, then any that the server hides.
    private readonly CellDecoder[] _cells;
    private readonly int _visible;
    private readonly int _jsonColumns;
    private readonly int _rowEnd;
    private readonly TableName _name;

    public RowDecoder(TableMap map, Table table)
    {
        // InnoDB fills in transaction ids after the rows are logged.
        if (table.Columns.Any(column => column is { Period: RowPeriod.RowEnd, Type.IsInteger: true }))
            throw new BinlogException(
                BinlogError.Unsupported, $"{map.Name} is system-versioned by transaction ids, which is not supported.");
        if (map.FindMismatch(table) is { } mismatch)
            throw new BinlogException(BinlogError.TableMismatch, $"The definition of {map.Name} does not fit its rows: {mismatch}.");

        (Table, _name, _visible, _rowEnd) = (table, map.Name, table.Columns.Count, RowHistory.EndIn(table));
        _cells = [.. map.Columns.Select((column, i) =>
            new CellDecoder(column, i < _visible ? table.Columns[i].Type : TableInference.TypeOf(column)))];
        _jsonColumns = _cells.Count(cell => cell.IsJson);
    }

    public Table Table { get; }

    public DecodedRows Decode(in RowsEvent rows, RowWriter output)
    {
        var start = output.Length;
        try
        {
            var reader = new ByteReader(rows.Body);
            if (reader.Packed() != (ulong)_cells.Length)
                throw BinlogException.Corrupt("rows and their table map differ in their columns");
            var first = new Image(reader.Take((_cells.Length + 7) / 8), _cells.Length);
            var second = rows.Kind == EntryKind.Update ? new Image(reader.Take((_cells.Length + 7) / 8), _cells.Length) : default;
            if (!rows.IsCompressed) return DecodeRows(rows, reader.Rest, first, second, output);

            using var inflated = Inflated.From(reader.Rest);
            return DecodeRows(rows, inflated.Bytes, first, second, output);
        }
        catch (BinlogException)
        {
            output.Truncate(start);
            throw;
        }
        catch (OverflowException error)
        {
            output.Truncate(start);
            throw new BinlogException(BinlogError.Unsupported, $"One row event of {_name} comes to more than 2 GiB.", error);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsSet(ReadOnlySpan<byte> bits, int index) => (bits[index >> 3] >> (index & 7) & 1) != 0;

    private DecodedRows DecodeRows(in RowsEvent rows, ReadOnlySpan<byte> images, in Image first, in Image second, RowWriter output)
    {
        // Such rows take no bytes, so not even their number is known.
        if (first.Count + second.Count == 0)
        {
            throw new BinlogException(BinlogError.Unsupported, $"Rows of {_name} were logged without any column.")
            {
                Remedy = $"Set binlog_row_image = FULL on the source. {BinlogException.CopyAgain}",
            };
        }

        var reader = new ByteReader(images);
        var (count, partial, logged, kind) = (0, false, rows.Kind, rows.Kind);
        while (!reader.AtEnd)
        {
            partial |= DecodeImage(ref reader, first, default, output, out var firstIsPast);
            var secondIsPast = firstIsPast;
            if (logged == EntryKind.Update)
            {
                // One bit for each JSON column of the table, in the image or not, says that it holds changes instead of a value.
                var hasPatches = rows.MayHoldPatches && (reader.Packed() & PartialJsonOption) != 0;
                var patched = hasPatches ? reader.Take((_jsonColumns + 7) / 8) : default;
                partial |= DecodeImage(ref reader, second, patched, output, out secondIsPast);
            }

            if (firstIsPast && secondIsPast) continue;
            var change = secondIsPast ? EntryKind.Delete : logged;
            if (firstIsPast || (count > 0 && change != kind))
                throw new BinlogException(
                    BinlogError.Unsupported, $"One row event mixes several kinds of change to the history of {_name}.");
            (count, kind) = (count + 1, change);
        }

        return new DecodedRows(count, partial) { Kind = kind };
    }

    // A null bit for each column that is present, then the values. True if a cell is absent or a patch.
    // An image of a system-versioned table's history is left out.
    private bool DecodeImage(
        ref ByteReader reader, scoped in Image image, scoped ReadOnlySpan<byte> patched, RowWriter output, out bool isPast)
    {
        var cells = _cells;
        var nulls = reader.Take((image.Count + 7) / 8);
        var (present, json, partial, start, end) = (0, 0, false, output.Length, 0);
        for (var i = 0; i < cells.Length; i++)
        {
            ref readonly var cell = ref cells[i];
            var isPatch = !patched.IsEmpty && cell.IsJson && IsSet(patched, json++);
            if (i == _visible) end = output.Length;
            if (!IsSet(image.Columns, i))
            {
                output.WriteAbsent();
                partial |= i < _visible;
            }
            else if (IsSet(nulls, present++))
            {
                output.WriteNull();
            }
            else if (isPatch)
            {
                cell.DecodePatch(ref reader, output);
                partial = true;
            }
            else
            {
                cell.Decode(ref reader, output);
            }
        }

        isPast = _rowEnd >= 0 && IsPast(output.Written.Span[start..]);
        if (isPast || _visible < cells.Length) output.Truncate(isPast ? start : end);
        return partial && !isPast;
    }

    private bool IsPast(ReadOnlySpan<byte> image)
    {
        var cells = new RowReader(image);
        cells.Skip(_rowEnd);
        return RowHistory.IsPast(cells.Read());
    }

    /// <summary>Which columns an image holds.</summary>
    private readonly ref struct Image
    {
        public Image(ReadOnlySpan<byte> columns, int width)
        {
            Columns = columns;
            for (var i = 0; i < width; i++) Count += IsSet(columns, i) ? 1 : 0;
        }

        public ReadOnlySpan<byte> Columns { get; }

        public int Count { get; }
    }
}
