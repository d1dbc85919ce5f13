using System.Globalization;
using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>Works out a partition's bound, since a server keeps the number and not the expression.</summary>
internal static class PartitionBounds
{
    private const long DaysBeforeYearOne = 366;

    /// <summary>An expression that cannot be worked out here stays as it is.</summary>
    public static string Fold(Expr bound, StatementContext context) =>
        Evaluate(bound, context)?.ToString(CultureInfo.InvariantCulture) ?? bound.Text;

    private static Int128? Evaluate(Expr bound, StatementContext context)
    {
        if (bound.Value is Constant.Number number)
        {
            return long.TryParse(number.Text, CultureInfo.InvariantCulture, out var value) ? value : null;
        }

        if (bound is { Function: { } function, Operands: [{ Value: { } argument and not Constant.Binary }] })
        {
            return Temporals.Moment(argument)?.ToDateTime() is { } moment ? OfMoment(function, moment, context) : null;
        }

        if (bound.Operands is not [var first, var second] || Evaluate(first, context) is not { } left
            || Evaluate(second, context) is not { } right)
        {
            return null;
        }

        Int128? result = bound.Operator switch
        {
            "+" => left + right,
            "-" => left - right,
            "*" => left * right,
            "div" when right != 0 => left / right,
            "%" when right != 0 => left % right,
            _ => null,
        };
        return result >= long.MinValue && result <= long.MaxValue ? result : null;
    }

    private static long? OfMoment(string function, DateTime moment, StatementContext context) => function switch
    {
        "year" => moment.Year,
        "month" => moment.Month,
        "dayofmonth" => moment.Day,
        "to_days" => (moment.Ticks / TimeSpan.TicksPerDay) + DaysBeforeYearOne,
        "to_seconds" => (moment.Ticks / TimeSpan.TicksPerSecond) + (DaysBeforeYearOne * TimeSpan.SecondsPerDay),
        "unix_timestamp" =>
            (moment - DateTime.UnixEpoch - TimeZones.OffsetOfLocal(context, moment)).Ticks / TimeSpan.TicksPerSecond,
        _ => null,
    };
}
