namespace BinlogBus.Schema;

/// <summary>
/// MySQL's JSON holds SQL values that its text does not tell from strings and numbers. A row's cell puts a tab before each,
/// and two before a TIMESTAMP. It is still the same JSON, and MySQL itself never prints a tab.
/// </summary>
public static class JsonMarks
{
    public const byte Tab = (byte)'\t';

    /// <summary>Deeper than MySQL's own limit of 100.</summary>
    public const int MaxDepth = 128;

    public static ReadOnlySpan<byte> Typed => "\t"u8;

    public static ReadOnlySpan<byte> Timestamp => "\t\t"u8;

    /// <summary>How a string that stands for bytes begins. The number of their column type, a colon and Base64 follow.</summary>
    public static ReadOnlySpan<byte> BytesPrefix => "base64:type"u8;

    /// <summary>The text as MySQL prints it.</summary>
    public static ReadOnlySpan<byte> Strip(ReadOnlySpan<byte> json)
    {
        if (!json.Contains(Tab)) return json;
        var (plain, length) = (new byte[json.Length], 0);
        foreach (var part in json.Split(Tab))
        {
            json[part].CopyTo(plain.AsSpan(length));
            length += json[part].Length;
        }

        return plain.AsSpan(0, length);
    }
}
