using BinlogBus.Schema;

namespace BinlogBus.Tasks;

internal enum NamePart { Table, Schema, Source }

internal sealed record Extractor(NamePart Part, SafeRegex Regex, string Column);

internal sealed record RouteRule(
    string Name, TablePattern Tables, string TargetSchema, string? TargetTable, IReadOnlyList<Extractor> Extractors);

/// <summary>A column that only the target has, and the value that says where a row came from.</summary>
public readonly record struct OriginColumn(string Column, string Value);

/// <summary>
/// Names the target of a source's table or database. A rule with a table pattern beats one without, and every method throws
/// <see cref="AmbiguousRouteException"/> for a name that two rules of one level match. Safe for many threads.
/// </summary>
public sealed class Router
{
    private readonly RuleSet _rules;
    private readonly Memo<TableName, RouteRule?> _chosen;

    internal Router(RuleSet rules)
    {
        _rules = rules;
        _chosen = new(Choose);
    }

    public TableName Route(TableName source) =>
        _chosen[source] is { } rule
            ? new TableName(rule.TargetSchema, source.IsDatabase ? "" : rule.TargetTable ?? source.Name)
            : source;

    /// <summary>Whether a rule's <c>target-table</c> names the target, which then does not follow the source's name.</summary>
    public bool RoutesToNamedTable(TableName source) => !source.IsDatabase && _chosen[source]?.TargetTable is not null;

    /// <summary>The values of <c>extract-table</c>, <c>extract-schema</c> and <c>extract-source</c>, in that order.</summary>
    public IReadOnlyList<OriginColumn> OriginColumns(TableName source) =>
    [
        .. (_chosen[source]?.Extractors ?? []).Select(extractor => new OriginColumn(
            extractor.Column,
            extractor.Regex.Capture(extractor.Part switch
            {
                NamePart.Table => source.Name,
                NamePart.Schema => source.Schema,
                _ => _rules.SourceId,
            }) ?? "")),
    ];

    private RouteRule? Choose(TableName source)
    {
        var matching = _rules.Routes.Where(rule => rule.Tables.Matches(source, _rules.CaseSensitive))
            .ToLookup(rule => rule.Tables.Table is not null);
        return matching[!source.IsDatabase && matching.Contains(true)].ToList() switch
        {
            [] => null,
            [var rule] => rule,
            var rules => throw new AmbiguousRouteException(
                $"{source} matches the routes {string.Join(" and ", rules.Select(rule => $"'{rule.Name}'"))}. "
                + "Narrow their patterns so that one matches."),
        };
    }
}
