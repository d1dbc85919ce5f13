using System.Globalization;
using System.Text;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;

namespace BinlogBus.Tasks.Expressions;

/// <summary>Ties an expression to a table's columns, and gives SQL's three-valued logic.</summary>
internal sealed class ExpressionCompiler(Table table, TimeZoneInfo zone)
{
    private delegate Value CellDecoder(ReadOnlySpan<byte> bytes);

    public Evaluator Compile(Expression expression) => expression switch
    {
        Literal literal => _ => literal.Value,
        ColumnReference column => Read(column.Name),
        _ => Compile((Call)expression),
    };

    private Evaluator Compile(Call call)
    {
        RefuseBadDates(call);
        var name = call.Name;
        var arguments = call.Arguments.Select(Compile).ToArray();
        var (first, last) = (arguments[0], arguments[^1]);
        return name switch
        {
            "AND" or "&&" => row => Values.Truth(first(row)) is var left && left == false
                ? ExactValue.Zero
                : Values.Of(left & Values.Truth(last(row))),
            "OR" or "||" => row => Values.Truth(first(row)) is var left && left == true
                ? ExactValue.One
                : Values.Of(left | Values.Truth(last(row))),
            "IS NULL" => row => Values.Of(first(row) is null),
            "IS TRUE" => row => Values.Of(Values.Truth(first(row)) == true),
            "IS FALSE" => row => Values.Of(Values.Truth(first(row)) == false),
            "<=>" => row => Values.Of(SameOrBothNull(first(row), last(row))),
            "BETWEEN" => row => Values.Of(Between(first(row), arguments[1](row), last(row))),
            "IN" => row => Values.Of(In(arguments, row)),
            "COALESCE" or "IFNULL" => row => FirstValue(arguments, row),
            _ when arguments.Length == 1 => row => first(row) is { } value ? Functions.Apply(name, value) : null,
            _ => row => first(row) is { } left && last(row) is { } right ? Functions.Apply(name, left, right) : null,
        };
    }

    // So that a check finds a mistyped date before the first row does.
    private void RefuseBadDates(Call call)
    {
        if (call.Name is not ("=" or "<=>" or "<>" or "!=" or "<" or "<=" or ">" or ">=" or "BETWEEN" or "IN")) return;
        if (call.Arguments[0] is not ColumnReference column) return;
        var sample = table.FindColumn(column.Name)?.Type.Kind switch
        {
            TypeKind.Date or TypeKind.DateTime or TypeKind.Timestamp => TemporalValue.ParseDate("0000-00-00", zone),
            TypeKind.Time => TemporalValue.ParseTime("00:00", zone),
            _ => null,
        };
        foreach (var literal in call.Arguments.OfType<Literal>()) Values.Compare(sample, literal.Value);
    }

    private static bool SameOrBothNull(Value? left, Value? right) =>
        (left is null && right is null) || Values.Compare(left, right) == 0;

    private static bool? Between(Value? value, Value? low, Value? high) =>
        (Values.Compare(value, low) is { } above ? above >= 0 : (bool?)null)
            & (Values.Compare(value, high) is { } below ? below <= 0 : (bool?)null);

    private static bool? In(Evaluator[] arguments, Row row)
    {
        var value = arguments[0](row);
        bool? found = false;
        for (var i = 1; i < arguments.Length && found != true; i++)
        {
            found |= Values.Compare(value, arguments[i](row)) is { } order ? order == 0 : null;
        }

        return found;
    }

    private static Value? FirstValue(Evaluator[] arguments, Row row)
    {
        foreach (var argument in arguments)
        {
            if (argument(row) is { } value) return value;
        }

        return null;
    }

    private Evaluator Read(string name)
    {
        var index = table.IndexOfColumn(name);
        if (index < 0) throw new EvaluationException($"the table has no column '{name}'. Correct the filter.");
        var decode = DecoderOf(table.Columns[index]);
        return row => row[index] is var cell && cell.Kind == CellKind.Value ? decode(cell.Bytes) : cell.Kind switch
        {
            CellKind.Null => null,
            CellKind.Absent => throw new EvaluationException(
                $"the binlog leaves out column '{name}'. Set binlog_row_image = FULL on the source."),
            _ => throw new EvaluationException(
                $"the binlog holds only a part of column '{name}'. Set binlog_row_value_options = '' on the source."),
        };
    }

    private CellDecoder DecoderOf(Column column)
    {
        var type = column.Type;
        var collation = type.Collation is null ? Collation.Binary : Collation.Named(type.Collation);
        return type.Kind switch
        {
            <= TypeKind.Decimal or TypeKind.Bit or TypeKind.Year => bytes => ExactValue.Parse(Encoding.ASCII.GetString(bytes)),
            TypeKind.Float or TypeKind.Double => bytes => new RealValue(double.Parse(bytes, CultureInfo.InvariantCulture)),
            TypeKind.Date or TypeKind.DateTime => bytes => TemporalValue.ParseDate(Encoding.ASCII.GetString(bytes), zone),
            TypeKind.Timestamp => bytes => TemporalValue.ParseDate(Encoding.ASCII.GetString(bytes), zone, isUtc: true),
            TypeKind.Time => bytes => TemporalValue.ParseTime(Encoding.ASCII.GetString(bytes), zone),
            TypeKind.Enum or TypeKind.Set => bytes => Members(type, ulong.Parse(bytes, CultureInfo.InvariantCulture), collation),
            TypeKind.Json => bytes => JsonPath.Document(Encoding.UTF8.GetString(JsonMarks.Strip(bytes))),
            TypeKind.Uuid or TypeKind.Inet4 or TypeKind.Inet6 =>
                bytes => new TextValue(Encoding.ASCII.GetString(bytes), Collation.Named("ascii_general_ci")),
            _ when type.IsText => TextDecoder(column, collation),
            _ => bytes => new BytesValue(bytes.ToArray()),
        };
    }

    private static TextValue Members(ColumnType type, ulong number, Collation collation)
    {
        var members = type.Members.Where(
            (_, i) => type.Kind == TypeKind.Enum ? (ulong)i + 1 == number : ((number >> i) & 1) == 1);
        return new TextValue(string.Join(',', members), collation) { Number = new ExactValue(number) };
    }

    private static CellDecoder TextDecoder(Column column, Collation collation)
    {
        var charset = column.Type.Charset ?? "utf8mb4";
        var encoding = Charsets.EncodingOf(charset)
            ?? throw new EvaluationException(
                $"column '{column.Name}' has the character set {charset}, which cannot be read here. Filter on another column.");
        return bytes =>
        {
            try
            {
                return new TextValue(encoding.GetString(bytes), collation) { ByteLength = bytes.Length };
            }
            catch (DecoderFallbackException)
            {
                throw new EvaluationException(
                    $"column '{column.Name}' holds bytes that are not {charset} text. Change the filter, or skip the row.");
            }
        };
    }
}
