using System.IO.Enumeration;

namespace BinlogBus.Coordinator.Api;

/// <summary>Which events to print. Positions are inclusive; a table is <c>SCHEMA.TABLE</c>, with <c>*</c> and <c>?</c>.</summary>
public sealed class EventFilter
{
    private readonly IReadOnlyList<string> _tables;
    private readonly (ulong File, ulong Offset) _from;
    private readonly (ulong File, ulong Offset) _until;

    /// <exception cref="ApiException">A position is not <c>FILE:OFFSET</c>.</exception>
    public EventFilter(IReadOnlyList<string> tables, string? from, string? until)
    {
        _tables = tables;
        _from = from is null ? default : BinlogPlace.Parse(from);
        _until = until is null ? (ulong.MaxValue, ulong.MaxValue) : BinlogPlace.Parse(until);
    }

    public bool TakesAll => _tables.Count == 0 && _from == default && _until.File == ulong.MaxValue;

    public bool Takes(string position, IEnumerable<string> tables) =>
        (BinlogPlace.TryParse(position) is not { } at || (at.CompareTo(_from) >= 0 && at.CompareTo(_until) <= 0))
        && (_tables.Count == 0 || tables.Any(table => _tables.Any(pattern => FileSystemName.MatchesSimpleExpression(pattern, table))));
}
