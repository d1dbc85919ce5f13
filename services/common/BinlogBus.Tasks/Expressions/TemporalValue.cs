using System.Globalization;
using System.Text.RegularExpressions;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Expressions;

/// <summary>A date with a time of day in the task's zone, or a TIME. Zero and invalid dates keep their place in the order.</summary>
/// <param name="Date">The digits YYYYMMDD, or null for a TIME.</param>
/// <param name="Microseconds">Since midnight, or the whole of a TIME.</param>
/// <param name="Text">As MySQL prints it.</param>
/// <param name="Zone">The task's zone.</param>
internal sealed partial record TemporalValue(int? Date, long Microseconds, string Text, TimeZoneInfo Zone) : Value
{
    /// <summary>Reads a date. One with an offset, or one that <paramref name="isUtc"/>, is moved to the zone.</summary>
    public static TemporalValue ParseDate(string text, TimeZoneInfo zone, bool isUtc = false)
    {
        var match = DateForm().Match(text);
        if (!match.Success || Part(match, "month") > 12 || Part(match, "day") > 31 || Part(match, "hour") > 23)
        {
            throw new EvaluationException(
                $"{Findings.Quote(text)} is not a date. Write it as '2024-01-31' or '2024-01-31 23:59:59'.");
        }

        var date = (Part(match, "year") * 10_000) + (Part(match, "month") * 100) + Part(match, "day");
        var value = new TemporalValue(date, TimeOf(match), text, zone);
        if (date == 0 || !(isUtc || match.Groups["sign"].Success)) return value;
        var offset = new TimeSpan(Part(match, "offsetHour"), Part(match, "offsetMinute"), 0);
        try
        {
            var clock = new DateTime(date / 10_000, date / 100 % 100, date % 100).AddTicks(value.Microseconds * 10);
            var local = TimeZoneInfo.ConvertTime(
                new DateTimeOffset(clock, match.Groups["sign"].Value == "-" ? -offset : offset), zone);
            var fraction = match.Groups["fraction"] is { Success: true } digits ? $".{digits.Value}" : "";
            var shown = local.ToString("yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture) + fraction;
            return new TemporalValue(
                (local.Year * 10_000) + (local.Month * 100) + local.Day, local.TimeOfDay.Ticks / 10, shown, zone);
        }
        catch (ArgumentException)
        {
            throw new EvaluationException($"{Findings.Quote(text)} is not a real moment. Correct the date or its offset.");
        }
    }

    public static TemporalValue ParseTime(string text, TimeZoneInfo zone) => TimeForm().Match(text) is { Success: true } match
        ? new TemporalValue(null, text[0] == '-' ? -TimeOf(match) : TimeOf(match), text, zone)
        : throw new EvaluationException($"{Findings.Quote(text)} is not a time. Write it as '23:59:59'.");

    public int CompareTo(Value other)
    {
        var right = other switch
        {
            TemporalValue temporal when (temporal.Date is null) == (Date is null) => temporal,
            TextValue text => Date is null ? ParseTime(text.Text, Zone) : ParseDate(text.Text, Zone),
            _ => throw new EvaluationException(
                "a date or a time can be compared only with its own kind or with a string. Put the value in quotes."),
        };
        return (Date ?? 0, Microseconds).CompareTo((right.Date ?? 0, right.Microseconds));
    }

    private static int Part(Match match, string name) =>
        match.Groups[name] is { Success: true } group ? int.Parse(group.ValueSpan, CultureInfo.InvariantCulture) : 0;

    private static long TimeOf(Match match) =>
        (((Part(match, "hour") * 3600L) + (Part(match, "minute") * 60) + Part(match, "second")) * 1_000_000)
        + int.Parse(match.Groups["fraction"].Value.PadRight(6, '0'), CultureInfo.InvariantCulture);

    [GeneratedRegex("""
        \A(?<year>[0-9]{4})-(?<month>[0-9]{1,2})-(?<day>[0-9]{1,2})
        (?:[ T](?<hour>[0-9]{1,2}):(?<minute>[0-5]?[0-9])(?::(?<second>[0-5]?[0-9])(?:\.(?<fraction>[0-9]{1,6}))?)?
        (?:(?<sign>[-+])(?<offsetHour>[0-9]{2}):(?<offsetMinute>[0-5][0-9]))?)?\z
        """, RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex DateForm();

    [GeneratedRegex(@"\A-?(?<hour>[0-9]{1,3}):(?<minute>[0-5]?[0-9])(?::(?<second>[0-5]?[0-9])(?:\.(?<fraction>[0-9]{1,6}))?)?\z")]
    private static partial Regex TimeForm();
}
