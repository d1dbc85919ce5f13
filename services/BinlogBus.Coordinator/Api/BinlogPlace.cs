using System.Globalization;

namespace BinlogBus.Coordinator.Api;

/// <summary>Reads a position as people write it, <c>mysql-bin.000003:1024</c>, into the file's number and the offset.</summary>
internal static class BinlogPlace
{
    public static (ulong File, ulong Offset)? TryParse(string text) =>
        text.LastIndexOf(':') is > 0 and var colon && text.LastIndexOf('.', colon) is > 0 and var dot
        && ulong.TryParse(text.AsSpan((dot + 1)..colon), NumberStyles.None, CultureInfo.InvariantCulture, out var file)
        && ulong.TryParse(text.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var offset)
            ? (file, offset)
            : null;

    /// <exception cref="ApiException">It is not of that form.</exception>
    public static (ulong File, ulong Offset) Parse(string text) => TryParse(text)
        ?? throw ApiException.Invalid($"'{text}' is not a binlog position. Write it as FILE:OFFSET, such as mysql-bin.000003:1024.");
}
