using System.Globalization;
using System.Text.RegularExpressions;
using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>A date and time as written, which may be zero or invalid. <paramref name="Ticks"/> count from midnight.</summary>
internal sealed record Moment(int Year, int Month, int Day, long Ticks, TimeSpan? Offset)
{
    public DateTime? ToDateTime() =>
        Year is >= 1 and <= 9998 && Month is >= 1 and <= 12 && Day >= 1 && Day <= DateTime.DaysInMonth(Year, Month)
            ? new DateTime(Year, Month, Day).AddTicks(Ticks)
            : null;
}

/// <summary>Reads the many ways to write a date or a time, and writes the one that a server shows.</summary>
internal static partial class Temporals
{
    /// <summary>Null if it is no date.</summary>
    public static string? OfDate(Constant value, ColumnType type, StatementContext context)
    {
        if (Moment(value) is not { } moment) return null;
        var digits = type.Scale ?? 0;
        moment = moment with { Ticks = Fit(moment.Ticks, digits, context) };
        if (moment.ToDateTime() is { Year: > 1 } local)
        {
            if (type.Kind == TypeKind.Timestamp)
            {
                local -= moment.Offset ?? TimeZones.OffsetOfLocal(context, local);
            }
            else if (moment.Offset is { } offset)
            {
                local += TimeZones.OffsetOfLocal(context, local) - offset;
            }

            moment = new(local.Year, local.Month, local.Day, local.TimeOfDay.Ticks, null);
        }

        var date = string.Create(CultureInfo.InvariantCulture, $"{moment.Year:D4}-{moment.Month:D2}-{moment.Day:D2}");
        return type.Kind == TypeKind.Date ? date : $"{date} {Clock(moment.Ticks, digits)}";
    }

    public static string? OfTime(Constant value, ColumnType type, StatementContext context)
    {
        var time = TimePattern().Match(TextOf(value));
        var ticks = time.Success ? TicksOf(time) + (Field(time, "d") * TimeSpan.TicksPerDay) : Moment(value)?.Ticks;
        if (ticks is null) return null;
        var fitted = Fit(ticks.Value, type.Scale ?? 0, context);
        return (time.Groups["minus"].Success && fitted > 0 ? "-" : "") + Clock(fitted, type.Scale ?? 0);
    }

    public static Moment? Moment(Constant value)
    {
        var text = TextOf(value);
        if (text.Length > 0 && text.All(c => c is '0' or '.')) return new(0, 0, 0, 0, null);
        if (value is Constant.Number && text.Split('.')[0].Length is var length and (< 6 or (> 8 and < 12)))
        {
            text = new string('0', (length < 6 ? 6 : 12) - length) + text;
        }

        var match = MomentPattern().Match(text);
        if (!match.Success) return null;
        var (year, month, day) = (Field(match, "y"), Field(match, "mo"), Field(match, "d"));
        if (match.Groups["y"].Length == 2 && year + month + day > 0) year += year < 70 ? 2000 : 1900;
        return new(year, month, day, TicksOf(match), TimeZones.FixedOffset(match.Groups["zone"].Value));
    }

    private static string TextOf(Constant value) =>
        (value is Constant.Quoted quoted ? quoted.Characters() : value.ToSql()).Trim();

    private static int Field(Match match, string name) =>
        match.Groups[name].Success ? int.Parse(match.Groups[name].ValueSpan, CultureInfo.InvariantCulture) : 0;

    private static long TicksOf(Match match) =>
        new TimeSpan(Field(match, "h"), Field(match, "m"), Field(match, "s")).Ticks
        + long.Parse(match.Groups["f"].Value.PadRight(7, '0').AsSpan(0, 7), CultureInfo.InvariantCulture);

    /// <summary>MySQL rounds spare digits and MariaDB cuts them, unless sql_mode says otherwise.</summary>
    private static long Fit(long ticks, int digits, StatementContext context)
    {
        var unit = (long)Math.Pow(10, 7 - digits);
        var rounds = context.IsMariaDb
            ? context.Has(SqlModes.MariaDbTimeRoundFractional)
            : !context.Has(SqlModes.MySqlTimeTruncateFractional);
        return (ticks + (rounds ? unit / 2 : 0)) / unit * unit;
    }

    private static string Clock(long ticks, int digits)
    {
        var time = new TimeSpan(ticks);
        var text = string.Create(
            CultureInfo.InvariantCulture,
                $"{ticks / TimeSpan.TicksPerHour:D2}:{time.Minutes:D2}:{time.Seconds:D2}.{ticks % TimeSpan.TicksPerSecond:D7}");
        return text[..^(digits == 0 ? 8 : 7 - digits)];
    }

    [GeneratedRegex("""
        ^(?: (?<y>[0-9]{4}|[0-9]{2}) (?<mo>[0-9]{2}) (?<d>[0-9]{2}) (?: T? (?<h>[0-9]{2}) (?<m>[0-9]{2}) (?<s>[0-9]{2}) )?
           | (?<y>[0-9]{1,4}) [^\w\s] (?<mo>[0-9]{1,2}) [^\w\s] (?<d>[0-9]{1,2})
             (?: (?:T|\s+) (?<h>[0-9]{1,2}) (?: [^\w\s] (?<m>[0-9]{1,2}) (?: [^\w\s] (?<s>[0-9]{1,2}) )? )? )? )
        (?: \. (?<f>[0-9]*) )? (?<zone>[+-][0-9]{1,2}:[0-9]{2})?$
        """, RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex MomentPattern();

    [GeneratedRegex("""
        ^(?<minus>-)?
        (?: (?<d>[0-9]{1,2}) \s+ (?<h>[0-9]{1,2}) (?: : (?<m>[0-9]{1,2}) (?: : (?<s>[0-9]{1,2}) )? )?
          | (?<h>[0-9]{1,3}) : (?<m>[0-9]{1,2}) (?: : (?<s>[0-9]{1,2}) )?
          | (?<s>[0-9]{1,2}) | (?<m>[0-9]{1,2}) (?<s>[0-9]{2}) | (?<h>[0-9]{1,3}) (?<m>[0-9]{2}) (?<s>[0-9]{2}) )
        (?: \. (?<f>[0-9]*) )?$
        """, RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex TimePattern();
}
