using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using BinlogBus.Schema;

namespace BinlogBus.Sink.Sql;

/// <summary>Writes JSON documents and partial updates as SQL, with the types of their marked values.</summary>
/// <param name="server">The target.</param>
/// <param name="column">The target's column. One that is not JSON takes the text as MySQL prints it.</param>
internal sealed class JsonSql(ServerTraits server, Column column)
{
    private const int VarBinary = 15;
    private const int Bit = 16;

    // What a JSON_TABLE counts for in a script, since the server opens a temporary table for each.
    private const int TableWeight = 4 << 10;

    private static readonly JsonDocumentOptions Deep = new() { MaxDepth = JsonMarks.MaxDepth };

    private bool IsTiDb => server.Flavor == SqlFlavor.TiDb;

    private bool HasJsonTable => server.Flavor == SqlFlavor.MySql && server.IsAtLeast(8, 0, 4);

    // Older releases may be a digit off when they read a long double from JSON text, but not when they read it from SQL.
    private bool ReadsDoublesRoughly => server.Flavor == SqlFlavor.MySql && !server.IsAtLeast(9, 7);

    /// <summary>JSON text has only strings and doubles, so each marked value is put back as an SQL value.</summary>
    public void WriteDocument(SqlBuffer sql, ReadOnlySpan<byte> json)
    {
        if (column.Type.Kind != TypeKind.Json || !HasSqlValues(json))
        {
            sql.AppendQuoted(JsonMarks.Strip(json));
            return;
        }

        var text = json.ToArray();
        using var document = JsonDocument.Parse(text, Deep);
        WriteTyped(sql, text, document.RootElement);
    }

    /// <summary>The column's value with the patch's steps applied in order.</summary>
    public void WritePatched(SqlBuffer sql, ReadOnlySpan<byte> patch)
    {
        var text = patch.ToArray();
        using var document = JsonDocument.Parse(text, Deep);
        var steps = document.RootElement.EnumerateArray().ToList();
        foreach (var step in Enumerable.Reverse(steps))
        {
            sql.Append(step.GetProperty("op").GetString() switch
            {
                "replace" => "JSON_REPLACE(",
                "remove" => "JSON_REMOVE(",
                "insert" => PathOf(step).EndsWith(']') ? "JSON_ARRAY_INSERT(" : "JSON_INSERT(",
                var other => throw new InvalidDataException($"A JSON patch has the unknown step '{other}'."),
            });
        }

        sql.Append(SqlText.Identifier(column.Name));
        foreach (var step in steps)
        {
            sql.Append(',').AppendQuoted(PathOf(step));
            if (!step.GetProperty("op").ValueEquals("remove"))
            {
                var value = step.GetProperty("value");
                var raw = JsonMarshal.GetRawUtf8Value(value);
                sql.Append(",JSON_EXTRACT("u8);
                if (column.Type.Kind == TypeKind.Json && (MarksBefore(text, raw) > 0 || HasSqlValues(raw)))
                    WriteTyped(sql, text, value);
                else
                    sql.AppendQuoted(JsonMarks.Strip(raw));
                sql.Append(",'$')"u8);
            }

            sql.Append(')');
        }
    }

    private static string PathOf(JsonElement step) => step.GetProperty("path").GetString()!;

    // A document's values are slices of the text that it was parsed from.
    private static int MarksBefore(ReadOnlySpan<byte> text, ReadOnlySpan<byte> value)
    {
        text.Overlaps(value, out var start);
        return start - text[..start].TrimEnd(JsonMarks.Tab).Length;
    }

    // A column of JSON_TABLE is the only expression that has these types.
    private static SqlBuffer BeginColumn(SqlBuffer sql) => sql.Weigh(TableWeight).Append("(SELECT CAST(v AS JSON) FROM JSON_TABLE("u8);

    private static void EndColumn(SqlBuffer sql, string type) => sql.Append($",'$' COLUMNS(v {type} PATH '$' ERROR ON ERROR)) t)");

    private bool HasSqlValues(ReadOnlySpan<byte> json)
    {
        const int LongestExact = 16;
        if (json.Contains(JsonMarks.Tab)) return true;
        if (!ReadsDoublesRoughly) return false;
        for (var reader = new Utf8JsonReader(json, new JsonReaderOptions { MaxDepth = JsonMarks.MaxDepth }); reader.Read();)
        {
            if (reader.TokenType != JsonTokenType.Number) continue;
            var number = reader.ValueSpan;
            if (number.ContainsAny("eE"u8) || (number.Length > LongestExact && number.Contains((byte)'.'))) return true;
        }

        return false;
    }

    private void WriteTyped(SqlBuffer sql, byte[] text, JsonElement root)
    {
        sql.Append("JSON_REPLACE("u8).AppendQuoted(JsonMarks.Strip(JsonMarshal.GetRawUtf8Value(root)));
        WriteReplacements(sql, text, root, "$");
        sql.Append(')');
    }

    private void WriteReplacements(SqlBuffer sql, byte[] text, JsonElement element, string path)
    {
        var raw = JsonMarshal.GetRawUtf8Value(element);
        if (MarksBefore(text, raw) is > 0 and var marks)
        {
            sql.Append(',').AppendQuoted(path).Append(',');
            if (element.ValueKind == JsonValueKind.Number) WriteDecimal(sql, Encoding.ASCII.GetString(raw));
            else if (raw[1..].StartsWith(JsonMarks.BytesPrefix)) WriteBytes(sql, element.GetString()!);
            else WriteTemporal(sql, element.GetString()!, isTimestamp: marks == JsonMarks.Timestamp.Length);
        }
        else if (!HasSqlValues(raw))
        {
            return;
        }
        else if (element.ValueKind == JsonValueKind.Number)
        {
            sql.Append(',').AppendQuoted(path).Append(',').Append(raw).Append(raw.ContainsAny("eE"u8) ? ""u8 : "e0"u8);
        }
        else if (element.ValueKind == JsonValueKind.Object)
        {
            foreach (var member in element.EnumerateObject())
            {
                var key = Encoding.UTF8.GetString(JsonMarshal.GetRawUtf8PropertyName(member));
                WriteReplacements(sql, text, member.Value, $"{path}.\"{key}\"");
            }
        }
        else
        {
            foreach (var (index, item) in element.EnumerateArray().Index()) WriteReplacements(sql, text, item, $"{path}[{index}]");
        }
    }

    private void WriteDecimal(SqlBuffer sql, string number)
    {
        var isWhole = !number.Contains('.', StringComparison.Ordinal);
        if (!IsTiDb)
        {
            sql.Append(isWhole ? $"CAST({number} AS DECIMAL({number.TrimStart('-').Length}))" : number);
        }
        else if (JsonNumbers.IsInteger(Encoding.ASCII.GetBytes(number)))
        {
            sql.Append(number);
        }
        else if (JsonNumbers.FitsDouble(number))
        {
            sql.Append(number).Append("e0"u8);
        }
        else
        {
            throw new RowRefusedException(
                $"column {column.Name} holds the DECIMAL {number}, which TiDB's JSON would round to a double",
                $"Change the target's column {column.Name} to LONGTEXT");
        }
    }

    private void WriteTemporal(SqlBuffer sql, string value, bool isTimestamp)
    {
        // The document holds the source session's local time, which may lie outside the range in UTC.
        var inRange = string.CompareOrdinal(value, "1970-01-01 00:00:01") >= 0 && string.CompareOrdinal(value, "2038-01-19 03:14:08") < 0;
        if (isTimestamp && inRange && HasJsonTable) EndColumn(BeginColumn(sql).AppendQuoted($"\"{value}\""), "TIMESTAMP(6)");
        else sql.Append(value.Contains(' ') ? "TIMESTAMP" : value.Contains(':') ? "TIME" : "DATE").AppendQuoted(value);
    }

    private void WriteBytes(SqlBuffer sql, string printed)
    {
        var parts = printed[JsonMarks.BytesPrefix.Length..].Split(':');
        var (code, bytes) = (int.Parse(parts[0], CultureInfo.InvariantCulture), Convert.FromBase64String(parts[1]));
        var type = code switch
        {
            Bit when bytes.Length is > 0 and <= sizeof(ulong) => $"BIT({8 * bytes.Length})",
            249 => "TINYBLOB",
            250 => "MEDIUMBLOB",
            251 => "LONGBLOB",
            252 => "BLOB",
            254 when bytes.Length <= byte.MaxValue => $"BINARY({bytes.Length})",
            _ => null,
        };
        if (code == VarBinary || (IsTiDb && code != Bit))
        {
            sql.Append("CAST(x"u8).AppendHexQuoted(bytes).Append(" AS JSON)"u8);
        }
        else if (type is not null && HasJsonTable)
        {
            BeginColumn(sql).Append("CAST("u8);
            if (code == Bit) sql.Append("CAST(x"u8).AppendHexQuoted(bytes).Append(" AS UNSIGNED)"u8);
            else sql.Append('x').AppendHexQuoted(bytes);
            EndColumn(sql.Append(" AS JSON)"u8), type);
        }
        else
        {
            sql.AppendQuoted(printed);
        }
    }
}
