namespace BinlogBus.Schema;

public enum TargetKind { TiDb, MySql, MariaDb }

/// <summary>What one target server can take.</summary>
/// <param name="kind">Which server it is.</param>
/// <param name="version">Its own version: 8.5.0 for <c>8.0.11-TiDB-v8.5.0</c>.</param>
/// <param name="collations">The names of all its collations.</param>
public sealed class TargetDialect(TargetKind kind, Version version, IEnumerable<string> collations)
{
    private readonly HashSet<string> _collations = [.. collations.Select(NormalName)];

    public TargetKind Kind => kind;

    public Version Version => version;

    public string Name => kind switch { TargetKind.TiDb => "TiDB", TargetKind.MySql => "MySQL", _ => "MariaDB" };

    public bool HasCollation(string collation) => _collations.Contains(collation);

    private static string NormalName(string collation) =>
        collation.StartsWith("utf8_", StringComparison.Ordinal) ? $"utf8mb3{collation[4..]}" : collation;
}
