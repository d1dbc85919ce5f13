using System.Globalization;

namespace BinlogBus.Binlog;

/// <summary>The shortest digits that read back as the same double, laid out as the servers print them.</summary>
internal static class DoubleText
{
    // Beyond this many places from the point, the servers use an exponent.
    private const int MaxPlainPlaces = 15;

    /// <summary>Gives the length of the text, which is at most 40.</summary>
    public static int Write(double value, Span<byte> text)
    {
        if (!double.IsFinite(value)) throw BinlogException.Corrupt("a number is not finite");
        Span<byte> shortest = stackalloc byte[32];
        value.TryFormat(shortest, out var length, default, CultureInfo.InvariantCulture);
        shortest = shortest[..length];

        var exponentAt = shortest.IndexOf((byte)'E');
        if (exponentAt < 0 && Math.Abs(value) < 1e15)
        {
            shortest.CopyTo(text);
            return length;
        }

        var exponent = exponentAt < 0 ? 0 : int.Parse(shortest[(exponentAt + 1)..], CultureInfo.InvariantCulture);
        var sign = value < 0 ? 1 : 0;
        var digits = shortest[sign..(exponentAt < 0 ? length : exponentAt)];
        var point = digits.IndexOf((byte)'.');
        if (point >= 0)
        {
            digits[(point + 1)..].CopyTo(digits[point..]);
            digits = digits[..^1];
        }

        if (sign > 0) text[0] = (byte)'-';
        return sign + LayOut(digits.TrimEnd((byte)'0'), exponent + (point < 0 ? digits.Length : point), text[sign..]);
    }

    // The value is 0.digits times ten to the power of `places`.
    private static int LayOut(ReadOnlySpan<byte> digits, int places, Span<byte> text)
    {
        if (places is <= 0 and > -MaxPlainPlaces)
        {
            text[..(2 - places)].Fill((byte)'0');
            text[1] = (byte)'.';
            digits.CopyTo(text[(2 - places)..]);
            return 2 - places + digits.Length;
        }

        if (places is > 0 and <= MaxPlainPlaces && digits.Length <= places)
        {
            text[..places].Fill((byte)'0');
            digits.CopyTo(text);
            return places;
        }

        if (places > 0 && digits.Length > places) return WithPoint(digits, places, text);
        var length = WithPoint(digits, 1, text);
        text[length++] = (byte)'e';
        (places - 1).TryFormat(text[length..], out var exponentLength, default, CultureInfo.InvariantCulture);
        return length + exponentLength;
    }

    private static int WithPoint(ReadOnlySpan<byte> digits, int before, Span<byte> text)
    {
        digits[..before].CopyTo(text);
        if (digits.Length == before) return before;
        text[before] = (byte)'.';
        digits[before..].CopyTo(text[(before + 1)..]);
        return digits.Length + 1;
    }
}
