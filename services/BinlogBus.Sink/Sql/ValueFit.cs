using System.Globalization;
using System.Text;
using BinlogBus.Schema;

namespace BinlogBus.Sink.Sql;

/// <summary>Finds the values that even a strict server would round or trim without an error.</summary>
internal static class ValueFit
{
    public delegate bool Check(ReadOnlySpan<byte> value);

    /// <summary>Null if the target takes every value of the source whole, or refuses it by itself.</summary>
    public static Check? For(ColumnType source, ColumnType target)
    {
        if (target.Kind is TypeKind.Float or TypeKind.Double && (source.IsInteger || source.Kind == TypeKind.Decimal))
        {
            return value => SignificantDigits(Encoding.ASCII.GetString(value)) <= (target.Kind == TypeKind.Float ? 6 : 15)
                && HasDecimalsWithin(value, target.Scale ?? int.MaxValue);
        }

        if (source.IsInteger || (source.Kind == target.Kind && !source.IsText && source.Scale == target.Scale)) return null;
        if (target.Kind == TypeKind.Date && source.Kind is TypeKind.DateTime or TypeKind.Timestamp)
            return value => value[10..].IndexOfAnyExcept(" 0:."u8) < 0;
        if (target.Kind == TypeKind.Float && source.Kind == TypeKind.Double)
            return value => Parse(value) is var number && (float)number == number;
        if (target.Kind == TypeKind.Char && source.IsText && source.Kind != TypeKind.Char) return value => !value.EndsWith(" "u8);
        if (target.Kind == TypeKind.VarChar && source.IsText && !(source.Length <= target.Length))
            return value => !value.EndsWith(" "u8) || Charsets.EncodingOf(source.Charset)?.GetCharCount(value) <= target.Length;
        if (FractionDigits(target) is not { } digits || FractionDigits(source) <= digits) return null;
        return source.Kind is TypeKind.Float or TypeKind.Double
            ? value => Parse(value) is var number && Math.Round(number, Math.Min(digits, 15)) == number
            : value => HasDecimalsWithin(value, digits);
    }

    private static bool HasDecimalsWithin(ReadOnlySpan<byte> value, int digits) =>
        value.IndexOf((byte)'.') is not (>= 0 and var point) || value[(point + 1)..].TrimEnd((byte)'0').Length <= digits;

    private static int SignificantDigits(string number) => string.Concat(number.Where(char.IsAsciiDigit)).Trim('0').Length;

    private static double Parse(ReadOnlySpan<byte> value) => double.Parse(value, CultureInfo.InvariantCulture);

    private static int? FractionDigits(ColumnType type) => type.Kind switch
    {
        TypeKind.Decimal or TypeKind.Time or TypeKind.DateTime or TypeKind.Timestamp => type.Scale ?? 0,
        TypeKind.Float or TypeKind.Double => type.Scale,
        _ => type.IsInteger ? 0 : null,
    };
}
