using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace BinlogBus.Sink.Sql;

/// <summary>Writes JSON documents and partial updates as SQL.</summary>
internal static class JsonSql
{
    // MySQL's own limit is 100.
    private static readonly JsonDocumentOptions Deep = new() { MaxDepth = 128 };

    /// <summary>
    /// MySQL reads every fraction in JSON text as a double, which would cut a DECIMAL that the source's document holds.
    /// So those are put back as SQL numbers.
    /// </summary>
    public static void WriteKeepingDecimals(SqlBuffer sql, ReadOnlySpan<byte> json)
    {
        if (!HasDecimal(json))
        {
            sql.AppendQuoted(json);
            return;
        }

        using var document = JsonDocument.Parse(json.ToArray(), Deep);
        sql.Append("JSON_REPLACE("u8).AppendQuoted(json);
        WriteDecimals(sql, document.RootElement, "$");
        sql.Append(')');
    }

    /// <summary>The column's value with the patch's steps applied in order.</summary>
    public static void WritePatched(SqlBuffer sql, ReadOnlySpan<byte> column, ReadOnlySpan<byte> patch, bool keepDecimals)
    {
        using var document = JsonDocument.Parse(patch.ToArray(), Deep);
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

        sql.Append(column);
        foreach (var step in steps)
        {
            sql.Append(',').AppendQuoted(PathOf(step));
            if (!step.GetProperty("op").ValueEquals("remove"))
            {
                var value = JsonMarshal.GetRawUtf8Value(step.GetProperty("value"));
                sql.Append(",JSON_EXTRACT("u8);
                if (keepDecimals) WriteKeepingDecimals(sql, value);
                else sql.AppendQuoted(value);
                sql.Append(",'$')"u8);
            }

            sql.Append(')');
        }
    }

    private static string PathOf(JsonElement step) => step.GetProperty("path").GetString()!;

    private static bool HasDecimal(ReadOnlySpan<byte> json)
    {
        var reader = new Utf8JsonReader(json, new JsonReaderOptions { MaxDepth = Deep.MaxDepth });
        while (reader.Read())
        {
            if (reader.TokenType == JsonTokenType.Number && IsDecimal(reader.ValueSpan)) return true;
        }

        return false;
    }

    // MySQL prints a double in its fewest digits, with at least one after the point. Any other spelling is a DECIMAL.
    private static bool IsDecimal(ReadOnlySpan<byte> number)
    {
        if (number.ContainsAny("eE"u8)) return false;
        var culture = CultureInfo.InvariantCulture;
        if (!number.Contains((byte)'.')) return !long.TryParse(number, culture, out _) && !ulong.TryParse(number, culture, out _);
        if (number.EndsWith("0"u8) && !number.EndsWith(".0"u8)) return true;
        return number.Length > 15
            && Digits(Encoding.ASCII.GetString(number)) != Digits(double.Parse(number, culture).ToString(culture));

        static string Digits(string text) => string.Concat(text.TakeWhile(c => c != 'E').Where(char.IsAsciiDigit)).Trim('0');
    }

    private static void WriteDecimals(SqlBuffer sql, JsonElement element, string path)
    {
        switch (element.ValueKind)
        {
            case JsonValueKind.Object:
                foreach (var member in element.EnumerateObject())
                {
                    var key = JsonEncodedText.Encode(member.Name, JavaScriptEncoder.UnsafeRelaxedJsonEscaping);
                    WriteDecimals(sql, member.Value, $"{path}.\"{key}\"");
                }

                break;
            case JsonValueKind.Array:
                foreach (var (index, item) in element.EnumerateArray().Index()) WriteDecimals(sql, item, $"{path}[{index}]");
                break;
            case JsonValueKind.Number when IsDecimal(JsonMarshal.GetRawUtf8Value(element)):
                sql.Append(',').AppendQuoted(path).Append(',').Append(JsonMarshal.GetRawUtf8Value(element));
                break;
        }
    }
}
