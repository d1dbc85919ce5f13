using System.Collections.Concurrent;
using System.Text.RegularExpressions;

namespace BinlogBus.Schema.Parsing;

/// <summary>Most shards differ only in their name and their next id. They are parsed once, and share one definition.</summary>
internal static partial class LikeTables
{
    private const int MostKept = 256;
    private const int LongestKept = 32_768;

    private static readonly ConcurrentDictionary<(string Shape, ServerTraits Server), Table> Known = new();

    public static Table Parse(StatementText sql, ServerTraits server, Func<Table> parse)
    {
        if (sql.Text.Length > LongestKept || Name().Match(sql.Text) is not { Success: true } name) return parse();
        var key = (NextId().Replace(sql.Text[name.Length..], ""), server);
        if (Known.TryGetValue(key, out var known)) return known;

        var table = parse();
        if (DependsOnItsName(table)) return table;
        if (Known.Count >= MostKept) Known.Clear();
        return Known[key] = table;
    }

    // A parent or a sequence is in the table's database unless it says otherwise, and MySQL names a check after its table.
    private static bool DependsOnItsName(Table table) => table.ForeignKeys.Count > 0
        || table.Columns.Any(column => column.Default?.Text.Contains("`.`", StringComparison.Ordinal) == true)
        || table.Checks.Any(check => check.Name.Contains("_chk_", StringComparison.Ordinal));

    [GeneratedRegex(@"\ACREATE TABLE `[^`]+` \(\n")]
    private static partial Regex Name();

    [GeneratedRegex(@" AUTO_INCREMENT=(?<=\n\) ENGINE=\w+ AUTO_INCREMENT=)[0-9]+")]
    private static partial Regex NextId();
}
