using System.Buffers;
using System.Buffers.Text;
using System.Globalization;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>Prints MySQL's binary JSON as MySQL does, but for the <see cref="JsonMarks"/>.</summary>
internal readonly ref struct JsonText
{
    /// <summary>MySQL's own limit.</summary>
    public const int MaxDepth = 100;

    // No valid document grows more when it is printed. One whose offsets share their targets could grow without end.
    private const int MaxGrowth = 10;
    private const int MaxKeptBuffer = 1 << 20;
    private const int NumberRoom = 96;
    private const int Base64LineBytes = 57;

    private static readonly SearchValues<byte> Escaped =
        SearchValues.Create([.. Enumerable.Range(0, 0x20).Select(c => (byte)c), .. "\"\\"u8]);

    [ThreadStatic]
    private static ArrayBufferWriter<byte>? _keptBuffer;

    private readonly ArrayBufferWriter<byte> _text;
    private readonly long _limit;

    private JsonText(int storedSize)
    {
        _text = _keptBuffer ?? new ArrayBufferWriter<byte>();
        _keptBuffer = null;
        _text.ResetWrittenCount();
        _limit = Math.Min(((long)storedSize * MaxGrowth) + 256, BinlogEvent.MaxSize);
    }

    private enum Kind : byte
    {
        SmallObject, LargeObject, SmallArray, LargeArray, Literal, Int16, UInt16, Int32, UInt32, Int64, UInt64, Double, String,
        Opaque = 15,
    }

    public static void WriteValue(ReadOnlySpan<byte> stored, RowWriter output)
    {
        var json = new JsonText(stored.Length);
        json.Document(stored);
        output.WriteValue(json._text.WrittenSpan);
        json.KeepBuffer();
    }

    /// <summary>Each change is an operation (1), a path and, unless it removes, a document.</summary>
    public static void WritePatch(ReadOnlySpan<byte> changes, RowWriter output)
    {
        var json = new JsonText(changes.Length);
        var reader = new ByteReader(changes);
        json.Put("["u8);
        for (var first = true; !reader.AtEnd; first = false)
        {
            var operation = reader.Byte();
            json.Put(first ? "{\"op\":"u8 : ",{\"op\":"u8);
            json.Quoted(operation switch
            {
                0 => "replace"u8,
                1 => "insert"u8,
                2 => "remove"u8,
                _ => throw Damaged(),
            });
            json.Put(",\"path\":"u8);
            json.Quoted(reader.PackedBytes());
            if (operation != 2)
            {
                json.Put(",\"value\":"u8);
                json.Document(reader.PackedBytes());
            }

            json.Put("}"u8);
        }

        json.Put("]"u8);
        output.WriteJsonPatch(json._text.WrittenSpan);
        json.KeepBuffer();
    }

    private static BinlogException Damaged() => BinlogException.Corrupt("a JSON value is not valid");

    // Seven bits a byte, lowest first.
    private static ReadOnlySpan<byte> Sized(ref ByteReader reader)
    {
        var length = 0UL;
        for (var shift = 0; shift < 35; shift += 7)
        {
            var part = reader.Byte();
            length |= (part & 0x7FUL) << shift;
            if (part < 0x80) return reader.Take(length);
        }

        throw Damaged();
    }

    private static ReadOnlySpan<byte> From(ReadOnlySpan<byte> container, ulong offset) =>
        offset <= (ulong)container.Length ? container[(int)offset..] : throw Damaged();

    private void KeepBuffer() => _keptBuffer = _text.Capacity <= MaxKeptBuffer ? _text : null;

    // A NOT NULL column that was given no value holds no bytes, and reads as null.
    private void Document(ReadOnlySpan<byte> stored)
    {
        if (stored.IsEmpty) Put("null"u8);
        else Value((Kind)stored[0], stored[1..], 0);
    }

    private void Value(Kind kind, ReadOnlySpan<byte> bytes, int depth)
    {
        var reader = new ByteReader(bytes);
        switch (kind)
        {
            case <= Kind.LargeArray:
                Container(bytes, kind <= Kind.LargeObject, kind is Kind.LargeObject or Kind.LargeArray ? 4 : 2, depth + 1);
                break;
            case Kind.Literal:
                Put(reader.Byte() switch
                {
                    0 => "null"u8,
                    1 => "true"u8,
                    2 => "false"u8,
                    _ => throw Damaged(),
                });
                break;
            case Kind.Int16 or Kind.Int32 or Kind.Int64:
                Integer(kind == Kind.Int16 ? (short)reader.UInt16() : kind == Kind.Int32
                    ? (int)reader.UInt32() : (long)reader.UInt64());
                break;
            case Kind.UInt16 or Kind.UInt32 or Kind.UInt64:
                Integer(reader.Little(kind == Kind.UInt16 ? 2 : kind == Kind.UInt32 ? 4 : 8));
                break;
            case Kind.Double:
                var number = _text.GetSpan(NumberRoom);
                number = number[..DoubleText.Write(BitConverter.UInt64BitsToDouble(reader.UInt64()), number)];
                _text.Advance(number.Length);
                if (!number.ContainsAny(".e"u8)) Put(".0"u8);
                break;
            case Kind.String:
                Quoted(Sized(ref reader));
                break;
            case Kind.Opaque:
                Opaque((FieldType)reader.Byte(), Sized(ref reader));
                break;
            default:
                throw Damaged();
        }
    }

    // A count and a size; for an object each key's offset and length; then each value's kind and its offset, or itself.
    private void Container(ReadOnlySpan<byte> bytes, bool isObject, int width, int depth)
    {
        if (depth > MaxDepth) throw BinlogException.Corrupt($"a JSON value is nested more than {MaxDepth} deep");
        var entries = new ByteReader(bytes);
        var count = entries.Little(width);
        bytes = new ByteReader(bytes).Take(entries.Little(width));
        var keys = new ByteReader(isObject ? entries.Take(count * (ulong)(width + 2)) : default);

        Put(isObject ? "{"u8 : "["u8);
        for (var i = 0UL; i < count; i++)
        {
            if (i > 0) Put(", "u8);
            if (isObject)
            {
                Quoted(new ByteReader(From(bytes, keys.Little(width))).Take(keys.UInt16()));
                Put(": "u8);
            }

            var kind = (Kind)entries.Byte();
            var isInline = kind is Kind.Literal or Kind.Int16 or Kind.UInt16 || (width == 4 && kind is Kind.Int32 or Kind.UInt32);
            Value(kind, isInline ? entries.Take(width) : From(bytes, entries.Little(width)), depth);
        }

        Put(isObject ? "}"u8 : "]"u8);
    }

    private void Opaque(FieldType type, ReadOnlySpan<byte> bytes)
    {
        var reader = new ByteReader(bytes);
        Put(type == FieldType.Timestamp ? JsonMarks.Timestamp : JsonMarks.Typed);
        if (type == FieldType.Decimal)
        {
            var (precision, scale) = (reader.Byte(), reader.Byte());
            if (!DecimalText.IsValid(precision, scale)) throw Damaged();
            _text.Advance(DecimalText.Write(ref reader, precision, scale, _text.GetSpan(NumberRoom)));
            return;
        }

        Put("\""u8);
        if (type is FieldType.Date or FieldType.Time or FieldType.DateTime or FieldType.Timestamp)
        {
            _text.Advance(TemporalText.Packed(type, (long)reader.UInt64(), _text.GetSpan(NumberRoom)));
        }
        else
        {
            Put(JsonMarks.BytesPrefix);
            Integer((int)type);
            Put(":"u8);
            for (var at = 0; at < bytes.Length; at += Base64LineBytes)
            {
                if (at > 0) Put("\\n"u8);
                Base64.EncodeToUtf8(
                    bytes[at..Math.Min(at + Base64LineBytes, bytes.Length)], _text.GetSpan(NumberRoom), out _, out var written);
                _text.Advance(written);
            }
        }

        Put("\""u8);
    }

    private void Quoted(ReadOnlySpan<byte> text)
    {
        Put("\""u8);
        for (int at; (at = text.IndexOfAny(Escaped)) >= 0; text = text[(at + 1)..])
        {
            Put(text[..at]);
            var named = "\"\\\b\f\n\r\t"u8.IndexOf(text[at]);
            if (named >= 0) Put([(byte)'\\', "\"\\bfnrt"u8[named]]);
            else Put([(byte)'\\', (byte)'u', (byte)'0', (byte)'0', "01"u8[text[at] >> 4], "0123456789abcdef"u8[text[at] & 15]]);
        }

        Put(text);
        Put("\""u8);
    }

    private void Integer<T>(T value)
        where T : IUtf8SpanFormattable
    {
        value.TryFormat(_text.GetSpan(NumberRoom), out var length, default, CultureInfo.InvariantCulture);
        _text.Advance(length);
    }

    private void Put(scoped ReadOnlySpan<byte> bytes)
    {
        if ((long)_text.WrittenCount + bytes.Length > _limit) throw BinlogException.Corrupt("a JSON value grows beyond all bounds");
        _text.Write(bytes);
    }
}
