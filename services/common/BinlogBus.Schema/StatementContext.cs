using System.Collections.Immutable;

namespace BinlogBus.Schema;

/// <summary>The bits of <c>sql_mode</c> that change what DDL means, as a binlog numbers them.</summary>
public static class SqlModes
{
    public const ulong RealAsFloat = 1;
    public const ulong PipesAsConcat = 1 << 1;
    public const ulong AnsiQuotes = 1 << 2;
    public const ulong Oracle = 1 << 9;
    public const ulong MsSql = 1 << 10;
    public const ulong MaxDb = 1 << 12;
    public const ulong NoBackslashEscapes = 1 << 20;
    public const ulong HighNotPrecedence = 1 << 29;
    public const ulong MySqlTimeTruncateFractional = 1UL << 32;
    public const ulong MariaDbEmptyStringIsNull = 1UL << 32;
    public const ulong MariaDbTimeRoundFractional = 1UL << 34;
}

/// <summary>The session that a statement ran in. What is left null is the server's own default.</summary>
public sealed record StatementContext(ServerTraits Server)
{
    /// <summary>The default database, or empty.</summary>
    public string Database { get; init; } = "";

    public ulong SqlMode { get; init; }

    /// <summary>The character set of the statement's bytes.</summary>
    public string ClientCharset { get; init; } = "utf8mb4";

    /// <summary><c>collation_server</c>, which new databases inherit.</summary>
    public string? ServerCollation { get; init; }

    /// <summary>
    /// The collation to assume for a database that the catalog lacks. With none, a table that inherits from such a
    /// database is a fault, since a wrong guess would garble its text.
    /// </summary>
    public string? AssumedDatabaseCollation { get; init; }

    /// <summary>MySQL's <c>default_collation_for_utf8mb4</c>.</summary>
    public string? Utf8mb4Collation { get; init; }

    /// <summary>MariaDB's <c>character_set_collations</c>: the default collation of each character set that it lists.</summary>
    public ImmutableDictionary<string, string>? CharsetCollations { get; init; }

    /// <summary><c>time_zone</c>: an offset such as <c>+08:00</c>, a name such as <c>Europe/Oslo</c>, or <c>SYSTEM</c>.</summary>
    public string TimeZone { get; init; } = "+00:00";

    /// <summary>What <c>SYSTEM</c> stands for, as an offset or a name.</summary>
    public string? SystemTimeZone { get; init; }

    /// <summary>When the statement began.</summary>
    public long UnixMicroseconds { get; init; }

    public bool? ExplicitDefaultsForTimestamp { get; init; }

    /// <summary><c>lower_case_table_names</c> is 1 or 2: names of tables and databases are put in lower case.</summary>
    public bool LowerCaseNames { get; init; }

    /// <summary>The event's thread id. A temporary table hides a real one from its own connection only.</summary>
    public ulong ConnectionId { get; init; }

    internal bool IsMariaDb => Server.IsMariaDb;

    internal bool IsOracle => IsMariaDb && Has(SqlModes.Oracle);

    internal bool HasExplicitTimestamps =>
        ExplicitDefaultsForTimestamp
            ?? (IsMariaDb ? Server.IsAtLeast(10, 10) : Server.Flavor == SqlFlavor.TiDb || Server.IsAtLeast(8));

    internal bool Has(ulong mode) => (SqlMode & mode) != 0;

    internal string DefaultCollationOf(string charset) => Charsets.Normalize(
        (charset == "utf8mb4" ? Utf8mb4Collation : null)
        ?? CharsetCollations?.GetValueOrDefault(charset)
        ?? Charsets.DefaultCollation(charset, CharsetCollations is null ? Server : new(SqlFlavor.MariaDb, new(10, 11))));
}
