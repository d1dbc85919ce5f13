using System.Data;
using System.Globalization;
using System.Text;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;
using MySqlConnector;

namespace BinlogBus.Coordinator.Execution;

/// <summary>A table as SHOW CREATE TABLE gives it. <paramref name="Name"/> is spelled as the server keeps it.</summary>
internal sealed record ShownTable(string Name, byte[] Definition)
{
    /// <summary>TiDB's names ignore case, so what it shows for one name may be the table of another.</summary>
    public bool IsNamesakeOf(TableName table, ServerTraits server) => server.Flavor == SqlFlavor.TiDb && Name != table.Name;
}

/// <summary>One connection to the target, set up for DDL.</summary>
internal sealed class TargetSession : IAsyncDisposable
{
    /// <summary>The server ends a session that is silent for this long, which frees the locks of a frozen coordinator.</summary>
    public const int SilenceSeconds = 10;

    private const string LenientMode = "ALLOW_INVALID_DATES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION";
    private const int UnknownVariable = 1193;
    private const int ReadOnlyVariable = 1238;
    private const int GlobalVariable = 1229;

    private readonly MySqlConnection _connection;
    private string _settings = "";
    private Task _running = Task.CompletedTask;

    private TargetSession(MySqlConnection connection)
    {
        _connection = connection;
        Server = ServerTraits.Parse(connection.ServerVersion);
    }

    public ServerTraits Server { get; }

    /// <summary>The session's state is not known, so it must not be used again.</summary>
    public bool Spoiled { get; set; }

    public static async Task<TargetSession> OpenAsync(
        ServerEndpoint endpoint, IEnumerable<string> setup, CancellationToken cancellation)
    {
        var session = new TargetSession(await SqlConnections.OpenAsync(endpoint, cancellation));
        try
        {
            foreach (var statement in setup) await session.ExecuteAsync(statement, cancellation);
            await session.ExecuteAsync(
                $"SET autocommit = 1, foreign_key_checks = 0, sql_safe_updates = 0, wait_timeout = {SilenceSeconds}",
                cancellation);
            foreach (var setting in OptionalSettings(session.Server)) await session.TrySetAsync(setting, cancellation);
            return session;
        }
        catch
        {
            await session.DisposeAsync();
            throw;
        }
    }

    /// <summary>Takes the time and the zone of a source's statement, or with none the present and UTC.</summary>
    public async Task AssumeAsync(StatementSession? source, bool lenient, CancellationToken cancellation)
    {
        var offset = TimeSpan.FromSeconds(source?.UtcOffsetSeconds ?? 0);
        var zone = (offset < TimeSpan.Zero ? "-" : "+") + offset.ToString(@"hh\:mm", CultureInfo.InvariantCulture);
        var time = ((source?.UnixUs ?? 0) / 1_000_000m).ToString(CultureInfo.InvariantCulture);
        var settings =
            $"SET time_zone = '{zone}', timestamp = {time}, sql_mode = '{(lenient ? "" : "STRICT_ALL_TABLES,")}{LenientMode}'";
        if (settings == _settings) return;
        _settings = "";
        await ExecuteAsync(settings, cancellation);
        _settings = settings;
    }

    /// <summary>Cancelling stops the wait and not the statement, which may have hours of work behind it.</summary>
    public Task ExecuteAsync(string sql, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        _running = SendAsync();
        return _running.WaitAsync(cancellation);

        async Task SendAsync()
        {
            await using var command = new MySqlCommand(sql, _connection);
            await command.ExecuteNonQueryAsync(CancellationToken.None);
        }
    }

    public async Task<List<string?[]>> QueryAsync(string sql, CancellationToken cancellation)
    {
        await using var command = new MySqlCommand(sql, _connection);
        await using var reader = await command.ExecuteReaderAsync(cancellation);
        List<string?[]> rows = [];
        while (await reader.ReadAsync(cancellation))
        {
            rows.Add([.. Enumerable.Range(0, reader.FieldCount).Select(column => reader.GetValue(column) switch
            {
                DBNull => null,
                byte[] bytes => Encoding.UTF8.GetString(bytes),
                var value => Convert.ToString(value, CultureInfo.InvariantCulture),
            })]);
        }

        return rows;
    }

    /// <summary>Null if there is no such table.</summary>
    public async Task<ShownTable?> ShowAsync(TableName table, CancellationToken cancellation)
    {
        await AssumeAsync(null, lenient: false, cancellation);

        // MariaDB prints a binary default as it is, and would turn what is no text into question marks.
        if (Server.IsMariaDb) await ExecuteAsync("SET character_set_results = binary", cancellation);
        try
        {
            await using var command = new MySqlCommand($"SHOW CREATE TABLE {table.Quoted}", _connection);
            await using var reader = await command.ExecuteReaderAsync(cancellation);
            await reader.ReadAsync(cancellation);
            return new(Encoding.UTF8.GetString(Bytes(reader[0])), Bytes(reader[1]));
        }
        catch (MySqlException error) when (error.Number is ServerErrors.UnknownTable or ServerErrors.UnknownDatabase)
        {
            return null;
        }
        finally
        {
            if (Server.IsMariaDb && _connection.State == ConnectionState.Open)
                await ExecuteAsync("SET character_set_results = utf8mb4", cancellation);
        }

        static byte[] Bytes(object value) => value as byte[] ?? Encoding.UTF8.GetBytes((string)value);
    }

    public ValueTask DisposeAsync()
    {
        if (_running.IsCompleted) return _connection.DisposeAsync();
        _ = _running.ContinueWith(_ => _connection.Dispose(), TaskScheduler.Default);
        return ValueTask.CompletedTask;
    }

    private static string[] OptionalSettings(ServerTraits server) => server.Flavor switch
    {
        SqlFlavor.TiDb => ["tidb_allow_remove_auto_inc = 1"],
        SqlFlavor.MySql => ["explicit_defaults_for_timestamp = 1", "restrict_fk_on_non_standard_key = 0"],
        _ => ["explicit_defaults_for_timestamp = 1", "max_statement_time = 0"],
    };

    private async Task TrySetAsync(string setting, CancellationToken cancellation)
    {
        try
        {
            await ExecuteAsync($"SET {setting}", cancellation);
        }
        catch (MySqlException error) when (error.Number is UnknownVariable or ReadOnlyVariable or GlobalVariable)
        {
            // Older servers lack the variable, or have it only for all sessions.
        }
    }
}
