using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Sink.Sql;

/// <summary>Opens sessions on the target in which a value is stored as it is written, or refused.</summary>
/// <param name="userSettings">The task's <c>session</c> block, as statements.</param>
internal sealed class TargetConnector(ServerEndpoint endpoint, IReadOnlyList<string> userSettings)
{
    // Short, because a table that is locked must not hold up the others for long.
    private const int LockWaitSeconds = 2;

    public async Task<WireConnection> OpenAsync(CancellationToken cancellation)
    {
        var connection = await WireConnection.OpenAsync(endpoint, cancellation);
        try
        {
            await ConfigureAsync(connection, cancellation);
            return connection;
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    public static ServerTraits TraitsOf(WireConnection connection) => new(
        connection.ServerFlavor switch
        {
            ServerFlavor.TiDb => SqlFlavor.TiDb,
            ServerFlavor.MariaDb => SqlFlavor.MariaDb,
            _ => SqlFlavor.MySql,
        },
        connection.ServerVersion);

    private async Task ConfigureAsync(WireConnection connection, CancellationToken cancellation)
    {
        var isTiDb = connection.ServerFlavor == ServerFlavor.TiDb;
        if (isTiDb && connection.ServerVersion >= new Version(7, 6))
            await connection.ExecuteAsync("SET tidb_txn_entry_size_limit=125829120", cancellation);
        if (userSettings.Count > 0) await connection.ExecuteAsync(string.Join(';', userSettings), cancellation);

        // Last, since exactness rests on these. In an optimistic transaction TiDB would report a duplicate only at COMMIT.
        await connection.ExecuteAsync(
            $"SET NAMES utf8mb4;SET sql_mode='{Script.StrictMode}',time_zone='+00:00',foreign_key_checks=0,unique_checks=1,autocommit=1,"
            + $"sql_safe_updates=0,sql_quote_show_create=1,wait_timeout=86400,"
            + $"lock_wait_timeout={LockWaitSeconds},innodb_lock_wait_timeout={LockWaitSeconds}"
            + $"{(isTiDb ? ",tidb_txn_mode='pessimistic'" : "")};SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
            cancellation);
    }
}
