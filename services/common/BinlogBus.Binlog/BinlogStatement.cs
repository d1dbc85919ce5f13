using System.Collections.Immutable;
using System.Collections.ObjectModel;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>A logged statement and its session. Collations are the server's ids, and 0 where it logged none.</summary>
/// <param name="Text">In the character set of <see cref="ClientCollation"/>.</param>
/// <param name="Database">The session's default database, or empty.</param>
/// <param name="Server">The server that wrote the binlog file.</param>
public sealed record BinlogStatement(ReadOnlyMemory<byte> Text, string Database, ServerTraits Server)
{
    /// <summary>Tells whose temporary tables the statement sees.</summary>
    public uint ConnectionId { get; init; }

    public ulong SqlMode { get; init; }

    /// <summary>The session's option bits, such as the one for <c>foreign_key_checks = 0</c>.</summary>
    internal uint Flags2 { get; init; }

    public int ClientCollation { get; init; }

    internal int ConnectionCollation { get; init; }

    public int ServerCollation { get; init; }

    public int DatabaseCollation { get; init; }

    /// <summary>MySQL's <c>default_collation_for_utf8mb4</c>.</summary>
    public int Utf8mb4Collation { get; init; }

    /// <summary>MariaDB's <c>character_set_collations</c>: from a character set's usual collation to the session's.</summary>
    public IReadOnlyDictionary<int, int> CharsetCollations { get; init; } = ReadOnlyDictionary<int, int>.Empty;

    /// <summary><c>+08:00</c>, a zone's name or <c>SYSTEM</c>. Null if the statement did not use it.</summary>
    public string? TimeZone { get; init; }

    /// <summary>When the statement began. The fraction is logged only if the statement used it.</summary>
    public long UnixMicroseconds { get; init; }

    /// <summary>Null if the server did not log it.</summary>
    public bool? ExplicitDefaultsForTimestamp { get; init; }

    /// <summary>Not 0 if the statement failed on the source after it had changed something.</summary>
    public int ErrorCode { get; init; }

    /// <summary>The session as a <see cref="Catalog"/> takes it. What only the server's settings tell is left to the caller.</summary>
    public StatementContext ToContext() => new(Server)
    {
        Database = Database,
        ConnectionId = ConnectionId,
        SqlMode = SqlMode,
        ClientCharset = CharsetOf(ClientCollation) ?? "utf8mb4",
        ServerCollation = Charsets.CollationName(ServerCollation),
        Utf8mb4Collation = Charsets.CollationName(Utf8mb4Collation),
        CharsetCollations = CharsetCollations.Count == 0 ? null : CharsetCollations.Values
            .Select(Charsets.CollationName)
            .OfType<string>()
            .DistinctBy(Charsets.CharsetOf)
            .ToImmutableDictionary(Charsets.CharsetOf),
        TimeZone = TimeZone ?? "+00:00",
        UnixMicroseconds = UnixMicroseconds,
        ExplicitDefaultsForTimestamp = ExplicitDefaultsForTimestamp,
    };

    private static string? CharsetOf(int collation) => Charsets.CollationName(collation) is { } name ? Charsets.CharsetOf(name) : null;
}
