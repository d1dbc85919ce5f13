using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>What a table's definition depends on besides the statement.</summary>
/// <param name="Context">The session.</param>
/// <param name="Name">The table, which constraints are named after.</param>
/// <param name="DatabaseCollation">Asked only when it is needed, since it may be unknown.</param>
/// <param name="FindTable">Gives the parent of a foreign key, if it is known.</param>
internal sealed record Surroundings(StatementContext Context, TableName Name, Func<string> DatabaseCollation, Func<TableName,
    Table?> FindTable)
{
    public bool IsMariaDb => Context.IsMariaDb;
}

internal static class Collations
{
    /// <summary>
    /// The collation that the clauses choose. <paramref name="inherited"/> stands in where they name no character set.
    /// </summary>
    public static string Resolve(CharsetSpec spec, Func<string> inherited, StatementContext context)
    {
        if (spec.IsEmpty || spec is { Charset: CharsetSpec.Default, Collation: null } && context.IsMariaDb) return inherited();

        // MariaDB's uca1400 collations may be named without their character set.
        var partial = spec.Collation is null or CharsetSpec.Default
            || spec.Collation.StartsWith("uca1400_", StringComparison.Ordinal);
        if (!partial) return Known(spec.Collation!);
        var charset = spec.Charset is null or CharsetSpec.Default ? Charsets.CharsetOf(inherited()) : spec.Charset;
        if (spec.Collation is not (null or CharsetSpec.Default)) return Known($"{charset}_{spec.Collation}");
        return Known(spec.Binary ? Charsets.BinaryCollation(charset) : context.DefaultCollationOf(charset));
    }

    private static string Known(string collation) => Charsets.IsKnown(Charsets.CharsetOf(collation))
        ? collation
        : throw new DdlException($"The character set of collation {collation} is not known.");
}

/// <summary>Names of columns, indexes, constraints and partitions ignore case.</summary>
internal static class Names
{
    public static StringComparer Comparer => StringComparer.OrdinalIgnoreCase;

    public static bool Same(string? left, string? right) => Comparer.Equals(left, right);

    public static DdlException Missing(string what, string name) => new($"The table has no {what} {name}.");

    public static void RefuseRepeats(string what, IEnumerable<string> names)
    {
        var seen = new HashSet<string>(Comparer);
        if (names.FirstOrDefault(name => !seen.Add(name)) is { } repeated)
        {
            throw new DdlException($"The table would have {what} {repeated} twice.");
        }
    }
}
