using System.Text.Json;
using System.Text.Json.Nodes;
using BinlogBus.Schema;

namespace BinlogBus.Tasks;

/// <summary>A block of <c>block-allow-list</c>.</summary>
internal sealed record AllowList(
    IReadOnlyList<NamePattern> DoDatabases,
    IReadOnlyList<NamePattern> IgnoreDatabases,
    IReadOnlyList<TablePattern> DoTables,
    IReadOnlyList<TablePattern> IgnoreTables)
{
    public static AllowList Everything { get; } = new([], [], [], []);
}

/// <summary>Which of a source's databases and tables a task replicates. Safe for many threads.</summary>
public sealed class TableSelection
{
    private const int FormatVersion = 1;

    private static readonly HashSet<string> SystemSchemas = new(StringComparer.OrdinalIgnoreCase)
    {
        "mysql", "sys", "information_schema", "performance_schema", "metrics_schema", "inspection_schema", "dm_heartbeat",
    };

    private readonly AllowList _list;
    private readonly bool _caseSensitive;
    private readonly string _metaSchema;
    private readonly Memo<TableName, bool> _wanted;

    internal TableSelection(AllowList list, bool caseSensitive, string metaSchema, OnlineDdlRules onlineDdl)
    {
        _list = list;
        _caseSensitive = caseSensitive;
        _metaSchema = metaSchema;
        OnlineDdl = onlineDdl;
        _wanted = new(name => name.IsDatabase ? AllowsDatabase(name.Schema) : Tracks(name.Schema) && AllowsTable(name));
    }

    internal OnlineDdlRules OnlineDdl { get; }

    /// <summary>Whether the table's rows, or the database itself, are replicated.</summary>
    public bool Wants(TableName name) => _wanted[name];

    /// <summary>Whether the database's definitions are followed, unwanted tables too: they may be renamed to wanted ones.</summary>
    public bool Tracks(string database) => _wanted[TableName.Database(database)];

    /// <summary>Text that is equal for equal selections.</summary>
    public string Serialize()
    {
        static JsonArray Texts(IEnumerable<string> texts) => [.. texts.Select(text => (JsonNode)text)];
        static JsonArray Tables(IEnumerable<TablePattern> tables) =>
            [.. tables.Select(table => (JsonNode)Texts([table.Schema.Text, table.Table!.Text]))];

        return new JsonObject
        {
            ["format-version"] = FormatVersion,
            ["case-sensitive"] = _caseSensitive,
            ["meta-schema"] = _metaSchema,
            ["do-dbs"] = Texts(_list.DoDatabases.Select(pattern => pattern.Text)),
            ["ignore-dbs"] = Texts(_list.IgnoreDatabases.Select(pattern => pattern.Text)),
            ["do-tables"] = Tables(_list.DoTables),
            ["ignore-tables"] = Tables(_list.IgnoreTables),
            ["online-ddl"] = OnlineDdl.Enabled,
            ["shadow-table-rules"] = Texts(OnlineDdl.ShadowRules.Select(rule => rule.Text)),
            ["trash-table-rules"] = Texts(OnlineDdl.TrashRules.Select(rule => rule.Text)),
        }.ToJsonString();
    }

    /// <exception cref="InvalidDataException">The text is damaged, or from a newer version.</exception>
    public static TableSelection Parse(string text)
    {
        try
        {
            using var document = JsonDocument.Parse(text);
            var root = document.RootElement;
            if (root.GetProperty("format-version").GetInt32() is > FormatVersion and var version)
            {
                throw new InvalidDataException(
                    $"A table selection has format {version}, and this BinlogBus knows {FormatVersion}. Upgrade it.");
            }

            List<T> Items<T>(string key, Func<JsonElement, T> read) => [.. root.GetProperty(key).EnumerateArray().Select(read)];
            static NamePattern Name(JsonElement item) => NamePattern.Parse(item.GetString() ?? "");
            static TablePattern Table(JsonElement item) => new(Name(item[0]), Name(item[1]));
            static SafeRegex Rule(JsonElement item) => SafeRegex.Parse(item.GetString() ?? "");

            return new TableSelection(
                new AllowList(
                    Items("do-dbs", Name), Items("ignore-dbs", Name), Items("do-tables", Table), Items("ignore-tables", Table)),
                root.GetProperty("case-sensitive").GetBoolean(),
                root.GetProperty("meta-schema").GetString() ?? "",
                new OnlineDdlRules(
                    root.GetProperty("online-ddl").GetBoolean(), Items("shadow-table-rules", Rule),
                    Items("trash-table-rules", Rule)));
        }
        catch (Exception e) when (e is JsonException or KeyNotFoundException or InvalidOperationException or FormatException
            or IndexOutOfRangeException)
        {
            throw new InvalidDataException($"A table selection is damaged: {e.Message}", e);
        }
    }

    private bool AllowsDatabase(string database)
    {
        if (SystemSchemas.Contains(database) || database.Equals(_metaSchema, StringComparison.OrdinalIgnoreCase)) return false;
        return _list.DoDatabases.Count > 0
            ? _list.DoDatabases.Any(pattern => pattern.Matches(database, _caseSensitive))
            : !_list.IgnoreDatabases.Any(pattern => pattern.Matches(database, _caseSensitive));
    }

    private bool AllowsTable(TableName table)
    {
        if (OnlineDdl.Classify(table).Kind != OnlineTableKind.Real) return false;
        return _list.DoTables.Count > 0
            ? _list.DoTables.Any(pattern => pattern.Matches(table, _caseSensitive))
            : !_list.IgnoreTables.Any(pattern => pattern.Matches(table, _caseSensitive));
    }
}
