using System.Buffers;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Sink.Sql;

/// <summary>Writes one source column's cells as SQL for the target column that takes them.</summary>
internal sealed class ColumnWriter
{
    private static readonly SearchValues<byte> NumberBytes = SearchValues.Create("0123456789+-.eE"u8);

    private readonly Form _form;
    private readonly ValueFit.Check? _fits;
    private readonly JsonSql _json;

    public ColumnWriter(int ordinal, Column source, Column target, ServerTraits server, ColumnMapping? map = null)
    {
        (Ordinal, Source, Target, Map) = (ordinal, source, target, map);
        Name = Encoding.UTF8.GetBytes(SqlText.Identifier(target.Name));
        _form = map is null ? FormFor(source.Type, target.Type, server.Flavor) : Form.Mapped;
        _json = new JsonSql(server, target);
        _fits = ValueFit.For(source.Type, target.Type);
    }

    private enum Form { Number, Float, Text, OwnCharset, Transcoded, Bytes, Labels, Json, VectorText, Mapped }

    /// <summary>The column's place in a source row.</summary>
    public int Ordinal { get; }

    public Column Source { get; }

    public Column Target { get; }

    public byte[] Name { get; }

    public ColumnMapping? Map { get; }

    public bool IsWritable => Target.Generated is null;

    /// <summary>The cell is a number that means the same in the target, also for ENUM and SET.</summary>
    public bool KeepsNumbers => _form == Form.Number;

    public static bool IsUtf8(string? charset) => charset is "utf8mb4" or "utf8mb3";

    public void WriteValue(SqlBuffer sql, Cell cell)
    {
        switch (cell.Kind)
        {
            case CellKind.Value:
                if (_fits is not null && !_fits(cell.Bytes)) throw Refusal($"would be cut by the target's {Target.Type.ToSql()}");
                WriteLiteral(sql, cell.Bytes);
                break;
            case CellKind.Null:
                sql.Append("NULL"u8);
                break;
            case CellKind.JsonPatch:
                _json.WritePatched(sql, cell.Bytes);
                break;
            default:
                WriteSourceDefault(sql);
                break;
        }
    }

    /// <summary>A condition that only this very value meets, whatever the column's collation.</summary>
    public void WriteExactMatch(SqlBuffer sql, Cell cell)
    {
        if (cell.Kind == CellKind.Null)
        {
            sql.Append(Name).Append(" IS NULL"u8);
        }
        else if (Target.Type.IsGeometry || (Target.Type.Kind == TypeKind.Vector && _form == Form.Bytes))
        {
            sql.Append("HEX("u8).Append(Name).Append(")="u8).AppendHexQuoted(cell.Bytes);
        }
        else if (Target.Type.Kind == TypeKind.Json)
        {
            // As values, 1 equals 1.0.
            WriteLiteral(sql.Append("CAST(CAST("u8).Append(Name).Append(" AS CHAR) AS BINARY)=CAST(CAST(CAST("u8), cell.Bytes);
            sql.Append(" AS JSON) AS CHAR) AS BINARY)"u8);
        }
        else
        {
            // The plain comparison lets the server use an index.
            WriteLiteral(sql.Append(Name).Append('='), cell.Bytes);
            if (!Target.Type.IsText) return;
            WriteLiteral(sql.Append(" AND CAST("u8).Append(Name).Append(" AS BINARY)=CAST(CONVERT("u8), cell.Bytes);
            sql.Append($" USING {(Target.Type.Charset == "utf8mb3" ? "utf8" : Target.Type.Charset)}) AS BINARY)");
        }
    }

    public void WriteLiteral(SqlBuffer sql, ReadOnlySpan<byte> value)
    {
        switch (_form)
        {
            case Form.Number or Form.Float:
                if (value.IsEmpty || value.ContainsAnyExcept(NumberBytes)) throw Refusal("is not a number");
                sql.Append(value);

                // Without an exponent the server would read a DECIMAL, and round twice.
                if (_form == Form.Float && !value.ContainsAny("eE"u8)) sql.Append("e0"u8);
                break;
            case Form.OwnCharset or Form.Transcoded when Source.Type.Charset == "latin1" && Ascii.IsValid(value):
            case Form.Text:
                sql.AppendQuoted(value);
                break;
            case Form.OwnCharset:
                sql.Append('_').Append(Source.Type.Charset!).Append(" x"u8).AppendHexQuoted(value);
                break;
            case Form.Transcoded:
                sql.AppendQuoted(Decode(value));
                break;
            case Form.Bytes:
                var padding = Target.Type.Kind == TypeKind.Binary ? (Target.Type.Length ?? 1) - value.Length : 0;
                sql.AppendBinary(padding > 0 ? [.. value, .. new byte[padding]] : value);
                break;
            case Form.Labels:
                sql.AppendQuoted(Labels(ulong.Parse(value, CultureInfo.InvariantCulture)));
                break;
            case Form.Json:
                _json.WriteDocument(sql, value);
                break;
            case Form.VectorText:
                var parts = MemoryMarshal.Cast<byte, float>(value).ToArray()
                    .Select(part => part.ToString(CultureInfo.InvariantCulture));
                sql.AppendQuoted($"[{string.Join(',', parts)}]");
                break;
            case Form.Mapped:
                sql.Append(Map!.Map(value).ToString(CultureInfo.InvariantCulture));
                break;
        }
    }

    /// <summary>The value for a message to a person.</summary>
    public string Describe(Cell cell)
    {
        const int Longest = 40;
        if (cell.Kind != CellKind.Value) return cell.Kind == CellKind.Null ? "NULL" : "?";
        var start = cell.Bytes[..Math.Min(cell.Bytes.Length, Longest)];
        var text = _form is Form.Bytes or Form.VectorText ? $"0x{Convert.ToHexString(start)}" : Encoding.UTF8.GetString(start);
        return cell.Bytes.Length > Longest ? $"{text}..." : text;
    }

    private static Form FormFor(ColumnType source, ColumnType target, SqlFlavor flavor)
    {
        var takesText = target.IsText || target.IsBytes || target.Kind is TypeKind.Enum or TypeKind.Set or TypeKind.Json;
        return source.Kind switch
        {
            TypeKind.Enum or TypeKind.Set =>
                target.Kind == source.Kind && target.Members.Take(source.Members.Count).SequenceEqual(source.Members)
                    ? Form.Number
                    : Form.Labels,
            TypeKind.Float or TypeKind.Double => takesText ? Form.Text : Form.Float,
            <= TypeKind.Bit or TypeKind.Year => takesText ? Form.Text : Form.Number,
            TypeKind.Json => Form.Json,
            TypeKind.Vector => target.Kind == TypeKind.Vector && flavor == SqlFlavor.TiDb ? Form.VectorText : Form.Bytes,
            _ when source.IsBytes || source.IsGeometry || (source.IsText && target.IsBytes) => Form.Bytes,
            _ when !source.IsText || IsUtf8(source.Charset) || source.Charset == "ascii" => Form.Text,

            // The server's own conversion is the exact one, where it has the character set.
            _ when !Charsets.IsKnown(source.Charset!) || flavor == SqlFlavor.TiDb || !target.IsText => Form.Transcoded,
            _ => flavor == SqlFlavor.MariaDb && source.Charset == "gb18030" ? Form.Transcoded : Form.OwnCharset,
        };
    }

    // A MINIMAL image leaves out what took its default, and the target's default may be another shard's or a stand-in.
    private void WriteSourceDefault(SqlBuffer sql)
    {
        if (Source.Default is { Kind: DefaultKind.Literal } literal) sql.AppendQuoted(literal.Text);
        else if (Source.Default is { Kind: DefaultKind.Bytes } bytes) sql.Append($"x'{bytes.Text}'");
        else if (Source.Default is not null || Source.Generated is not null) sql.Append("DEFAULT"u8);
        else if (Source.Nullable) sql.Append("NULL"u8);
        else if (ImplicitValue(Source.Type) is { } value) WriteLiteral(sql, Encoding.ASCII.GetBytes(value));
        else sql.Append("DEFAULT"u8);
    }

    /// <summary>The cell that a NOT NULL column with no default gets from a session that is not strict.</summary>
    private static string? ImplicitValue(ColumnType type) => type.Kind switch
    {
        <= TypeKind.Bit or TypeKind.Set => "0",
        TypeKind.Enum => "1",
        TypeKind.Year => "0000",
        TypeKind.Date => "0000-00-00",
        TypeKind.Time => "00:00:00",
        TypeKind.DateTime or TypeKind.Timestamp => "0000-00-00 00:00:00",
        TypeKind.Json => "null",
        TypeKind.Binary => new string('\0', type.Length ?? 1),
        _ => type.IsText || type.IsBytes ? "" : null,
    };

    private string Labels(ulong number)
    {
        var members = Source.Type.Members;
        var known = Source.Type.Kind == TypeKind.Enum ? number <= (ulong)members.Count : members.Count == 64
            || number >> members.Count == 0;
        if (!known) throw Refusal("is not among the column's members");
        if (Source.Type.Kind == TypeKind.Enum) return number == 0 ? "" : members[(int)number - 1];
        return string.Join(',', members.Where((_, bit) => (number >> bit & 1) != 0));
    }

    private string Decode(ReadOnlySpan<byte> value)
    {
        try
        {
            return Charsets.EncodingOf(Source.Type.Charset)?.GetString(value)
                ?? throw Refusal($"is in the character set {Source.Type.Charset}, which cannot be converted for this target");
        }
        catch (DecoderFallbackException)
        {
            throw Refusal($"is not valid {Source.Type.Charset}");
        }
    }

    private RowRefusedException Refusal(string what) =>
        new($"the value of column {Source.Name} {what}", $"Give the target's column {Target.Name} a type that holds it");
}
