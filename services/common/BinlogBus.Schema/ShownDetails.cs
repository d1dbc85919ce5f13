using System.Globalization;
using System.Text;

namespace BinlogBus.Schema;

/// <summary>
/// Mends what SHOW CREATE TABLE garbles on MySQL and MariaDB: the later digits of a FLOAT's default, and four-byte characters in
/// defaults and in the members of ENUM and SET. It needs only SELECT, and reads no row.
/// </summary>
/// <param name="query">Runs a statement on the table's server, and gives its rows as text.</param>
public sealed class ShownDetails(TableName name, ServerTraits server, Func<string, Task<List<string?[]>>> query)
{
    // One row of NULLs that has the table's column types.
    private string NoRow => $"(SELECT 1) one LEFT JOIN {name.Quoted} t ON FALSE";

    /// <summary>The columns with a question mark in a member that this server gives no way to check.</summary>
    public static IEnumerable<Column> Unknowable(Table shown, ServerTraits server) =>
        server.Flavor == SqlFlavor.TiDb || HasRecursion(server) ? [] : shown.Columns.Where(HasDoubtfulMember);

    /// <exception cref="DdlException">The server's answer does not fit what it showed.</exception>
    public async Task<Table> MendAsync(Table shown)
    {
        if (server.Flavor == SqlFlavor.TiDb || !shown.Columns.Any(column => HasDoubtfulMember(column) || HasDoubtfulDefault(column)))
            return shown;
        List<Column> columns = [];
        foreach (var column in shown.Columns)
        {
            columns.Add(column with
            {
                Type = HasDoubtfulMember(column) && HasRecursion(server) ? await ReadMembersAsync(column) : column.Type,
                Default = HasDoubtfulDefault(column) ? await ReadDefaultAsync(column) : column.Default,
            });
        }

        return shown with { Columns = [.. columns] };
    }

    private static bool HasRecursion(ServerTraits server) => server.IsMariaDb ? server.IsAtLeast(10, 2, 2) : server.IsAtLeast(8);

    private static bool IsDoubtful(string text, ColumnType type) =>
        text.Contains('?', StringComparison.Ordinal) && Charsets.MaxBytesPerCharacter(type.Charset) == 4;

    private static bool HasDoubtfulMember(Column column) => column.Type.Members.Any(member => IsDoubtful(member, column.Type));

    private static bool HasDoubtfulDefault(Column column) => column.Default is { Kind: DefaultKind.Literal, Text: var text }
        && (column.Type is { Kind: TypeKind.Float, Scale: null } ? text != "0" : IsDoubtful(text, column.Type));

    // Hex digits mean the same in any session's character set.
    private static string Hex(string text) => $"HEX(CONVERT({text} USING utf8mb4))";

    private static string Unhex(string hex) => Encoding.UTF8.GetString(Convert.FromHexString(hex));

    private static string AsShown(string text) => string.Concat(text.EnumerateRunes().Select(rune => rune.IsBmp ? $"{rune}" : "?"));

    // A recursive query's column keeps the type of its first row, so a number that is put into it becomes that member.
    private async Task<ColumnType> ReadMembersAsync(Column column)
    {
        var members = column.Type.Members.ToArray();
        var places = Enumerable.Range(0, members.Length).Where(i => IsDoubtful(members[i], column.Type)).ToList();
        var numbers = places.Select(i => string.Create(
            CultureInfo.InvariantCulture, $"SELECT {i} place, {(column.Type.Kind == TypeKind.Set ? 1UL << i : (ulong)i + 1)} number"));
        var rows = await query($"""
            WITH RECURSIVE binlogbus_members (place, label) AS (
                SELECT -99999, t.{SqlText.Identifier(column.Name)} FROM {NoRow}
                UNION ALL
                SELECT wanted.place, CAST(wanted.number AS UNSIGNED)
                FROM binlogbus_members seed, ({string.Join(" UNION ALL ", numbers)}) wanted WHERE seed.place < 0)
            SELECT {Hex("label")} FROM binlogbus_members WHERE place >= 0 ORDER BY place
            """);
        var told = rows.ConvertAll(row => Unhex(row[0] ?? ""));
        if (!told.Select(AsShown).SequenceEqual(places.Select(i => AsShown(members[i]))))
            throw new DdlException($"The server does not tell which characters the question marks in column {column.Name} stand for.");
        foreach (var (place, member) in places.Zip(told)) members[place] = member;
        return column.Type with { Members = [.. members] };
    }

    // DEFAULT() needs a row, and the LIMIT makes the server copy the row of NULLs with the column's default.
    private async Task<ColumnDefault> ReadDefaultAsync(Column column)
    {
        var (quoted, shown) = (SqlText.Identifier(column.Name), column.Default!);
        if (await HasExpressionDefaultAsync(column)) return shown;
        var value = column.Type.HasCharset ? Hex($"DEFAULT({quoted})") : $"DEFAULT({quoted}) + 0e0";
        if (await query($"SELECT {value} FROM (SELECT t.{quoted} FROM {NoRow} LIMIT 1) copied") is not [[{ } exact]]) return shown;

        // No server documents this, so an answer counts only if it would be shown as the default was.
        if (column.Type.HasCharset) return AsShown(Unhex(exact)) == AsShown(shown.Text) ? shown with { Text = Unhex(exact) } : shown;
        var number = (float)double.Parse(exact, CultureInfo.InvariantCulture);
        var rounded = (float)double.Parse(shown.Text, CultureInfo.InvariantCulture);
        return number != rounded && Math.Abs(number - rounded) <= 1e-5 * Math.Abs(rounded)
            ? shown with { Text = Tracking.Defaults.Shortest(number) }
            : shown;
    }

    // To MySQL, DEFAULT ('a') is an expression. It is shown as it was written, and DEFAULT() refuses it.
    private async Task<bool> HasExpressionDefaultAsync(Column column) => !server.IsMariaDb && server.IsAtLeast(8, 0, 13) && await query($"""
        SELECT 'yes' FROM information_schema.columns
        WHERE table_schema = {SqlText.Literal(name.Schema)} AND table_name = {SqlText.Literal(name.Name)}
            AND column_name = {SqlText.Literal(column.Name)} AND extra LIKE '%DEFAULT_GENERATED%'
        """) is [_, ..];
}
