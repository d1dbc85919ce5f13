using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Capture.Baselines;

/// <summary>The tracked databases and base tables that a source has now.</summary>
internal sealed class LiveCatalog(Source source, SourceSession session, TableSelection selection, SourceHabits habits)
{
    private const int MaxConnections = 4;
    private const int TablesPerConnection = 100;

    private Dictionary<TableName, Table?> _tables = [];

    public Catalog Catalog { get; private set; } = new(selection.Tracks);

    /// <summary>
    /// Reads the definitions that are new or stale. False if tables came or went meanwhile: a listing takes no metadata
    /// lock, so it can catch a rename that is half done and not yet logged.
    /// </summary>
    public async Task<bool> RefreshAsync(IReadOnlyCollection<TableName> stale, CancellationToken cancellation)
    {
        var (databases, names) = await ListAsync(cancellation);
        foreach (var name in stale) _tables.Remove(name);
        _tables = _tables.Where(table => names.Contains(table.Key)).ToDictionary();
        await ReadDefinitionsAsync([.. names.Where(name => !_tables.ContainsKey(name))], cancellation);

        Catalog = new Catalog(selection.Tracks);
        databases.ForEach(Catalog.SetDatabase);
        foreach (var (name, definition) in _tables) Catalog.Set(name, definition);
        return (await ListAsync(cancellation)).Tables.SetEquals(_tables.Keys);
    }

    private async Task<(List<CatalogDatabase> Databases, HashSet<TableName> Tables)> ListAsync(CancellationToken cancellation)
    {
        var schemata = await session.Connection.QueryTextAsync(
            "SELECT schema_name, default_character_set_name, default_collation_name FROM information_schema.schemata", cancellation);
        var databases = schemata
            .Select(row => new CatalogDatabase
            {
                Name = habits.Normal(TableName.Database(row[0]!)).Schema,
                Charset = Charsets.Normalize(row[1] ?? ""),
                Collation = Charsets.Normalize(row[2] ?? ""),
            })
            .Where(database => selection.Tracks(database.Name))
            .ToList();

        var tables = new HashSet<TableName>();
        foreach (var database in databases)
        {
            try
            {
                var rows = await session.Connection.QueryTextAsync(
                    $"SHOW FULL TABLES FROM {SqlText.Identifier(database.Name)}", cancellation);
                tables.UnionWith(rows
                    .Where(row => row[1] is "BASE TABLE" or "SYSTEM VERSIONED")
                    .Select(row => habits.Normal(new TableName(database.Name, row[0]!))));
            }
            catch (ServerException error) when (error.Code == ServerErrors.UnknownDatabase)
            {
                // It has just been dropped, which the binlog will show.
            }
        }

        return (databases, tables);
    }

    private async Task ReadDefinitionsAsync(List<TableName> names, CancellationToken cancellation)
    {
        List<WireConnection> connections = [session.Connection];
        try
        {
            while (connections.Count < Math.Min(MaxConnections, names.Count / TablesPerConnection))
                connections.Add(await source.OpenSessionAsync(cancellation));
            await Workers.ShareAsync(connections, names, ReadDefinitionAsync, cancellation);
        }
        finally
        {
            foreach (var connection in connections.Skip(1)) await connection.DisposeAsync();
        }
    }

    private async Task ReadDefinitionAsync(WireConnection connection, TableName name, CancellationToken cancellation)
    {
        Table? definition = null;
        try
        {
            if (await LiveTables.ShowCreateAsync(connection, name, cancellation) is not { } text) return;
            definition = await LiveTables.ParseAsync(name, text, session.Server.Traits, connection, cancellation);
        }
        catch (ServerException error) when (error.Code is ServerErrors.UnknownTable or ServerErrors.UnknownDatabase
            or ServerErrors.UnknownColumn)
        {
            // DDL came in between, so the table is read again.
        }
        catch (CaptureException)
        {
            // It stays unknown, which troubles only those who want its rows: their copy or feed reports it.
        }
        catch (ServerException error) when (!ServerErrors.IsTransient(error) && !selection.Wants(name))
        {
            // A table that is damaged or may not be read need not stop a task that does not want it.
        }

        lock (_tables) _tables[name] = definition;
    }
}
