using BinlogBus.Schema.Dialects;

namespace BinlogBus.Schema;

/// <summary>What one target server can take.</summary>
/// <param name="server">Which server it is.</param>
/// <param name="collations">The names of all its collations.</param>
public sealed class TargetDialect(ServerTraits server, IEnumerable<string> collations)
{
    private readonly HashSet<string> _collations = [.. collations.Select(Charsets.Normalize)];

    /// <summary>Lists a server's collations. MariaDB 10.10 and later give full names only in the last column.</summary>
    public static string CollationsQuery(ServerTraits server) => server.IsMariaDb && server.IsAtLeast(10, 10)
        ? "SELECT full_collation_name FROM information_schema.collation_character_set_applicability"
        : "SELECT collation_name FROM information_schema.collations";

    public ServerTraits Server => server;

    public string Name => server.Flavor switch { SqlFlavor.TiDb => "TiDB", SqlFlavor.MySql => "MySQL", _ => "MariaDB" };

    public bool IsTiDb => server.Flavor == SqlFlavor.TiDb;

    public bool IsMariaDb => server.IsMariaDb;

    internal bool HasCollation(string collation) => _collations.Contains(collation);

    /// <summary>The table as this target would hold it, with all that is mapped, left out or in the way.</summary>
    public MappedTable Map(Table table) => new TableMapper(this, table).Map();

    /// <summary>
    /// Likewise for a merged table, where the rows of some shards take the defaults of these NOT NULL columns. One whose
    /// default the target cannot hold takes NULL in its place.
    /// </summary>
    public MappedTable Map(Table table, ValueList<string> standIns)
    {
        var mapped = Map(table);
        var loose = mapped.Table.Columns.Where(column => column.Default is null && standIns.Contains(column.Name)).ToList();
        return mapped with
        {
            Table = mapped.Table with
            {
                Columns = [.. mapped.Table.Columns.Select(column =>
                    loose.Contains(column) ? column with { Nullable = true } : column)],
            },
            Notices = [.. mapped.Notices,
                .. loose.Select(column => $"Column {column.Name} on {Name}: it allows NULL while a shard lacks it.")],
        };
    }

    /// <summary>The default collation that stands for a source database's or table's.</summary>
    internal string MapCollation(string collation) => CollationMapper.Map(this, collation, inKey: false);

    internal bool IsMySqlSince(int major, int minor = 0, int patch = 0) =>
        server.Flavor == SqlFlavor.MySql && server.IsAtLeast(major, minor, patch);

    internal bool IsMariaDbSince(int major, int minor) => IsMariaDb && server.IsAtLeast(major, minor);
}

/// <summary>A source table in a target's terms.</summary>
/// <param name="Table">It has the source's columns, in their order.</param>
/// <param name="Notices">What was mapped or left out.</param>
/// <param name="Obstacles">Why the target cannot hold the table at all.</param>
public sealed record MappedTable(Table Table, ValueList<string> Notices, ValueList<string> Obstacles);
