using System.Globalization;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Copying;

/// <summary>Stops writes to some tables. It gives up within a second, because writers queue behind a lock that waits.</summary>
internal static class SourceLock
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);

    /// <summary>Waits for the tables' open write transactions, but for no reader and no other table.</summary>
    /// <param name="helper">An idle connection, to end the wait with.</param>
    public static Task<bool> TryTablesAsync(
        WireConnection holder, WireConnection helper, IEnumerable<TableName> tables, int silentSeconds, CancellationToken cancellation)
    {
        // Without autocommit InnoDB takes its own table lock too, which also waits for prepared XA transactions.
        var list = string.Join(", ", tables.Select(table => $"{table.Quoted} READ"));
        return TryAsync(
            holder, helper, $"SET autocommit = 0, innodb_table_locks = 1; LOCK TABLES {list}", silentSeconds, cancellation);
    }

    /// <summary>Waits for every running statement, but not for open transactions.</summary>
    public static async Task<bool> TryServerAsync(
        WireConnection holder, WireConnection helper, int silentSeconds, CancellationToken cancellation)
    {
        // A flush that gives up still makes writers wait for the statement that it waited for.
        var slow = await holder.QueryTextAsync(
            "SELECT id FROM information_schema.processlist WHERE command IN ('Query', 'Execute') AND time >= 1"
            + " AND info IS NOT NULL AND id <> CONNECTION_ID() LIMIT 1",
            cancellation);
        return slow.Count == 0 && await TryAsync(holder, helper, "FLUSH TABLES WITH READ LOCK", silentSeconds, cancellation);
    }

    /// <summary>That this succeeds proves that the lock was held until now.</summary>
    public static Task ReleaseAsync(WireConnection holder, CancellationToken cancellation) =>
        holder.ExecuteAsync($"UNLOCK TABLES; SET autocommit = 1; {Silence(Source.PatienceSeconds)}", cancellation);

    public static bool IsDenied(ServerException error) => error.Code is 1044 or 1045 or 1142 or 1227;

    private static async Task<bool> TryAsync(
        WireConnection holder, WireConnection helper, string statement, int silentSeconds, CancellationToken cancellation)
    {
        const int Interrupted = 1317;

        // The server itself ends the session, and so the lock, of a capture that has frozen.
        var locking = holder.ExecuteAsync($"{Silence(silentSeconds)}; {statement}", cancellation);

        // The server's own timeout starts afresh for each table.
        var late = await Task.WhenAny(locking, Task.Delay(Patience, cancellation)) != locking;
        if (late)
            await helper.ExecuteAsync(
                string.Create(CultureInfo.InvariantCulture, $"KILL QUERY {holder.ConnectionId}"), cancellation);
        try
        {
            await locking;
            return true;
        }
        catch (ServerException error)
        {
            await ReleaseAsync(holder, cancellation);
            if (error.Code is Interrupted or ServerErrors.LockWaitTimeout or ServerErrors.Deadlock) return false;
            throw;
        }
    }

    private static string Silence(int seconds) =>
        string.Create(CultureInfo.InvariantCulture, $"SET wait_timeout = {seconds}, net_write_timeout = {seconds}");
}
