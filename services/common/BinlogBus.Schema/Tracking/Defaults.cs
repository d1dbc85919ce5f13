using System.Globalization;
using System.Net;
using System.Numerics;
using System.Text;
using System.Text.RegularExpressions;
using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>Turns what follows DEFAULT into the value that the column's type makes of it.</summary>
internal static partial class Defaults
{
    public static ColumnDefault? Of(Expr? written, Column column, StatementContext context)
    {
        if (written is null || written == Expr.Null || column.AutoIncrement || column.Generated is not null) return null;
        var type = column.Type;
        if (written.Function == "now" && type.Kind is TypeKind.DateTime or TypeKind.Timestamp)
        {
            // With fewer digits than the column has, it is an expression like any other.
            var digits = written.Operands is [{ Value: Constant.Number { Text: [var digit] } }] ? digit - '0' : context.IsMariaDb
                ? 6
                : 0;
            if (digits >= (type.Scale ?? 0)) return new(DefaultKind.Now);
        }

        if (written.Value is not { } value || type.IsGeometry || type.Kind is TypeKind.Json or TypeKind.Vector)
        {
            return new(DefaultKind.Expression, written.Text);
        }

        if (type.IsBytes || type.Kind == TypeKind.Bit) return new(DefaultKind.Bytes, Convert.ToHexString(Bytes(value, type)));
        return new(DefaultKind.Literal, Literal(value, type, context)
            ?? throw new DdlException($"The default of column {column.Name} is not a value of its type."));
    }

    /// <summary>A server that rewrites a definition carries each default over as text, in which a FLOAT has six digits.</summary>
    public static Column CarriedOver(Column column)
    {
        if (column is not { Type: { Kind: TypeKind.Float, Scale: null }, Default: { Kind: DefaultKind.Literal } value }) return column;
        var printed = ((double)float.Parse(value.Text, CultureInfo.InvariantCulture)).ToString("E5", CultureInfo.InvariantCulture);
        return column with { Default = value with { Text = Shortest(float.Parse(printed, CultureInfo.InvariantCulture)) } };
    }

    /// <summary>The characters of a constant, where bytes are in the column's character set.</summary>
    public static string Characters(Constant value, string? charset) => value switch
    {
        Constant.Quoted quoted => quoted.Characters(),
        Constant.Binary binary => StatementText.Decode(PadToUnits(binary.Bytes, charset), charset ?? "utf8mb4"),
        _ when value.ToSql().Contains('e', StringComparison.Ordinal) =>
            Shortest(double.Parse(value.ToSql(), CultureInfo.InvariantCulture)),
        _ => value.ToSql(),
    };

    private static byte[] PadToUnits(byte[] bytes, string? charset)
    {
        var unit = charset switch { "ucs2" or "utf16" or "utf16le" => 2, "utf32" => 4, _ => 1 };
        return [.. new byte[(unit - (bytes.Length % unit)) % unit], .. bytes];
    }

    private static string? Literal(Constant value, ColumnType type, StatementContext context) => type.Kind switch
    {
        _ when type.IsInteger => Fixed(NumberText(value), 0),
        TypeKind.Decimal => Fixed(NumberText(value), type.Scale ?? 0),
        TypeKind.Float or TypeKind.Double => Floating(NumberText(value), type),
        TypeKind.Date or TypeKind.DateTime or TypeKind.Timestamp => Temporals.OfDate(value, type, context),
        TypeKind.Time => Temporals.OfTime(value, type, context),
        TypeKind.Year => Year(value),
        TypeKind.Enum => Member(Characters(value, type.Charset).TrimEnd(' '), type),
        TypeKind.Set => Members(Characters(value, type.Charset), type),
        TypeKind.Char => Characters(value, type.Charset).TrimEnd(' '),
        TypeKind.Uuid => Uuid(value),
        TypeKind.Inet4 or TypeKind.Inet6 => Address(value),
        _ => Characters(value, type.Charset),
    };

    private static byte[] Bytes(Constant value, ColumnType type)
    {
        var bytes = value switch
        {
            Constant.Quoted quoted => quoted.Bytes(),
            Constant.Binary binary => binary.Bytes,
            _ when type.Kind == TypeKind.Bit && Fixed(value.ToSql(), 0) is { } whole =>
                (BigInteger.Parse(whole, CultureInfo.InvariantCulture) & ulong.MaxValue)
                    .ToByteArray(isUnsigned: true, isBigEndian: true),
            _ => Encoding.ASCII.GetBytes(Characters(value, null)),
        };
        var length = type.Length ?? 0;
        if (type.Kind == TypeKind.Binary && bytes.Length < length) return [.. bytes, .. new byte[length - bytes.Length]];
        return type.Kind == TypeKind.Bit ? ((byte[])[.. new byte[8], .. bytes])[^((length + 7) / 8)..] : bytes;
    }

    private static string NumberText(Constant value) => value switch
    {
        Constant.Binary { Bytes.Length: <= 8 } binary =>
            new BigInteger(binary.Bytes, isUnsigned: true, isBigEndian: true).ToString(CultureInfo.InvariantCulture),
        Constant.Quoted quoted => quoted.Characters().Trim(),
        _ => value.ToSql(),
    };

    /// <summary>The number with exactly so many digits after the point, halves rounded away from zero.</summary>
    private static string? Fixed(string text, int scale)
    {
        var number = NumberPattern().Match(text);
        var digits = number.Groups["whole"].Value + number.Groups["fraction"].Value;
        if (digits.Length == 0) return null;
        var exponent = number.Groups["exponent"] is { Success: true } written
            ? int.Parse(written.ValueSpan, CultureInfo.InvariantCulture)
            : 0;
        var shift = exponent + scale - number.Groups["fraction"].Length;
        var (units, power) = (BigInteger.Parse(digits, CultureInfo.InvariantCulture), BigInteger.Pow(10, Math.Abs(shift)));
        units = shift >= 0 ? units * power : (units + (power / 2)) / power;
        var plain = units.ToString(CultureInfo.InvariantCulture).PadLeft(scale + 1, '0');
        return (text[0] == '-' && !units.IsZero ? "-" : "") + (scale == 0 ? plain : plain.Insert(plain.Length - scale, "."));
    }

    /// <summary>
    /// A FLOAT keeps every digit that it holds, though a server shows six: old rows of a new column get them all.
    /// </summary>
    private static string? Floating(string text, ColumnType type)
    {
        if (!double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) || !double.IsFinite(value))
        {
            return null;
        }

        if (type.Scale is not { } scale) return type.Kind == TypeKind.Float ? Shortest((float)value) : Shortest(value);
        var (whole, power) = (Math.Floor(value), Math.Pow(10, scale));
        value = whole + (Math.Round((value - whole) * power) / power);
        return type.Kind == TypeKind.Float
            ? ((double)(float)value).ToString($"F{scale}", CultureInfo.InvariantCulture)
            : Fixed(Shortest(value), scale);
    }

    public static string Shortest<T>(T number)
        where T : IFormattable =>
        number.ToString("R", CultureInfo.InvariantCulture).Replace("E+", "e", StringComparison.Ordinal).Replace('E', 'e');

    private static string? Year(Constant value)
    {
        var text = NumberText(value);
        if (!int.TryParse(Fixed(text, 0), CultureInfo.InvariantCulture, out var year)) return null;
        if (year == 0 && (value is not Constant.Quoted || text.Length == 4)) return "0000";
        return (year < 70 ? year + 2000 : year < 100 ? year + 1900 : year).ToString(CultureInfo.InvariantCulture);
    }

    /// <summary>Where only the collation could tell which member is meant, the text stays as written.</summary>
    private static string Member(string text, ColumnType type) =>
        type.Members.Contains(text)
            ? text
            : type.Members.FirstOrDefault(member => member.Equals(text, StringComparison.OrdinalIgnoreCase)) ?? text;

    private static string Members(string text, ColumnType type)
    {
        var chosen = text.Split(',', 65, StringSplitOptions.RemoveEmptyEntries).Select(part => Member(part.TrimEnd(' '), type))
            .ToHashSet();
        return chosen.IsSubsetOf(type.Members) ? string.Join(',', type.Members.Where(chosen.Contains)) : text;
    }

    private static string? Uuid(Constant value)
    {
        var hex = value is Constant.Binary binary
            ? Convert.ToHexString(binary.Bytes)
            : Characters(value, null).Replace("-", "", StringComparison.Ordinal);
        return Guid.TryParseExact(hex, "N", out var uuid) ? uuid.ToString() : null;
    }

    private static string? Address(Constant value) => value is Constant.Binary binary
        ? binary.Bytes.Length is 4 or 16 ? new IPAddress(binary.Bytes).ToString() : null
        : IPAddress.TryParse(Characters(value, null), out var address) ? address.ToString() : null;

    [GeneratedRegex(@"^[+-]?(?<whole>[0-9]{0,400})(?:\.(?<fraction>[0-9]{0,400}))?(?:[eE](?<exponent>[+-]?[0-9]{1,3}))?$")]
    private static partial Regex NumberPattern();
}
