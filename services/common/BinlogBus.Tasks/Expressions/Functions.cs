using System.Numerics;

namespace BinlogBus.Tasks.Expressions;

/// <summary>The operators and functions that are NULL whenever an argument is.</summary>
internal static class Functions
{
    private const int DivisionDigits = 4;

    /// <summary>The functions that an expression may call, and how many arguments each takes; 0 for any number.</summary>
    public static IReadOnlyDictionary<string, int> Arity { get; } = new SortedDictionary<string, int>(StringComparer.Ordinal)
    {
        ["ABS"] = 1,
        ["CHAR_LENGTH"] = 1,
        ["COALESCE"] = 0,
        ["DAY"] = 1,
        ["IFNULL"] = 2,
        ["JSON_EXTRACT"] = 2,
        ["JSON_UNQUOTE"] = 1,
        ["LENGTH"] = 1,
        ["LOWER"] = 1,
        ["MOD"] = 2,
        ["MONTH"] = 1,
        ["SQRT"] = 1,
        ["UPPER"] = 1,
        ["YEAR"] = 1,
    };

    public static Value? Apply(string name, Value value) => name switch
    {
        "NOT" => Values.Of(!Values.Truth(value)),
        "ABS" => Values.Exact(value) is { } exact
            ? exact with { Units = BigInteger.Abs(exact.Units) }
            : new RealValue(Math.Abs(Values.Real(value))),
        "SQRT" => Values.Real(value) is >= 0 and var real ? new RealValue(Math.Sqrt(real)) : null,
        "LENGTH" => new ExactValue((value as TextValue)?.ByteLength ?? Values.Bytes(value).Length),
        "CHAR_LENGTH" =>
            new ExactValue(value is BytesValue bytes ? bytes.Bytes.Length : Values.Text(value).EnumerateRunes().Count()),
        "LOWER" => value is TextValue text ? text with { Text = text.Text.ToLowerInvariant(), Number = null } : value,
        "UPPER" => value is TextValue text ? text with { Text = text.Text.ToUpperInvariant(), Number = null } : value,
        "YEAR" => new ExactValue(DateOf(value) / 10_000),
        "MONTH" => new ExactValue(DateOf(value) / 100 % 100),
        "DAY" => new ExactValue(DateOf(value) % 100),
        _ => new TextValue(Unquote(value), Collation.Binary),
    };

    public static Value? Apply(string name, Value left, Value right) => name switch
    {
        "=" => Values.Of(Values.Compare(left, right) == 0),
        "<>" or "!=" => Values.Of(Values.Compare(left, right) != 0),
        "<" => Values.Of(Values.Compare(left, right) < 0),
        "<=" => Values.Of(Values.Compare(left, right) <= 0),
        ">" => Values.Of(Values.Compare(left, right) > 0),
        ">=" => Values.Of(Values.Compare(left, right) >= 0),
        "XOR" => Values.Of(Values.Truth(left) != Values.Truth(right)),
        "LIKE" => Values.Of(Like(left, right)),
        "JSON_EXTRACT" => ((JsonPath)right).Find((left as JsonValue ?? JsonPath.Document(Values.Text(left))).Element),
        "&" => new ExactValue(Bits(left) & Bits(right)),
        "|" => new ExactValue(Bits(left) | Bits(right)),
        "<<" => new ExactValue(Bits(right) < 64 ? Bits(left) << (int)Bits(right) : 0),
        ">>" => new ExactValue(Bits(right) < 64 ? Bits(left) >> (int)Bits(right) : 0),
        _ => (Values.Exact(left), Values.Exact(right)) is ({ } first, { } second)
            ? Calculate(name, first, second)
            : Calculate(name, Values.Real(left), Values.Real(right)),
    };

    private static ExactValue? Calculate(string name, ExactValue left, ExactValue right)
    {
        var scale = Math.Max(left.Scale, right.Scale);
        var (first, second) = (left.UnitsAt(scale), right.UnitsAt(scale));
        return name switch
        {
            "+" => new ExactValue(first + second, scale),
            "-" => new ExactValue(first - second, scale),
            "*" => new ExactValue(left.Units * right.Units, left.Scale + right.Scale),
            _ when second.IsZero => null,
            "/" => new ExactValue(
                ExactValue.Divide(first * BigInteger.Pow(10, left.Scale + DivisionDigits), second), left.Scale + DivisionDigits),
            "DIV" => new ExactValue(first / second),
            _ => new ExactValue(first % second, scale),
        };
    }

    private static RealValue? Calculate(string name, double left, double right) => name switch
    {
        "+" => new RealValue(left + right),
        "-" => new RealValue(left - right),
        "*" => new RealValue(left * right),
        _ when right == 0 => null,
        "/" => new RealValue(left / right),
        "DIV" => new RealValue(Math.Truncate(left / right)),
        _ => new RealValue(left % right),
    };

    private static ulong Bits(Value value) => Values.Exact(value) is { } exact
        ? ulong.CreateTruncating(exact.UnitsAt(0))
        : throw new EvaluationException("a bit operator is used on something other than an integer. Correct the filter.");

    private static int DateOf(Value value) =>
        (value as TemporalValue)?.Date ?? throw new EvaluationException(
            "YEAR, MONTH and DAY take a date column. Correct the filter.");

    private static string Unquote(Value value) =>
        value is JsonValue json ? Values.Unquote(json)
        : Values.Text(value) is ['"', .., '"'] quoted ? Values.Unquote(JsonPath.Document(quoted))
        : Values.Text(value);

    private static bool Like(Value value, Value pattern)
    {
        int[] Units(Value side) => value is BytesValue || pattern is BytesValue
            ? [.. Values.Bytes(side).Select(unit => (int)unit)]
            : Values.CollationOf(value, pattern).Weights(Values.Text(side));

        var (text, mask) = (Units(value), Units(pattern));

        // Only the last % is ever tried again, which bounds the work by the product of the lengths.
        int at = 0, afterAny = -1, anyEnd = 0;
        for (var i = 0; i < text.Length;)
        {
            var escaped = at + 1 < mask.Length && mask[at] == '\\';
            if (at < mask.Length && mask[at] == '%')
            {
                (afterAny, anyEnd) = (++at, i);
            }
            else if (at < mask.Length && (escaped ? mask[at + 1] == text[i] : mask[at] == '_' || mask[at] == text[i]))
            {
                (at, i) = (at + (escaped ? 2 : 1), i + 1);
            }
            else if (afterAny >= 0)
            {
                (at, i) = (afterAny, ++anyEnd);
            }
            else
            {
                return false;
            }
        }

        return !mask.AsSpan(at).ContainsAnyExcept('%');
    }
}
