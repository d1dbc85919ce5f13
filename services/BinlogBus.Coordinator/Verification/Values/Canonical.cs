using System.Buffers;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace BinlogBus.Coordinator.Verification;

/// <summary>One spelling for each value. What cannot be read as its type is left as it is, and so equals only itself.</summary>
internal static partial class Canonical
{
    // Beyond any double and any DECIMAL.
    private const int LongestPlain = 400;

    // MySQL's own limit is 100.
    private static readonly JsonDocumentOptions Deep = new() { MaxDepth = 128 };

    public static bool IsNumber(ReadOnlySpan<byte> value) => NumberText().IsMatch(Encoding.Latin1.GetString(value));

    /// <summary>Exact, with no exponent and no zeros to spare.</summary>
    public static byte[] Number(ReadOnlySpan<byte> value)
    {
        if (value is [not (byte)'0', ..] && !value.ContainsAnyExceptInRange((byte)'0', (byte)'9')) return value.ToArray();
        if (NumberText().Match(Encoding.Latin1.GetString(value)) is not { Success: true, Groups: var parts })
            return value.ToArray();

        var digits = (parts[2].Value + parts[3].Value).TrimStart('0');
        var exponent = parts[4].Success ? int.Parse(parts[4].ValueSpan, CultureInfo.InvariantCulture) : 0;
        var point = digits.Length - parts[3].Length + exponent;
        digits = digits.TrimEnd('0');
        if (digits.Length == 0) return [(byte)'0'];
        var text = Math.Abs(point) > LongestPlain ? string.Create(CultureInfo.InvariantCulture, $"0.{digits}e{point}")
            : point <= 0 ? $"0.{new string('0', -point)}{digits}"
            : point >= digits.Length ? digits.PadRight(point, '0')
            : digits.Insert(point, ".");
        return Encoding.ASCII.GetBytes(parts[1].Value + text);
    }

    public static byte[] Float(ReadOnlySpan<byte> value) =>
        double.TryParse(value, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
            ? Encoding.ASCII.GetBytes(number == 0 ? "0" : number.ToString(CultureInfo.InvariantCulture))
            : value.ToArray();

    /// <summary>Without the zeros that a finer type adds, so it is the beginning of every other spelling.</summary>
    public static byte[] Temporal(ReadOnlySpan<byte> value)
    {
        if (value.Contains((byte)'.')) value = value.TrimEnd((byte)'0').TrimEnd((byte)'.');
        return (value.EndsWith(" 00:00:00"u8) ? value[..^9] : value).ToArray();
    }

    /// <summary>A SET prints its members in the order of its own definition.</summary>
    public static byte[] Set(ReadOnlySpan<byte> value) =>
        Encoding.Latin1.GetBytes(string.Join(',', Encoding.Latin1.GetString(value).Split(',').Order(StringComparer.Ordinal)));

    /// <summary>The bytes of a vector that TiDB has printed as <c>[1.5,-2]</c>.</summary>
    public static byte[] Vector(ReadOnlySpan<byte> text)
    {
        var parts = Encoding.ASCII.GetString(text).Split(['[', ',', ']'], StringSplitOptions.RemoveEmptyEntries);
        var numbers = Array.ConvertAll(parts, part => float.Parse(part, CultureInfo.InvariantCulture));
        return MemoryMarshal.AsBytes(numbers.AsSpan()).ToArray();
    }

    public static byte[] Json(ReadOnlySpan<byte> value)
    {
        var text = value.ToArray();
        try
        {
            using var document = JsonDocument.Parse(text, Deep);
            var output = new ArrayBufferWriter<byte>(text.Length);
            using (var writer = new Utf8JsonWriter(output))
            {
                Write(writer, document.RootElement);
            }

            return output.WrittenSpan.ToArray();
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            return text;
        }
    }

    private static void Write(Utf8JsonWriter writer, JsonElement element)
    {
        switch (element.ValueKind)
        {
            case JsonValueKind.Object:
                // Of two members with one name, a server keeps the last.
                var members = new SortedDictionary<string, JsonElement>(StringComparer.Ordinal);
                foreach (var member in element.EnumerateObject()) members[member.Name] = member.Value;
                writer.WriteStartObject();
                foreach (var (name, member) in members)
                {
                    writer.WritePropertyName(name);
                    Write(writer, member);
                }

                writer.WriteEndObject();
                break;
            case JsonValueKind.Array:
                writer.WriteStartArray();
                foreach (var item in element.EnumerateArray()) Write(writer, item);
                writer.WriteEndArray();
                break;
            case JsonValueKind.Number:
                writer.WriteRawValue(Number(JsonMarshal.GetRawUtf8Value(element)), skipInputValidation: true);
                break;
            case JsonValueKind.String:
                // TiDB prints bytes under another type number than MySQL, and on one line.
                var text = element.GetString()!;
                writer.WriteStringValue(PrintedBytes().Match(text) is { Success: true } prefix
                    ? "base64:type:" + text[prefix.Length..].Replace("\n", "", StringComparison.Ordinal)
                    : text);
                break;
            default:
                element.WriteTo(writer);
                break;
        }
    }

    [GeneratedRegex(@"\Abase64:type(?:15|249|25[0-4]):")]
    private static partial Regex PrintedBytes();

    [GeneratedRegex(@"\A(-?)([0-9]+)(?:\.([0-9]+))?(?:[eE]([-+]?[0-9]{1,6}))?\z")]
    private static partial Regex NumberText();
}
