using BinlogBus.Coordinator.Api;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Verification;

/// <summary>One session on a source or the target, opened when it is needed. One caller at a time.</summary>
internal sealed class Server(ServerEndpoint endpoint, IEnumerable<string> userSettings) : IAsyncDisposable
{
    public const string LenientMode = "ALLOW_INVALID_DATES,NO_AUTO_VALUE_ON_ZERO";
    public const string StrictMode = $"STRICT_ALL_TABLES,{LenientMode}";

    // A table with no integer key is summed by one statement. A server that is gone is noticed by TCP's keep-alive.
    private static readonly TimeSpan LongestStatement = TimeSpan.FromHours(12);

    private WireConnection? _connection;

    /// <summary>Known once a statement has been run.</summary>
    public ServerTraits Traits { get; private set; } = new(SqlFlavor.MySql, new());

    /// <exception cref="NotComparedException">The server gave an error, which is the inner exception.</exception>
    /// <exception cref="ApiException">The server cannot be reached, so no other table would fare better.</exception>
    public async Task<T> UseAsync<T>(Func<WireConnection, Task<T>> work, CancellationToken cancellation)
    {
        var connection = _connection is { IsOpen: true } open ? open : await OpenAsync(cancellation);
        try
        {
            return await work(connection);
        }
        catch (Exception error) when (error is ServerException or ConnectionException)
        {
            var changed = ServerErrors.CodeOf(error) is ServerErrors.UnknownColumn or ServerErrors.UnknownTable
                or ServerErrors.UnknownDatabase;
            throw new NotComparedException(ServerErrors.Explain(error, endpoint), error)
            {
                MayPass = changed || ServerErrors.IsTransient(error),
            };
        }
    }

    public Task<List<string?[]>> QueryAsync(string sql, CancellationToken cancellation) =>
        UseAsync(connection => connection.QueryTextAsync(sql, cancellation), cancellation);

    public Task<StatementResult> ExecuteAsync(string sql, CancellationToken cancellation) =>
        UseAsync(connection => connection.ExecuteAsync(sql, cancellation), cancellation);

    /// <summary>Hands over each row as it arrives. It is valid only during the call.</summary>
    public Task StreamAsync(string sql, Action<ReadOnlyMemory<byte>> take, CancellationToken cancellation) => UseAsync(
        async connection =>
        {
            using var reader = await connection.QueryAsync(sql, cancellation);
            while (await reader.ReadAsync(cancellation)) take(reader.Row);
            return true;
        },
        cancellation);

    public async Task<Table> DescribeAsync(TableName table, CancellationToken cancellation)
    {
        var rows = await QueryAsync($"SHOW CREATE TABLE {table.Quoted}", cancellation);
        try
        {
            return await new ShownDetails(table, Traits, sql => QueryAsync(sql, cancellation))
                .MendAsync(Ddl.ParseCreateTable(rows[0][1] ?? "", Traits, table.Schema));
        }
        catch (DdlException error)
        {
            throw new NotComparedException($"The definition of {table} on {endpoint} cannot be read: {error.Message}", error);
        }
    }

    /// <summary>Ends the session, and with it any transaction and lock. The next statement opens another.</summary>
    public ValueTask DisposeAsync() => Interlocked.Exchange(ref _connection, null)?.DisposeAsync() ?? default;

    private async Task<WireConnection> OpenAsync(CancellationToken cancellation)
    {
        await DisposeAsync();
        try
        {
            var connection = _connection = await WireConnection.OpenAsync(endpoint, cancellation);
            var (flavor, own) = connection.ServerFlavor switch
            {
                ServerFlavor.MariaDb =>
                    (SqlFlavor.MariaDb, "max_statement_time = 0, sql_big_selects = 1, completion_type = NO_CHAIN"),
                ServerFlavor.TiDb => (SqlFlavor.TiDb, "max_execution_time = 0, tidb_txn_mode = 'pessimistic'"),
                _ => (SqlFlavor.MySql, "max_execution_time = 0, sql_big_selects = 1, completion_type = NO_CHAIN"),
            };
            string[] settings =
            [
                .. userSettings,
                "SET NAMES utf8mb4",
                $"SET character_set_results = binary, time_zone = '+00:00', sql_mode = '{StrictMode}', "
                + "sql_quote_show_create = 1, sql_select_limit = 18446744073709551615, foreign_key_checks = 0, "
                + "unique_checks = 1, autocommit = 1, sql_safe_updates = 0, lock_wait_timeout = 10, "
                + $"innodb_lock_wait_timeout = 5, wait_timeout = 86400, {own}",
                "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
            ];
            await connection.ExecuteAsync(string.Join(';', settings), cancellation);
            (Traits, connection.ReadTimeout) = (new(flavor, connection.ServerVersion), LongestStatement);
            return connection;
        }
        catch (Exception error) when (error is ServerException or ConnectionException)
        {
            await DisposeAsync();
            throw ApiException.Refused($"The comparison cannot go on. {ServerErrors.Explain(error, endpoint)}");
        }
    }
}
