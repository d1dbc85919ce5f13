using System.Text.RegularExpressions;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Checks;

/// <summary>What <c>SHOW GRANTS</c> says that an account may do. The servers include the roles that are active.</summary>
internal sealed partial class Grants(IEnumerable<string> lines)
{
    private readonly List<Grant> _grants = [.. lines.Select(line => GrantLine().Match(line)).Where(match => match.Success)
        .Select(Read)];

    /// <summary>Whether the account has the privilege on a table, on a whole database, or with no object on the server.</summary>
    public bool Allows(string privilege, TableName? on = null)
    {
        // Every account has at least USAGE. With no line at all, the server checks no privileges or words them otherwise.
        if (_grants.Count == 0) return true;
        var relevant = _grants.Where(grant => grant.Privileges.Contains(privilege) || grant.Privileges.Contains("ALL PRIVILEGES"))
            .ToList();
        return relevant.Any(grant => !grant.Revokes && grant.Schema is not null && Covers(grant, on))
            || (relevant.Any(grant => grant.Schema is null) && !relevant.Any(grant => grant.Revokes && Covers(grant, on)));
    }

    private static bool Covers(Grant grant, TableName? on) => on is { } name && grant.Schema is not null
        && grant.Schema.IsMatch(name.Schema)
        && (grant.Table is null || grant.Table.Equals(name.Name, StringComparison.OrdinalIgnoreCase));

    private static Grant Read(Match match)
    {
        static string? Name(Group group) =>
            group.Value == "*"
                ? null
                : group.Value[0] == '`' ? group.Value[1..^1].Replace("``", "`", StringComparison.Ordinal) : group.Value;

        var (schema, table) = (Name(match.Groups["schema"]), Name(match.Groups["table"]));
        var revokes = match.Value.StartsWith("REVOKE", StringComparison.Ordinal);

        // Only in a grant on a whole database is the name a LIKE pattern.
        var pattern = schema is null
            ? null
            : table is not null || revokes ? Regex.Escape(schema) : PatternPiece().Replace(schema, piece =>
            piece.Value switch { "%" => ".*", "_" => ".", var text => Regex.Escape(text[^1..]) });
        return new Grant(
            [.. match.Groups["privileges"].Value.Split(',', StringSplitOptions.TrimEntries)],
            pattern is null ? null : new Regex($"^{pattern}$", RegexOptions.IgnoreCase | RegexOptions.NonBacktracking),
            table,
            revokes);
    }

    [GeneratedRegex(
        @"^(?:GRANT|REVOKE) (?<privileges>.+?) ON "
        + @"(?<schema>\*|`(?:[^`]|``)+`|[\w$%]+)\.(?<table>\*|`(?:[^`]|``)+`|[\w$]+) (?:TO|FROM) ")]
    private static partial Regex GrantLine();

    [GeneratedRegex(@"\\?.")]
    private static partial Regex PatternPiece();

    private sealed record Grant(HashSet<string> Privileges, Regex? Schema, string? Table, bool Revokes);
}
