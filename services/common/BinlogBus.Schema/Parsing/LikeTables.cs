using System.Collections.Concurrent;
using System.Text.RegularExpressions;

namespace BinlogBus.Schema.Parsing;

/// <summary>Most shards differ only in their name and their next id. They are parsed once, and share one definition.</summary>
internal static partial class LikeTables
{
    private const int MostKept = 256;
    private const int LongestKept = 32_768;

    private static readonly ConcurrentDictionary<(string Shape, ServerTraits Server, string Database), Table> Known = new();

    public static Table Parse(StatementText sql, ServerTraits server, string database, Func<Table> parse)
    {
        if (sql.Text.Length > LongestKept || Name().Match(sql.Text) is not { Success: true } name) return parse();
        var key = (NextId().Replace(sql.Text[name.Length..], ""), server, database);
        if (Known.TryGetValue(key, out var known)) return known;

        // A constraint with no name is named after its table.
        var table = parse();
        if (table.ForeignKeys.Count + table.Checks.Count > 0) return table;
        if (Known.Count >= MostKept) Known.Clear();
        return Known[key] = table;
    }

    [GeneratedRegex(@"\ACREATE TABLE `[^`]+` \(\n")]
    private static partial Regex Name();

    [GeneratedRegex(@" AUTO_INCREMENT=(?<=\n\) ENGINE=\w+ AUTO_INCREMENT=)[0-9]+")]
    private static partial Regex NextId();
}
