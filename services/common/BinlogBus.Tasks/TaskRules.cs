using BinlogBus.Schema;

namespace BinlogBus.Tasks;

/// <summary>The rules of one instance, as its file states them.</summary>
internal sealed record RuleSet(string SourceId, string MetaSchema, OnlineDdlRules OnlineDdl, TimeZoneInfo TimeZone)
{
    public bool CaseSensitive { get; init; }

    public AllowList List { get; init; } = AllowList.Everything;

    public IReadOnlyList<RouteRule> Routes { get; init; } = [];

    public IReadOnlyList<EventRule> Filters { get; init; } = [];

    public IReadOnlyList<ExpressionRule> Expressions { get; init; } = [];

    public IReadOnlyList<MappingRule> Mappings { get; init; } = [];

    public StringComparer Names => CaseSensitive ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase;
}

/// <summary>All that a task's rules say about one source's tables. Safe for many threads.</summary>
public sealed class TaskRules
{
    private readonly RuleSet _rules;

    internal TaskRules(RuleSet rules)
    {
        _rules = rules;
        Selection = new TableSelection(rules.List, rules.CaseSensitive, rules.MetaSchema, rules.OnlineDdl);
        Router = new Router(rules);
        Events = new EventFilters(rules.Filters, rules.CaseSensitive);
    }

    public TableSelection Selection { get; }

    public Router Router { get; }

    public EventFilters Events { get; }

    public OnlineDdlRules OnlineDdl => _rules.OnlineDdl;

    internal bool CaseSensitive => _rules.CaseSensitive;

    /// <summary>
    /// These rules with a source file's laid over them. As in DM, names are case-sensitive if either file says so, and a
    /// task's filter replaces a source's filter that has the same patterns.
    /// </summary>
    public TaskRules With(SourceSettings source)
    {
        var merged = _rules with { CaseSensitive = _rules.CaseSensitive || source.CaseSensitive };
        bool IsReplaced(EventRule filter) => _rules.Filters.Any(own =>
            merged.Names.Equals(own.Tables.Schema.Text, filter.Tables.Schema.Text)
            && merged.Names.Equals(own.Tables.Table?.Text, filter.Tables.Table?.Text));

        return new TaskRules(
            merged with { Filters = [.. _rules.Filters, .. source.Filters.Where(filter => !IsReplaced(filter))] });
    }

    /// <summary>Whether any expression filter is for this table.</summary>
    public bool FiltersRowsOf(TableName table) => ExpressionsFor(table).Any();

    /// <summary>The table's expression filters, compiled for one definition of it; null if it has none.</summary>
    /// <exception cref="RowFilterException">A filter names a column that the table lacks.</exception>
    public RowFilter? RowFilterFor(TableName table, Table definition) =>
        FiltersRowsOf(table) ? new RowFilter(table, definition, ExpressionsFor(table), _rules.TimeZone) : null;

    /// <summary>The table's column mapping, or null. A rule with a table pattern beats one without.</summary>
    /// <exception cref="ColumnMappingException">Two mappings match, or the table's name does not fit the one that does.</exception>
    public ColumnMapping? ColumnMappingFor(TableName table)
    {
        var matching = _rules.Mappings.Where(rule => rule.Tables.Matches(table, CaseSensitive))
            .ToLookup(rule => rule.Tables.Table is not null);
        return matching[matching.Contains(true)].ToList() switch
        {
            [] => null,
            [var rule] => new ColumnMapping(rule, table, CaseSensitive),
            var rules => throw new ColumnMappingException(
                $"{table} matches the column mappings {string.Join(" and ", rules.Select(rule => $"'{rule.Name}'"))}. "
                + "Narrow their patterns so that one matches."),
        };
    }

    /// <summary>Each route, filter and mapping under its file's key, and whether it matches any of the tables.</summary>
    public IReadOnlyList<(string Key, string Name, bool Matched)> Matches(IReadOnlyCollection<TableName> tables)
    {
        bool Matched(TablePattern pattern) => tables.Any(table => pattern.Matches(table, CaseSensitive));

        return
        [
            .. _rules.Routes.Select(rule => ("routes", rule.Name, Matched(rule.Tables))),
            .. _rules.Filters.Select(rule => ("filters", rule.Name, Matched(rule.Tables))),
            .. _rules.Mappings.Select(rule => ("column-mappings", rule.Name, Matched(rule.Tables))),
            .. _rules.Expressions.Select(rule => ("expression-filter", rule.Name, tables.Any(table => IsFor(rule, table)))),
        ];
    }

    private IEnumerable<ExpressionRule> ExpressionsFor(TableName table) => _rules.Expressions.Where(rule => IsFor(rule, table));

    private bool IsFor(ExpressionRule rule, TableName table) =>
        _rules.Names.Equals(rule.Schema, table.Schema) && _rules.Names.Equals(rule.Table, table.Name);
}
