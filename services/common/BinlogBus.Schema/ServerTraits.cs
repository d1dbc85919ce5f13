using System.Text.RegularExpressions;

namespace BinlogBus.Schema;

public enum SqlFlavor { MySql, MariaDb, TiDb }

/// <summary>The server that wrote some SQL. For TiDB the version is TiDB's own, such as 8.5.0.</summary>
public sealed partial record ServerTraits(SqlFlavor Flavor, Version Version)
{
    public bool IsMariaDb => Flavor == SqlFlavor.MariaDb;

    /// <summary>By default its binlog has the rows that a foreign key's cascade changes.</summary>
    public bool LogsCascades => Flavor == SqlFlavor.MySql && IsAtLeast(9, 6);

    /// <summary>Reads what <c>VERSION()</c>, a handshake or a binlog's header says.</summary>
    public static ServerTraits Parse(string version)
    {
        var tiDb = version.IndexOf("TiDB", StringComparison.OrdinalIgnoreCase);
        var mariaDb = version.Contains("MariaDB", StringComparison.OrdinalIgnoreCase);

        // MariaDB's handshake puts a false version first, for old clients.
        var start = tiDb >= 0 ? tiDb : mariaDb && version.StartsWith("5.5.5-", StringComparison.Ordinal) ? 6 : 0;
        var number = Number().Match(version, start) is { Success: true } own ? own : Number().Match(version);
        if (!number.Success) throw new FormatException($"'{version}' is not a server version.");
        var parsed = Version.Parse(number.Value);
        return new(tiDb >= 0 ? SqlFlavor.TiDb : mariaDb || parsed.Major is 10 or 11
            ? SqlFlavor.MariaDb
            : SqlFlavor.MySql, parsed);
    }

    public bool IsAtLeast(int major, int minor = 0, int patch = 0) => Id >= (major * 10000) + (minor * 100) + patch;

    /// <summary>The version as version comments write it: 80034.</summary>
    internal int Id => (Version.Major * 10000) + (Version.Minor * 100) + Math.Max(Version.Build, 0);

    [GeneratedRegex(@"[0-9]{1,4}\.[0-9]{1,4}\.[0-9]{1,4}")]
    private static partial Regex Number();
}
