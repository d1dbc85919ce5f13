using BinlogBus.Testing;
using MySqlConnector;

namespace BinlogBus.Schema.Tests.Tracking;

/// <summary>A database on a real server, and a catalog that is told each statement that the server takes.</summary>
internal sealed class ServerTwin : IAsyncDisposable
{
    private readonly TestSession _writer;
    private readonly TestSession _reader;
    private readonly Catalog _follower = new(_ => true);
    private StatementContext _context;
    private string _last = "";

    private ServerTwin(TestSession writer, TestSession reader, StatementContext context) =>
        (_writer, _reader, _context) = (writer, reader, context);

    public Catalog Catalog { get; } = new(_ => true);

    /// <summary>The statements that the server took.</summary>
    public List<string> History { get; } = [];

    public string Database => _context.Database;

    public static async Task<ServerTwin> OpenAsync(TestFlavor flavor)
    {
        var server = await TestServers.SharedAsync(flavor, TestRole.Target);
        var (writer, reader) = (await server.OpenSessionAsync(), await server.OpenSessionAsync());
        var settings = (await reader.QueryAsync("SET sql_mode = ''; SELECT VERSION(), @@collation_server"))[0];
        var context = new StatementContext(
            ServerTraits.Parse(settings[0]!))
        { Database = $"twin_{Guid.NewGuid():N}", ServerCollation = settings[1] };
        var twin = new ServerTwin(writer, reader, context);
        Assert.Null(await twin.RunAsync($"CREATE DATABASE {twin.Database}"));
        await writer.ExecuteAsync($"USE {twin.Database}");
        await twin.SetAsync("", 0, "+00:00", explicitTimestamps: true);
        return twin;
    }

    public async Task SetAsync(string sqlMode, ulong modeBits, string timeZone, bool explicitTimestamps)
    {
        await _writer.ExecuteAsync(
            $"SET sql_mode = '{sqlMode}', time_zone = '{timeZone}', explicit_defaults_for_timestamp = {explicitTimestamps}");
        _context = _context with { SqlMode = modeBits, TimeZone = timeZone, ExplicitDefaultsForTimestamp = explicitTimestamps };
    }

    /// <summary>The server's error, or null if it took the statement.</summary>
    public async Task<string?> RunAsync(string sql)
    {
        try
        {
            await _writer.ExecuteAsync(sql);
        }
        catch (MySqlException refusal) when (_writer.Connection.State == System.Data.ConnectionState.Open)
        {
            // MySQL remembers from a refused RENAME INDEX that the index is no longer a foreign key's own.
            if (sql.Contains("RENAME INDEX", StringComparison.Ordinal))
            {
                await _writer.ExecuteAsync($"FLUSH TABLES {string.Join(", ", Catalog.Tables.Select(table => table.Quoted))}");
            }

            return refusal.Message;
        }

        History.Add(sql);
        var outcome = Catalog.Apply(sql, _context);
        if (outcome is StatementOutcome.Changed changed) _follower.Apply(changed.Change);
        _last = outcome is StatementOutcome.Fault fault ? $"{sql}\n{fault.Message}" : sql;
        return null;
    }

    public async Task<string> ShowAsync(string table) =>
        (await _reader.QueryAsync($"SHOW CREATE TABLE {new TableName(Database, table).Quoted}"))[0][1]!;

    /// <summary>
    /// How the catalog's table differs from the server's, or null. After a difference the catalog is put right.
    /// </summary>
    public async Task<string?> DifferenceAsync(string table, bool askInformationSchema)
    {
        var name = new TableName(Database, table);
        var shown = Ddl.ParseCreateTable(await ShowAsync(table), _context.Server, Database);
        var tracked = Catalog.Find(name);
        var difference = tracked is null ? "no definition"
            : Compare("SHOW CREATE TABLE", [.. TableText.Lines(tracked)], [.. TableText.Lines(shown)])
            ?? (tracked != shown || tracked != _follower.Find(name) || tracked != tracked.ToMessage().ToModel()
                ? "equal text, unequal models"
                : null)
            ?? (askInformationSchema
                ? Compare("information_schema", [.. InformationSchema.Expected(tracked)],
                    await InformationSchema.ReadAsync(_reader, name))
                : null);
        if (difference is null) return null;
        Catalog.Set(name, shown);
        _follower.Set(name, shown);
        return $"{_last}\n{difference}\n";
    }

    public async ValueTask DisposeAsync()
    {
        await _reader.ExecuteAsync($"DROP DATABASE {Database}");
        await _writer.DisposeAsync();
        await _reader.DisposeAsync();
    }

    private static string? Compare(string witness, List<string> ours, List<string> theirs) => ours.SequenceEqual(theirs)
        ? null
        : $"  ours: {string.Join("; ", ours.Except(theirs).DefaultIfEmpty(string.Join("; ", ours)))}\n"
            + $"  {witness}: {string.Join("; ", theirs.Except(ours).DefaultIfEmpty(string.Join("; ", theirs)))}";
}
