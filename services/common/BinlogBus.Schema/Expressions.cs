using System.Collections.Frozen;
using System.Text.RegularExpressions;

namespace BinlogBus.Schema;

/// <summary>
/// Questions about SQL text in normal form: the model's expressions and partitioning methods. In that form every column is
/// in backticks, strings are as <see cref="SqlText.Literal"/> writes them, and every function has its parentheses.
/// </summary>
public static partial class Expressions
{
    private static readonly FrozenSet<string> Varying = """
        benchmark connection_id curdate current_role current_timestamp current_user curtime database found_rows get_lock
        is_free_lock is_used_lock last_insert_id lastval load_file nextval rand random_bytes release_lock row_count rownum
        session_user setval sleep sys_guid sysdate system_user user utc_date utc_time utc_timestamp uuid uuid_short uuid_v4
        uuid_v7 version
        """.Split([' ', '\r', '\n'], StringSplitOptions.RemoveEmptyEntries).ToFrozenSet(StringComparer.OrdinalIgnoreCase);

    /// <summary>The columns that an expression uses, each once.</summary>
    public static IReadOnlyList<string> ColumnsOf(string expression) =>
        [.. Parts().Matches(expression).Select(ColumnIn).OfType<string>().Distinct(StringComparer.OrdinalIgnoreCase)];

    internal static bool Uses(string expression, string column) =>
        ColumnsOf(expression).Contains(column, StringComparer.OrdinalIgnoreCase);

    /// <summary>
    /// The expression with all its columns renamed at once. A column for which <paramref name="rename"/> gives null stays.
    /// </summary>
    public static string RenameColumns(string expression, Func<string, string?> rename) =>
        Parts().Replace(expression, part =>
            ColumnIn(part) is { } column ? SqlText.Identifier(rename(column) ?? column) : part.Value);

    /// <summary>
    /// Whether the same row always gives the same value: no clock, random number, sequence, session or variable.
    /// </summary>
    public static bool IsDeterministic(string expression) => !Parts().Matches(expression).Any(part =>
        part.Groups["varying"].Success || Varying.Contains(part.Groups["function"].Value));

    private static string? ColumnIn(Match part) =>
        part.Groups["column"] is { Success: true } column ? column.Value.Replace("``", "`", StringComparison.Ordinal) : null;

    [GeneratedRegex("""
        '(?>[^'\\]+|\\.|'')*'
        | (?<varying> `(?>[^`]+|``)*`\.`(?>[^`]+|``)*` | @ | \bunix_timestamp\(\) | \bnow\( )
        | `(?<column>(?>[^`]+|``)*)`
        | \b(?<function>(?>\w+))\(
        """, RegexOptions.IgnorePatternWhitespace | RegexOptions.Singleline | RegexOptions.IgnoreCase)]
    private static partial Regex Parts();
}
