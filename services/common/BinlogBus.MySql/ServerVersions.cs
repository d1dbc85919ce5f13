using System.Text.RegularExpressions;

namespace BinlogBus.MySql;

public enum ServerFlavor { MySql, MariaDb, TiDb }

public static partial class ServerVersions
{
    /// <summary>Reads what <c>VERSION()</c> gives. TiDB's version is its own, not that of the MySQL it imitates.</summary>
    public static (ServerFlavor Flavor, Version Version) Parse(string text)
    {
        var tidb = text.IndexOf("TiDB", StringComparison.OrdinalIgnoreCase);
        if (tidb >= 0) return (ServerFlavor.TiDb, FirstVersion(text[tidb..]));
        if (!text.Contains("MariaDB", StringComparison.OrdinalIgnoreCase)) return (ServerFlavor.MySql, FirstVersion(text));

        // MariaDB 10 greets as "5.5.5-10.x" so that old replicas accept it.
        return (ServerFlavor.MariaDb, FirstVersion(text.StartsWith("5.5.5-", StringComparison.Ordinal) ? text[6..] : text));
    }

    private static Version FirstVersion(string text) =>
        Version.TryParse(Numbers().Match(text).ValueSpan, out var version) ? version : new Version(0, 0, 0);

    [GeneratedRegex(@"[0-9]+\.[0-9]+\.[0-9]+")]
    private static partial Regex Numbers();
}
