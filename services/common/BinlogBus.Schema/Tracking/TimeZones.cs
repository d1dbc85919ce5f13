using System.Globalization;

namespace BinlogBus.Schema.Tracking;

/// <summary>A session's distance from UTC.</summary>
internal static class TimeZones
{
    /// <summary>Reads <c>+08:00</c>.</summary>
    public static TimeSpan? FixedOffset(string zone) =>
        zone is ['+' or '-', ..] && TimeSpan.TryParseExact(zone.AsSpan(1), @"h\:m", CultureInfo.InvariantCulture, out var offset)
            ? zone[0] == '-' ? -offset : offset
            : null;

    /// <summary>The offset when the statement ran, or null if the zone is not known here.</summary>
    public static TimeSpan? OffsetAtStatement(StatementContext context)
    {
        var seconds = Math.Clamp(context.UnixMicroseconds / 1_000_000, 0, uint.MaxValue);
        return FixedOffset(NameOf(context)) ?? Find(NameOf(context))?.GetUtcOffset(DateTimeOffset.FromUnixTimeSeconds(seconds));
    }

    /// <summary>The offset of a wall-clock time. Of one that comes twice, servers take the first.</summary>
    public static TimeSpan OffsetOfLocal(StatementContext context, DateTime local)
    {
        var name = NameOf(context);
        if (FixedOffset(name) is { } offset) return offset;
        var zone = Find(name) ?? throw new DdlException(name == "SYSTEM"
            ? "The statement depends on the source's system time zone, which is not known."
            : $"The statement depends on the time zone {name}, which is not in this machine's tzdata.");
        return zone.IsAmbiguousTime(local) ? zone.GetAmbiguousTimeOffsets(local).Max() : zone.GetUtcOffset(local);
    }

    private static string NameOf(StatementContext context) =>
        context.TimeZone.Equals("SYSTEM", StringComparison.OrdinalIgnoreCase)
            ? context.SystemTimeZone ?? "SYSTEM"
            : context.TimeZone;

    private static TimeZoneInfo? Find(string name) =>
        TimeZoneInfo.TryFindSystemTimeZoneById(name, out var zone)
            ? zone
            : TimeZoneInfo.GetSystemTimeZones(skipSorting: true)
                .FirstOrDefault(known => known.Id.Equals(name, StringComparison.OrdinalIgnoreCase));
}
