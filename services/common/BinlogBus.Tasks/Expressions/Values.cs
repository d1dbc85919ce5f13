using System.Globalization;
using System.Numerics;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace BinlogBus.Tasks.Expressions;

/// <summary>MySQL's conversions and comparisons.</summary>
internal static partial class Values
{
    public static ExactValue? Of(bool? truth) => truth switch { true => ExactValue.One, false => ExactValue.Zero, null => null };

    public static bool? Truth(Value? value) => value switch
    {
        null => null,
        ExactValue exact => !exact.Units.IsZero,
        _ => Real(value) != 0,
    };

    /// <summary>The value as an integer or a DECIMAL, or null if arithmetic on it is approximate.</summary>
    public static ExactValue? Exact(Value value) => value switch
    {
        ExactValue exact => exact,
        TextValue text => text.Number,
        BytesValue { IsLiteral: true, Bytes.Length: <= 8 } literal =>
            new ExactValue(new BigInteger(literal.Bytes, isUnsigned: true, isBigEndian: true)),
        _ => null,
    };

    public static double Real(Value value) => value switch
    {
        RealValue real => real.Number,
        TemporalValue => throw new EvaluationException(
            "a date or a time is used as a number. Compare it with a string, or use YEAR, MONTH or DAY."),
        JsonValue { Element.ValueKind: JsonValueKind.True } => 1,
        JsonValue { Element.ValueKind: JsonValueKind.String } json => LeadingNumber(Unquote(json)),
        _ => LeadingNumber(Exact(value)?.ToString() ?? Text(value)),
    };

    public static string Text(Value value) => value switch
    {
        TextValue text => text.Text,
        BytesValue bytes => Encoding.UTF8.GetString(bytes.Bytes),
        TemporalValue temporal => temporal.Text,
        JsonValue json => json.Element.GetRawText(),
        ExactValue exact => exact.ToString(),
        _ => throw new EvaluationException(
            "a FLOAT or a DOUBLE is used as text, which servers print differently. Compare it as a number."),
    };

    public static byte[] Bytes(Value value) => value is BytesValue bytes ? bytes.Bytes : Encoding.UTF8.GetBytes(Text(value));

    public static string Unquote(JsonValue json)
    {
        try
        {
            return json.Element.ValueKind == JsonValueKind.String ? json.Element.GetString()! : json.Element.GetRawText();
        }
        catch (InvalidOperationException)
        {
            throw new EvaluationException("a JSON string holds half of a surrogate pair. Change the filter, or skip the row.");
        }
    }

    public static Collation CollationOf(Value left, Value right) =>
        ((left as TextValue)?.Collation, (right as TextValue)?.Collation) switch
        {
            ({ IgnoresCase: true }, { IgnoresCase: false } stricter) => stricter,
            var (first, second) => first ?? second ?? Collation.Binary,
        };

    public static int? Compare(Value? left, Value? right) => (left, right) switch
    {
        (null, _) or (_, null) => null,
        (JsonValue json, _) => CompareJson(json, right),
        (_, JsonValue json) => -CompareJson(json, left),
        (TemporalValue temporal, _) => temporal.CompareTo(right),
        (_, TemporalValue temporal) => -temporal.CompareTo(left),
        (TextValue first, TextValue second) => CollationOf(first, second).Compare(first.Text, second.Text),
        (TextValue text, BytesValue { IsLiteral: true }) => CollationOf(left, right).Compare(text.Text, Text(right)),
        (BytesValue { IsLiteral: true }, TextValue) => -Compare(right, left),
        (TextValue or BytesValue, TextValue or BytesValue) => Bytes(left).AsSpan().SequenceCompareTo(Bytes(right)),
        _ when (ExactOrQuoted(left), ExactOrQuoted(right)) is ({ } first, { } second) =>
            first.UnitsAt(Math.Max(first.Scale, second.Scale)).CompareTo(second.UnitsAt(Math.Max(first.Scale, second.Scale))),
        _ => Real(left).CompareTo(Real(right)),
    };

    // A quoted id such as '9007199254740993' is compared in full, not as a double.
    private static ExactValue? ExactOrQuoted(Value value) =>
        value is TextValue { Collation: null } literal && PlainNumber().IsMatch(literal.Text)
            ? ExactValue.Parse(literal.Text)
            : Exact(value);

    // Values of different JSON types are never equal, and are ordered by type.
    private static int CompareJson(JsonValue left, Value right)
    {
        var ((leftRank, leftScalar), (rightRank, rightScalar)) = (Ranked(left), Ranked(right));
        if (leftRank != rightRank) return leftRank.CompareTo(rightRank);
        return (leftScalar, rightScalar) switch
        {
            (TextValue first, TextValue second) => Bytes(first).AsSpan().SequenceCompareTo(Bytes(second)),
            _ => Compare(leftScalar, rightScalar)
                ?? throw new EvaluationException("it compares two JSON objects or arrays. Compare their members."),
        };
    }

    private static (int Rank, Value? Scalar) Ranked(Value value) => value switch
    {
        JsonValue { Element.ValueKind: JsonValueKind.Null } => (0, ExactValue.Zero),
        JsonValue { Element.ValueKind: JsonValueKind.Number } =>
            (1, PlainNumber().IsMatch(Text(value)) ? ExactValue.Parse(Text(value)) : new RealValue(Real(value))),
        JsonValue { Element.ValueKind: JsonValueKind.String } json => (2, new TextValue(Unquote(json), null)),
        JsonValue { Element.ValueKind: JsonValueKind.Object } => (3, null),
        JsonValue { Element.ValueKind: JsonValueKind.Array } => (4, null),
        JsonValue => throw new EvaluationException("it compares a JSON true or false. Write column->>'$.key' = 'true'."),
        ExactValue or RealValue => (1, value),
        _ => (2, new TextValue(Text(value), null)),
    };

    private static double LeadingNumber(string text) =>
        NumberPrefix().Match(text) is { Success: true } match ? double.Parse(match.ValueSpan, CultureInfo.InvariantCulture) : 0;

    [GeneratedRegex(@"\A-?[0-9]{1,65}(?:\.[0-9]{1,38})?\z")]
    private static partial Regex PlainNumber();

    [GeneratedRegex(@"\A[ \t]*[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")]
    private static partial Regex NumberPrefix();
}
