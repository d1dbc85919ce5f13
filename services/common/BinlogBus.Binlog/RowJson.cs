using System.Buffers.Text;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.RegularExpressions;
using BinlogBus.Contracts.Rows;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>
/// Shows row images as JSON objects. A DECIMAL is a string, so that no digit is lost; bytes, and text that is not valid in
/// its character set, are <c>{"base64": ...}</c>; a partial update is <c>{"json_patch": [...]}</c>; an absent cell is left out.
/// </summary>
public sealed partial class RowJson
{
    // The writer refuses a long value unless it comes in pieces.
    private const int Piece = 1 << 20;

    private static readonly UTF8Encoding StrictUtf8 = new(false, true);

    private readonly Shown[] _columns;

    public RowJson(RowLayout layout)
        : this(layout.ColumnNames, layout.ColumnTypes)
    {
    }

    /// <summary>The types are SQL text, as in a <see cref="RowLayout"/>.</summary>
    public RowJson(IEnumerable<string> columnNames, IEnumerable<string> columnTypes) =>
        _columns = [.. columnNames.Zip(columnTypes, Describe)];

    private enum Style { Json, Text, Bytes, Enum, Set }

    /// <summary>Options for a writer whose output people read: letters beyond ASCII stay as they are.</summary>
    public static JsonWriterOptions WriterOptions => new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    /// <summary>The value of <c>"op"</c> for a kind of row change.</summary>
    public static string OperationOf(EntryKind kind) => kind switch
    {
        EntryKind.Insert => "insert",
        EntryKind.Update => "update",
        EntryKind.Delete => "delete",
        _ => throw new ArgumentOutOfRangeException(nameof(kind), kind, "It is not a row change."),
    };

    /// <summary>Reads the images of one row, and writes them as the properties <c>before</c> and <c>after</c>.</summary>
    public void WriteChange(Utf8JsonWriter writer, EntryKind kind, ref RowReader images)
    {
        if (kind != EntryKind.Insert)
        {
            writer.WritePropertyName("before");
            WriteImage(writer, ref images);
        }

        if (kind != EntryKind.Delete)
        {
            writer.WritePropertyName("after");
            WriteImage(writer, ref images);
        }
    }

    /// <summary>Reads one image and writes it as an object.</summary>
    internal void WriteImage(Utf8JsonWriter writer, ref RowReader images)
    {
        writer.WriteStartObject();
        foreach (var column in _columns)
        {
            var cell = images.Read();
            if (cell.Kind == CellKind.Absent) continue;
            writer.WritePropertyName(column.Name);
            if (cell.Kind == CellKind.Null)
            {
                writer.WriteNullValue();
            }
            else if (cell.Kind == CellKind.JsonPatch)
            {
                writer.WriteStartObject();
                writer.WritePropertyName("json_patch");
                WriteValue(writer, column with { Style = Style.Json }, cell.Bytes);
                writer.WriteEndObject();
            }
            else
            {
                WriteValue(writer, column, cell.Bytes);
            }
        }

        writer.WriteEndObject();
    }

    private static Shown Describe(string name, string type)
    {
        var style = string.Concat(type.TakeWhile(char.IsAsciiLetterOrDigit)) switch
        {
            "tinyint" or "smallint" or "mediumint" or "int" or "bigint" or "float" or "double" or "bit" or "json" => Style.Json,
            "enum" => Style.Enum,
            "set" => Style.Set,
            "decimal" or "date" or "time" or "datetime" or "timestamp" or "year" or "uuid" or "inet4" or "inet6"
                or "char" or "varchar" or "tinytext" or "text" or "mediumtext" or "longtext" => Style.Text,
            _ => Style.Bytes,
        };
        var charset = CharsetClause().Match(type, type.LastIndexOf(')') + 1);
        var encoding = style == Style.Text && charset.Success ? Charsets.EncodingOf(charset.Groups[1].Value) : StrictUtf8;
        var members = Member().Matches(type).Select(member => Escape().Replace(member.Groups[1].Value, Unescape));
        return new Shown(name, style, encoding, [.. members]);

        static string Unescape(Match escape) => escape.Value == "\\0" ? "\0" : escape.Value[1..];
    }

    private static void WriteValue(Utf8JsonWriter writer, Shown column, ReadOnlySpan<byte> value)
    {
        if (column.Style is Style.Enum or Style.Set && Labels(column, value) is { } labels)
        {
            writer.WriteStringValue(labels);
        }
        else if (column.Style is Style.Json or Style.Enum or Style.Set && IsJsonLine(value))
        {
            writer.WriteRawValue(JsonMarks.Strip(value), skipInputValidation: true);
        }
        else if (column.Style != Style.Bytes && Decode(column.Encoding, value) is { } text)
        {
            for (var at = 0; at <= text.Length; at += Piece)
                writer.WriteStringValueSegment(text.AsSpan(at, Math.Min(Piece, text.Length - at)), text.Length - at < Piece);
        }
        else
        {
            writer.WriteStartObject();
            writer.WritePropertyName("base64");
            for (var at = 0; at <= value.Length; at += Piece)
                writer.WriteBase64StringSegment(value.Slice(at, Math.Min(Piece, value.Length - at)), value.Length - at < Piece);
            writer.WriteEndObject();
        }
    }

    private static string? Labels(Shown column, ReadOnlySpan<byte> value)
    {
        var members = column.Members;
        if (members.Length == 0 || !Utf8Parser.TryParse(value, out ulong number, out _)) return null;
        if (column.Style == Style.Enum) return number == 0 ? "" : number <= (ulong)members.Length ? members[number - 1] : null;
        return members.Length < 64 && number >> members.Length != 0
            ? null : string.Join(',', members.Where((_, i) => (number >> i & 1) != 0));
    }

    private static bool IsJsonLine(ReadOnlySpan<byte> value)
    {
        if (value.Contains((byte)'\n') || !System.Text.Unicode.Utf8.IsValid(value)) return false;
        try
        {
            var reader = new Utf8JsonReader(value, new JsonReaderOptions { MaxDepth = JsonText.MaxDepth + 2 });
            return reader.Read() && reader.TrySkip() && !reader.Read();
        }
        catch (JsonException)
        {
            return false;
        }
    }

    private static string? Decode(Encoding? encoding, ReadOnlySpan<byte> value)
    {
        try
        {
            return encoding?.GetString(value);
        }
        catch (DecoderFallbackException)
        {
            return null;
        }
    }

    [GeneratedRegex(@" character set (\w+)")]
    private static partial Regex CharsetClause();

    [GeneratedRegex(@"'((?>[^'\\]+|''|\\.)*)'", RegexOptions.Singleline)]
    private static partial Regex Member();

    [GeneratedRegex(@"''|\\.", RegexOptions.Singleline)]
    private static partial Regex Escape();

    private sealed record Shown(string Name, Style Style, Encoding? Encoding, string[] Members);
}
