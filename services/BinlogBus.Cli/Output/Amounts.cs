using System.Globalization;

namespace BinlogBus.Cli.Output;

/// <summary>Numbers and times, as people read them.</summary>
internal static class Amounts
{
    public static string Number(double number) => number.ToString("N0", CultureInfo.InvariantCulture);

    public static string Count(long count, string noun) => $"{Number(count)} {noun}{(count == 1 ? "" : "s")}";

    /// <summary>Only no time at all is shown as zero.</summary>
    public static string Duration(double? seconds) => seconds switch
    {
        null => "-",
        <= 0 => "0 s",
        < 10 => string.Create(CultureInfo.InvariantCulture, $"{Math.Ceiling(seconds.Value * 10) / 10:0.0} s"),
        < 120 => $"{Number(seconds.Value)} s",
        < 7200 => $"{Number(seconds.Value / 60)} min",
        _ => $"{Number(seconds.Value / 3600)} h",
    };

    public static string Since(DateTimeOffset? time) => Duration((DateTimeOffset.UtcNow - time)?.TotalSeconds);

    public static string Some(IReadOnlyList<string> names) =>
        names.Count == 0 ? "-" : string.Join(", ", names.Take(8)) + (names.Count > 8 ? $" and {Number(names.Count - 8)} more" : "");
}
