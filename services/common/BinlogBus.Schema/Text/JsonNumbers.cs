using System.Globalization;
using System.Text;

namespace BinlogBus.Schema;

/// <summary>What the spelling of a number in MySQL's JSON text tells.</summary>
public static class JsonNumbers
{
    public static bool IsInteger(ReadOnlySpan<byte> number) =>
        long.TryParse(number, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out _)
        || ulong.TryParse(number, NumberStyles.None, CultureInfo.InvariantCulture, out _);

    /// <summary>The nearest double prints with the same digits.</summary>
    public static bool FitsDouble(string number) =>
        Digits(number) == Digits(double.Parse(number, CultureInfo.InvariantCulture).ToString(CultureInfo.InvariantCulture));

    /// <summary>MySQL prints a double in its fewest digits, with at least one after the point. Any other spelling is a DECIMAL.</summary>
    public static bool IsSurelyDecimal(ReadOnlySpan<byte> number)
    {
        if (number.ContainsAny("eE"u8)) return false;
        if (!number.Contains((byte)'.')) return !IsInteger(number);
        if (number.EndsWith("0"u8) && !number.EndsWith(".0"u8)) return true;
        return number.Length > 15 && !FitsDouble(Encoding.ASCII.GetString(number));
    }

    private static string Digits(string text) => string.Concat(text.TakeWhile(c => c != 'E').Where(char.IsAsciiDigit)).Trim('0');
}
