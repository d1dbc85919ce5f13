using System.Buffers;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.Json;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Copying;

/// <summary>
/// Gives the JSON documents of a copy their <see cref="JsonMarks"/>. A server is slow to tell the types in a document, so it is
/// asked only where the text leaves them in doubt.
/// </summary>
internal sealed class JsonTypes(Table table, ServerTraits server)
{
    private static readonly SearchValues<byte> TemporalBytes = SearchValues.Create("0123456789-:. "u8);

    private readonly bool[] _isJson = [.. table.Columns.Select(column => column.Type.Kind == TypeKind.Json)];

    /// <summary>What to select before the row's own columns for <see cref="WriteMarked"/>.</summary>
    public string SelectList =>
        string.Join(", ", table.Columns.Where((_, i) => _isJson[i]).Select(column => TypesOf(SqlText.Identifier(column.Name))));

    /// <summary>Null for a table without JSON.</summary>
    public static JsonTypes? Of(Table table, ServerTraits server) =>
        table.Columns.Any(column => column.Type.Kind == TypeKind.Json) ? new(table, server) : null;

    /// <summary>Whether a document of the row has a value that is printed as a date, a time, bytes or a DECIMAL would be.</summary>
    public bool IsInDoubt(ReadOnlySpan<byte> row)
    {
        var cells = new RowReader(row);
        foreach (var isJson in _isJson)
        {
            var cell = cells.Read();
            if (!isJson || cell.Kind != CellKind.Value) continue;
            var reader = new Utf8JsonReader(cell.Bytes, new JsonReaderOptions { MaxDepth = JsonMarks.MaxDepth });
            while (reader.Read())
            {
                if (reader.TokenType == JsonTokenType.Number && !JsonNumbers.IsInteger(reader.ValueSpan)) return true;
                if (reader.TokenType == JsonTokenType.String && MayBeTyped(reader.ValueSpan)) return true;
            }
        }

        return false;
    }

    /// <summary>Writes the row if it <see cref="IsInDoubt"/>, and says whether it did.</summary>
    public bool WriteMarked(ReadOnlySpan<byte> typesAndRow, RowWriter output)
    {
        var types = new RowReader(typesAndRow);
        var cells = types;
        cells.Skip(_isJson.AsSpan().Count(true));
        if (!IsInDoubt(typesAndRow[cells.Offset..])) return false;
        foreach (var isJson in _isJson)
        {
            var cell = cells.Read();
            var told = isJson ? types.Read().Bytes : default;
            if (cell.Kind == CellKind.Null) output.WriteNull();
            else output.WriteValue(isJson ? Mark(cell.Bytes.ToArray(), told) : cell.Bytes);
        }

        return true;
    }

    private static bool MayBeTyped(ReadOnlySpan<byte> text) => text.StartsWith(JsonMarks.BytesPrefix)
        || (text is [_, _, _, _, (byte)'-', _, _, (byte)'-', _, _] or [.., (byte)':', _, _, (byte)'.', _, _, _, _, _, _]
            && !text.ContainsAnyExcept(TemporalBytes));

    private static ReadOnlySpan<byte> Mark(byte[] text, ReadOnlySpan<byte> told)
    {
        var types = JsonElement.Parse(told.IsEmpty ? "{}"u8 : told).EnumerateObject()
            .ToDictionary(type => int.Parse(type.Name, CultureInfo.InvariantCulture), type => type.Value.GetString());
        using var document = JsonDocument.Parse(text, new JsonDocumentOptions { MaxDepth = JsonMarks.MaxDepth });
        SortedDictionary<int, string?> marked = [];
        foreach (var (i, value) in InServerOrder(document.RootElement).Index())
        {
            var raw = JsonMarshal.GetRawUtf8Value(value);
            var isNumber = value.ValueKind == JsonValueKind.Number;
            if (!types.TryGetValue(i + 1, out var type) && !(isNumber && JsonNumbers.IsSurelyDecimal(raw))) continue;
            if (type is null or "DECIMAL" ? !isNumber : value.ValueKind != JsonValueKind.String || !MayBeTyped(raw[1..^1]))
            {
                throw new CaptureException(
                    "The source lists the values of a JSON document in an unknown order, so their types cannot be copied.",
                    "Report this, with the source's version.");
            }

            text.AsSpan().Overlaps(raw, out var start);
            marked[start] = type;
        }

        var output = new ArrayBufferWriter<byte>(text.Length + (JsonMarks.Timestamp.Length * marked.Count));
        var copied = 0;
        foreach (var (start, type) in marked)
        {
            output.Write(text.AsSpan(copied..start));
            output.Write(type == "TIMESTAMP" ? JsonMarks.Timestamp : JsonMarks.Typed);
            copied = start;
        }

        output.Write(text.AsSpan(copied));
        return output.WrittenSpan;
    }

    // As JSON_EXTRACT finds them: the members of each object, then the items of each array, with parents before their children.
    private static List<JsonElement> InServerOrder(JsonElement root)
    {
        List<JsonElement> members = [], items = [];
        Visit(root);
        return members.Count + items.Count == 0 ? [root] : [.. members, .. items];

        void Visit(JsonElement parent)
        {
            if (parent.ValueKind is not (JsonValueKind.Object or JsonValueKind.Array)) return;
            var isObject = parent.ValueKind == JsonValueKind.Object;
            List<JsonElement> children = isObject ? [.. parent.EnumerateObject().Select(one => one.Value)] : [.. parent.EnumerateArray()];
            (isObject ? members : items).AddRange(children);
            children.ForEach(Visit);
        }
    }

    // The types by their place, unless the document's text makes an equal document of the same size.
    private string TypesOf(string column) => !server.IsAtLeast(8, 0, 14) ? "NULL" : $"""
        IF({column} = CAST(CAST({column} AS CHAR) AS JSON) AND JSON_STORAGE_SIZE({column}) = JSON_STORAGE_SIZE(CAST({column} AS CHAR)),
            NULL,
            (SELECT JSON_OBJECTAGG(_binlogbus_place, JSON_TYPE(_binlogbus_value))
            FROM JSON_TABLE(
                COALESCE(JSON_EXTRACT({column}, '$**.*', '$**[*]'), JSON_ARRAY({column})),
                '$[*]' COLUMNS (_binlogbus_place FOR ORDINALITY, _binlogbus_value JSON PATH '$')) _binlogbus_values
            WHERE JSON_TYPE(_binlogbus_value) IN ('DECIMAL', 'DATE', 'TIME', 'DATETIME', 'TIMESTAMP', 'BLOB', 'BIT', 'OPAQUE')))
        """;
}
