using System.Buffers.Text;
using System.Runtime.CompilerServices;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>Reads one column's stored value and writes its cell.</summary>
internal readonly struct CellDecoder
{
    private readonly Form _form;

    // The bytes of a number, or of the length before a string.
    private readonly int _width;

    // The digits of a DECIMAL, or the bytes that a fixed string is padded to.
    private readonly int _size;
    private readonly int _scale;

    public CellDecoder(MapColumn column, ColumnType type)
    {
        var integer = type.Unsigned ? Form.Unsigned : Form.Signed;
        var lengthWidth = column.Size > byte.MaxValue ? 2 : 1;
        (_size, _scale, IsJson) = (column.Size, type.Scale ?? 0, column.Type == FieldType.Json);
        (_form, _width) = column.Type switch
        {
            FieldType.Tiny => (integer, 1),
            FieldType.Short => (integer, 2),
            FieldType.Int24 => (integer, 3),
            FieldType.Long => (integer, 4),
            FieldType.LongLong => (integer, 8),
            FieldType.Enum or FieldType.Set => (Form.Unsigned, column.Size),
            FieldType.Bit => (Form.Bits, (column.Size + 7) / 8),
            FieldType.Float => (Form.Float, 0),
            FieldType.Double => (Form.Double, 0),
            FieldType.Decimal => (Form.Decimal, 0),
            FieldType.Year => (Form.Year, 0),
            FieldType.Date => (Form.Date, 0),
            FieldType.Time2 => (Form.Time, 0),
            FieldType.DateTime2 => (Form.DateTime, 0),
            FieldType.Timestamp2 => (Form.Timestamp, 0),
            FieldType.Time => (Form.OldTime, 0),
            FieldType.DateTime => (Form.OldDateTime, 0),
            FieldType.Timestamp => (Form.OldTimestamp, 0),
            FieldType.String => (FormOfFixed(type.Kind), lengthWidth),
            FieldType.VarChar => (Form.Bytes, lengthWidth),
            FieldType.CompressedVarChar => (Form.Compressed, lengthWidth),
            FieldType.CompressedBlob => (Form.Compressed, column.Size),
            FieldType.Json or FieldType.TypedArray => (Form.Json, column.Size),
            _ => (Form.Bytes, column.Size),
        };
    }

    private enum Form : byte
    {
        Bytes, Compressed, Json, Padded, Uuid, Inet4, Inet6,
        Signed, Unsigned, Bits, Float, Double, Decimal,
        Year, Date, Time, DateTime, Timestamp, OldTime, OldDateTime, OldTimestamp,
    }

    public bool IsJson { get; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Decode(ref ByteReader reader, RowWriter output)
    {
        if (_form == Form.Bytes) output.WriteValue(reader.Take(reader.Little(_width)));
        else if (_form == Form.Signed) output.EndShortValue(Signed(reader.Little(_width), output.BeginShortValue()));
        else if (_form < Form.Signed) DecodeString(reader.Take(reader.Little(_width)), output);
        else output.EndShortValue(Format(ref reader, output.BeginShortValue()));
    }

    public void DecodePatch(ref ByteReader reader, RowWriter output) =>
        JsonText.WritePatch(reader.Take(reader.Little(_width)), output);

    private static Form FormOfFixed(TypeKind kind) => kind switch
    {
        TypeKind.Binary => Form.Padded,
        TypeKind.Uuid => Form.Uuid,
        TypeKind.Inet4 => Form.Inet4,
        TypeKind.Inet6 => Form.Inet6,
        _ => Form.Bytes,
    };

    private static int Integer(long value, Span<byte> text) => Utf8Formatter.TryFormat(value, text, out var length) ? length : 0;

    private static int Integer(ulong value, Span<byte> text) => Utf8Formatter.TryFormat(value, text, out var length) ? length : 0;

    private int Signed(ulong stored, Span<byte> text) => Integer((long)stored << (64 - (8 * _width)) >> (64 - (8 * _width)), text);

    private int Format(ref ByteReader reader, scoped Span<byte> text) => _form switch
    {
        Form.Unsigned => Integer(reader.Little(_width), text),
        Form.Bits => Integer(reader.Big(_width), text),
        Form.Float => DoubleText.Write(BitConverter.UInt32BitsToSingle(reader.UInt32()), text),
        Form.Double => DoubleText.Write(BitConverter.UInt64BitsToDouble(reader.UInt64()), text),
        Form.Decimal => DecimalText.Write(ref reader, _size, _scale, text),
        Form.Year => TemporalText.Year(reader.Byte(), text),
        Form.Date => TemporalText.Date(ref reader, text),
        Form.Time => TemporalText.Time(ref reader, _scale, text),
        Form.DateTime => TemporalText.DateTime(ref reader, _scale, text),
        Form.Timestamp => TemporalText.Timestamp(ref reader, _scale, text),
        Form.OldTime => TemporalText.OldTime(ref reader, _scale, text),
        Form.OldDateTime => TemporalText.OldDateTime(ref reader, _scale, text),
        _ => TemporalText.OldTimestamp(ref reader, _scale, text),
    };

    private void DecodeString(ReadOnlySpan<byte> stored, RowWriter output)
    {
        if (_form == Form.Json)
        {
            JsonText.WriteValue(stored, output);
        }
        else if (_form != Form.Compressed)
        {
            DecodeFixed(stored, output);
        }
        else if (stored is [] or [0, ..])
        {
            // A value that did not shrink follows a zero as it is.
            output.WriteValue(stored[Math.Min(1, stored.Length)..]);
        }
        else
        {
            using var inflated = Inflated.From(stored);
            output.WriteValue(inflated.Bytes);
        }
    }

    // The server drops the zeros at the end of a fixed binary value.
    private void DecodeFixed(ReadOnlySpan<byte> stored, RowWriter output)
    {
        if (stored.Length > _size) throw BinlogException.Corrupt("a value is longer than its column");
        Span<byte> whole = stackalloc byte[_size];
        stored.CopyTo(whole);
        if (_form == Form.Padded)
        {
            output.WriteValue(whole);
            return;
        }

        var text = output.BeginShortValue();
        output.EndShortValue(_form switch
        {
            Form.Uuid => AddressText.Uuid(whole, text),
            Form.Inet4 => AddressText.Inet4(whole, text),
            _ => AddressText.Inet6(whole, text),
        });
    }
}
