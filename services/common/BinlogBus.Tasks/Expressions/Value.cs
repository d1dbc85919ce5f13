using System.Globalization;
using System.Numerics;
using System.Text.Json;

namespace BinlogBus.Tasks.Expressions;

/// <summary>A value that is not NULL.</summary>
internal abstract record Value;

/// <summary>An integer or a DECIMAL: <paramref name="Units"/> divided by ten to the power of <paramref name="Scale"/>.</summary>
internal sealed record ExactValue(BigInteger Units, int Scale = 0) : Value
{
    public static ExactValue Zero { get; } = new(0);

    public static ExactValue One { get; } = new(1);

    public static ExactValue Parse(string text)
    {
        var point = text.IndexOf('.', StringComparison.Ordinal);
        var digits = point < 0 ? text : text.Remove(point, 1);
        return new ExactValue(BigInteger.Parse(digits, CultureInfo.InvariantCulture), point < 0 ? 0 : digits.Length - point);
    }

    /// <summary>Divides, rounding halves away from zero.</summary>
    public static BigInteger Divide(BigInteger dividend, BigInteger divisor) =>
        dividend.Sign * divisor.Sign * (((2 * BigInteger.Abs(dividend)) + BigInteger.Abs(divisor)) / (2 * BigInteger.Abs(divisor)));

    public BigInteger UnitsAt(int scale) =>
        scale == Scale ? Units
        : scale > Scale ? Units * BigInteger.Pow(10, scale - Scale)
        : Divide(Units, BigInteger.Pow(10, Scale - scale));

    public override string ToString()
    {
        var digits = BigInteger.Abs(Units).ToString(CultureInfo.InvariantCulture).PadLeft(Scale + 1, '0');
        return (Units.Sign < 0 ? "-" : "") + (Scale == 0 ? digits : digits.Insert(digits.Length - Scale, "."));
    }
}

internal sealed record RealValue(double Number) : Value;

/// <summary>Text. A literal has no <paramref name="Collation"/> and takes that of the column it meets.</summary>
internal sealed record TextValue(string Text, Collation? Collation) : Value
{
    /// <summary>The index of an ENUM or the bits of a SET, which is what such a column is to a number.</summary>
    public ExactValue? Number { get; init; }

    /// <summary>The length in the column's own character set.</summary>
    public int? ByteLength { get; init; }
}

/// <summary>Bytes. To a number, a literal such as <c>x'0F'</c> or <c>b'1111'</c> is an unsigned integer.</summary>
internal sealed record BytesValue(byte[] Bytes, bool IsLiteral = false) : Value;

internal sealed record JsonValue(JsonElement Element) : Value;
