namespace BinlogBus.Binlog;

/// <summary>
/// A stored DECIMAL is groups of nine digits in four big-endian bytes, with a shorter group at each outer end. The first
/// bit is set for a positive number, and a negative one has all its bits inverted.
/// </summary>
internal static class DecimalText
{
    // A column has at most 65 digits, and a number inside JSON at most 81.
    private const int MaxDigits = 81;
    private const int GroupDigits = 9;

    private static ReadOnlySpan<byte> BytesForDigits => [0, 1, 1, 2, 2, 3, 3, 4, 4, 4];

    public static bool IsValid(int precision, int scale) => precision is >= 1 and <= MaxDigits && scale <= precision;

    /// <summary>Gives the length of the text, which is at most 84.</summary>
    public static int Write(ref ByteReader reader, int precision, int scale, scoped Span<byte> text)
    {
        var whole = precision - scale;
        var negative = reader.Rest is [< 0x80, ..];
        Span<byte> digits = stackalloc byte[MaxDigits];
        digits = digits[..precision];
        for (var at = 0; at < precision;)
        {
            var count = at == 0 && whole % GroupDigits > 0 ? whole % GroupDigits : Math.Min(GroupDigits, precision - at);
            var size = BytesForDigits[count];
            var group = (uint)reader.Big(size);
            if (at == 0) group ^= 0x80u << (8 * (size - 1));
            if (negative) group = ~group & (uint.MaxValue >> (32 - (8 * size)));
            for (var i = count - 1; i >= 0; i--, group /= 10) digits[at + i] = (byte)('0' + (group % 10));
            if (group != 0) throw BinlogException.Corrupt("a DECIMAL has too many digits");
            at += count;
        }

        var length = 0;
        if (negative && digits.ContainsAnyExcept((byte)'0')) text[length++] = (byte)'-';
        var significant = digits[..whole].TrimStart((byte)'0');
        if (significant.IsEmpty) text[length++] = (byte)'0';
        significant.CopyTo(text[length..]);
        length += significant.Length;
        if (scale == 0) return length;

        text[length++] = (byte)'.';
        digits[whole..].CopyTo(text[length..]);
        return length + scale;
    }
}
