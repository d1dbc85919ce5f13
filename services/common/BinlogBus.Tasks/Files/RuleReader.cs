using System.Globalization;
using BinlogBus.Tasks.Expressions;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Files;

/// <summary>Reads one file's routes, filters, lists and mappings.</summary>
internal sealed class RuleReader(Findings findings)
{
    private const int MaxRegexes = 500;

    // Stands in for a pattern that is faulty, so that the rest of the file is still checked.
    private static readonly NamePattern Faulty = NamePattern.Parse("*");

    private readonly HashSet<string> _regexes = [];

    public RouteRule Route(string name, Section section)
    {
        Extractor?[] extractors = [Extract(section, "table"), Extract(section, "schema"), Extract(section, "source")];
        var rule = new RouteRule(
            name,
            Tables(section),
            Names.Identifier(section, "target-schema", "the database that the tables go to")!,
            Names.Identifier(section, "target-table"),
            [.. extractors.OfType<Extractor>()]);
        if (rule.Extractors.DistinctBy(extractor => extractor.Column, StringComparer.OrdinalIgnoreCase)
            .Count() < rule.Extractors.Count)
        {
            section.Fault(
                "extract-table", $"Route {Findings.Quote(name)} extracts two values into one column. Give each its own.");
        }

        return rule;
    }

    public EventRule Filter(string name, Section section)
    {
        section.Required("action", "Ignore, Do or Error");
        var action = section.Choice(
            "action", ("Ignore", EventAction.Ignore), ("Do", EventAction.Apply), ("Error", EventAction.Error));
        var events = section.Texts("events").Select(Event).ToList();
        var patterns = section.Texts("sql-pattern").Select(pattern => Regex(pattern.Text, pattern.Line)).OfType<SafeRegex>()
            .ToList();
        if (events.Count == 0 && action == EventAction.Apply)
        {
            section.Warn(
                "action",
                $"Filter {Findings.Quote(name)} drops every row and statement of its tables: 'Do' lets only its 'events' pass.");
        }
        else if (events.Count == 0 && !section.IsSet("sql-pattern"))
        {
            section.Warn("action", $"Filter {Findings.Quote(name)} has no effect: it has no 'events' and no 'sql-pattern'.");
        }

        return new EventRule(name, Tables(section), events, patterns, action ?? EventAction.Error);
    }

    public ExpressionRule Expression(string name, Section section)
    {
        var rule = new ExpressionRule(
            name, section.Required("schema", "the source's database"), section.Required("table", "the source's table"))
        {
            Insert = Condition(section, "insert-value-expr"),
            UpdateOld = Condition(section, "update-old-value-expr"),
            UpdateNew = Condition(section, "update-new-value-expr"),
            Delete = Condition(section, "delete-value-expr"),
        };
        if (!section.Keys.Any(key => key.EndsWith("-expr", StringComparison.Ordinal)))
        {
            section.Warn("table", $"Expression filter {Findings.Quote(name)} has no effect: it has no expression.");
        }

        return rule;
    }

    public MappingRule Mapping(string name, Section section)
    {
        section.Ignore("tables are made from the source's definition", "create-table-query");
        section.Required("expression", "\"partition id\"");
        section.Choice("expression", ("partition id", true));
        var column = section.Required("target-column", "the column whose values are mapped");
        if (section.Text("source-column") is { } source && !source.Equals(column, StringComparison.OrdinalIgnoreCase))
        {
            section.Fault("source-column", "'source-column' and 'target-column' must be the same: a value is mapped in place.");
        }

        var arguments = section.Texts("arguments").Select(argument => argument.IsNull ? "" : argument.Text).ToList();
        if (arguments.Count is not (3 or 4))
        {
            section.Fault(
                "arguments", "'arguments' must be [instance id, schema prefix, table prefix], with an optional separator.");
        }

        arguments.AddRange(["", "", "", ""]);
        int? instance = int.TryParse(arguments[0], NumberStyles.None, CultureInfo.InvariantCulture, out var id) && id < 16
            ? id
            : null;
        if (instance is null && arguments[0].Length > 0)
        {
            section.Fault("arguments", "The instance id must be from 0 to 15, or \"\" for none.");
        }

        return new MappingRule(name, Tables(section), column, instance, arguments[1], arguments[2], arguments[3]);
    }

    public AllowList AllowList(Section section)
    {
        TablePattern Table(Section item) => new(RequiredPattern(item, "db-name"), RequiredPattern(item, "tbl-name"));
        List<NamePattern> Databases(string key) =>
            [.. section.Texts(key).Select(item => Pattern(item.IsNull ? "" : item.Text, item.Line))];

        var list = new AllowList(
            Databases("do-dbs"), Databases("ignore-dbs"), section.Children("do-tables", Table),
            section.Children("ignore-tables", Table));
        if (list.DoDatabases.Count > 0) section.Ignore("as in DM, 'do-dbs' alone decides when both are set", "ignore-dbs");
        if (list.DoTables.Count > 0) section.Ignore("as in DM, 'do-tables' alone decides when both are set", "ignore-tables");
        return list;
    }

    public OnlineDdlRules OnlineDdl(Section file)
    {
        var underOldName = file.Choice("online-ddl-scheme", ("gh-ost", true), ("pt", true));
        var enabled = file.Flag("online-ddl") ?? true;
        return new OnlineDdlRules(
            underOldName ?? enabled, TableRules(file, "shadow-table-rules"), TableRules(file, "trash-table-rules"));
    }

    private List<SafeRegex> TableRules(Section file, string key)
    {
        List<SafeRegex> rules = [];
        foreach (var item in file.Texts(key))
        {
            var anchored = $"{(item.Text.StartsWith('^') ? "" : "^")}{item.Text}{(item.Text.EndsWith('$') ? "" : "$")}";
            if (Regex(anchored, item.Line) is not { } regex) continue;
            if (regex.GroupCount != 1)
            {
                findings.Fault(item.Line, $"A rule in '{key}' needs exactly one (group), around the real table's name.");
            }

            rules.Add(regex);
        }

        return rules;
    }

    private Extractor? Extract(Section route, string part) => route.Child($"extract-{part}", section =>
    {
        var key = $"{part}-regexp";
        var text = section.Required(key, "a regular expression with a (group) around the part to keep");
        var column = Names.Identifier(section, "target-column", "the target's column for the value")!;
        if (text.Length == 0 || Regex(text, section.LineOf(key)) is not { } regex) return null;
        if (regex.GroupCount == 0) section.Warn(key, $"'{key}' has no (group), so its value is always empty.");
        return new Extractor(Enum.Parse<NamePart>(part, ignoreCase: true), regex, column);
    });

    private string Event(YamlScalar item)
    {
        if (EventNames.Normalize(item.Text) is { } name) return name;
        findings.Fault(
            item.Line,
            $"There is no event {Findings.Quote(item.Text)}. The nearest is '{Spelling.Nearest(item.Text, EventNames.Known)}'.");
        return item.Text;
    }

    private Expression? Condition(Section section, string key) =>
        section.Text(key) is { } text
            ? Try(section.LineOf(key), $"'{key}' cannot be used", () => ExpressionParser.Parse(text))
            : null;

    private TablePattern Tables(Section section) => new(
        RequiredPattern(section, "schema-pattern"),
        section.Text("table-pattern") is { } table ? Pattern(table, section.LineOf("table-pattern")) : null);

    private NamePattern RequiredPattern(Section section, string key) =>
        section.Required(key, "a name or a pattern, such as \"shop_*\"") is { Length: > 0 } text
            ? Pattern(text, section.LineOf(key))
            : Faulty;

    private NamePattern Pattern(string text, int line)
    {
        if (text.StartsWith('~')) CountRegex(text[1..], line);
        return Try(line, $"{Findings.Quote(text)} is not a valid pattern", () => NamePattern.Parse(text)) ?? Faulty;
    }

    private SafeRegex? Regex(string text, int line)
    {
        CountRegex(text, line);
        return Try(line, $"{Findings.Quote(text)} is not a valid regular expression", () => SafeRegex.Parse(text));
    }

    private void CountRegex(string text, int line)
    {
        if (_regexes.Add(text) && _regexes.Count > MaxRegexes)
        {
            throw findings.Fatal(
                line, $"The file has more than {MaxRegexes} regular expressions. Use wildcards, or join some with |.");
        }
    }

    private T? Try<T>(int line, string lead, Func<T> parse)
        where T : class
    {
        try
        {
            return parse();
        }
        catch (FormatException e)
        {
            findings.Fault(line, $"{lead}: {e.Message}");
            return null;
        }
    }
}
