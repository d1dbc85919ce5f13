using System.Globalization;
using System.IO.Enumeration;

namespace BinlogBus.Coordinator.Api;

/// <summary>Which events to print. Positions are inclusive; a table is <c>SCHEMA.TABLE</c>, with <c>*</c> and <c>?</c>.</summary>
public sealed class EventFilter
{
    private readonly IReadOnlyList<string> _tables;
    private readonly (ulong File, ulong Offset) _from;
    private readonly (ulong File, ulong Offset) _until;

    /// <exception cref="ApiException">A position is not <c>FILE:OFFSET</c>.</exception>
    public EventFilter(IReadOnlyList<string> tables, string? from, string? until) =>
        (_tables, _from, _until) = (tables, Parse(from) ?? default, Parse(until) ?? (ulong.MaxValue, ulong.MaxValue));

    public bool TakesAll => _tables.Count == 0 && _from == default && _until.File == ulong.MaxValue;

    public bool Takes(string position, IEnumerable<string> tables) =>
        (!TryParsePosition(position, out var at) || (at.CompareTo(_from) >= 0 && at.CompareTo(_until) <= 0))
        && (_tables.Count == 0 || tables.Any(table => _tables.Any(pattern => FileSystemName.MatchesSimpleExpression(pattern, table))));

    internal static bool TryParsePosition(string text, out (ulong File, ulong Offset) position)
    {
        position = default;
        var colon = text.LastIndexOf(':');
        return colon > 0
            && ulong.TryParse(text.AsSpan(
            (text.LastIndexOf('.', colon) + 1)..colon), NumberStyles.None, CultureInfo.InvariantCulture, out position.File)
            && ulong.TryParse(text.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out position.Offset);
    }

    private static (ulong, ulong)? Parse(string? text) => text is null ? null
        : TryParsePosition(text, out var position) ? position
        : throw ApiException.Invalid($"'{text}' is not a binlog position. Write it as FILE:OFFSET, such as mysql-bin.000003:1024.");
}
