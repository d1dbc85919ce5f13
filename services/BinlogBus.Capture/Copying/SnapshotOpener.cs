using System.Globalization;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;

namespace BinlogBus.Capture.Copying;

/// <summary>Connections that see the same rows, and the boundary at which they see them, if the task uses the binlog.</summary>
internal sealed record Snapshot(IReadOnlyList<CopyLane> Lanes, StreamPoint? Point);

/// <summary>Where a copy stands in the binlog: the fields of the same names in its seal.</summary>
internal sealed record SnapshotMark(StreamPoint? Point, StreamPosition? GuardedFrom, long BinlogOffset);

/// <summary>Brings connections to one known moment of the source, with as little locking as the server allows.</summary>
/// <param name="control">Takes the locks and reads the positions, and is in no snapshot itself.</param>
internal sealed class SnapshotOpener(Source source, SourceSession control, bool withBinlog)
{
    private const string Begin = "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY";
    private const int LockFreeTries = 12;
    private const int LockSilentSeconds = 3;
    private const int ScanSilentSeconds = 10;

    private WireConnection Control => control.Connection;

    /// <summary>May leave out some of the lanes, which then are in no transaction.</summary>
    public async Task<Snapshot> OpenAsync(
        IReadOnlyList<CopyLane> lanes, IReadOnlyList<TableCopy> tables, CancellationToken cancellation)
    {
        if (withBinlog && Control.ServerFlavor == ServerFlavor.MariaDb && !await CommitsXaAsync(cancellation))
        {
            var snapshot = await OpenWithoutLockAsync(lanes, cancellation);
            if (!await CommitsXaAsync(cancellation)) return snapshot;
            await EndAsync(lanes, cancellation);
        }

        if ((withBinlog || lanes.Count > 1) && await TryLockAsync(lanes[0].Connection, tables, cancellation))
        {
            await BeginAsync(lanes, cancellation);
            var point = withBinlog ? await control.CurrentPointAsync(cancellation) : null;
            await SourceLock.ReleaseAsync(Control, cancellation);
            return new Snapshot(lanes, point);
        }

        if (withBinlog) throw NotLocked(tables[0]);
        await lanes[0].Connection.ExecuteAsync(Begin, cancellation);
        return new Snapshot([lanes[0]], null);
    }

    /// <summary>For tables whose engine has no snapshots: the lane keeps them locked until the snapshot is ended.</summary>
    public async Task<Snapshot> OpenLockedAsync(CopyLane lane, IReadOnlyList<TableCopy> tables, CancellationToken cancellation)
    {
        if (!await TryLockTablesAsync(lane.Connection, Control, tables, ScanSilentSeconds, cancellation)) throw NotLocked(tables[0]);
        return new Snapshot([lane], withBinlog ? await control.CurrentPointAsync(cancellation) : null);
    }

    public static Task EndAsync(IEnumerable<CopyLane> lanes, CancellationToken cancellation) =>
        Task.WhenAll(lanes.Select(lane => lane.Connection.ExecuteAsync("COMMIT", cancellation)));

    private static async Task BeginAsync(IEnumerable<CopyLane> lanes, CancellationToken cancellation) =>
        await Task.WhenAll(lanes.Select(lane => lane.Connection.ExecuteAsync(Begin, cancellation)));

    // MariaDB tells the position of each snapshot. On a source too busy for all of them to meet, fewer will do.
    private async Task<Snapshot> OpenWithoutLockAsync(IReadOnlyList<CopyLane> lanes, CancellationToken cancellation)
    {
        for (var tries = 1; ; tries++)
        {
            await BeginAsync(lanes, cancellation);
            var places = new List<(CopyLane Lane, (string File, ulong Offset) Place)>();
            foreach (var lane in lanes) places.Add((lane, await SnapshotPlaceAsync(lane.Connection, cancellation)));
            var most = places.GroupBy(entry => entry.Place, entry => entry.Lane).MaxBy(group => group.Count())!;
            if (most.Count() < lanes.Count && tries < LockFreeTries && (tries < LockFreeTries / 2 || most.Count() == 1)) continue;

            await EndAsync(lanes.Except(most), cancellation);
            return new Snapshot([.. most], await control.PointAtAsync(most.Key.File, most.Key.Offset, cancellation));
        }
    }

    // The server passes these two values through variables that every session's SHOW STATUS overwrites. Ours take turns,
    // and a value is believed once it has been read three times running.
    private async Task<(string File, ulong Offset)> SnapshotPlaceAsync(WireConnection connection, CancellationToken cancellation)
    {
        var place = (File: "", Offset: 0ul);
        for (var times = 0; times < 3;)
        {
            var status = await StatusAsync(connection, "SESSION STATUS LIKE 'binlog\\_snapshot\\_%'", cancellation);
            var read = (status["binlog_snapshot_file"], ulong.Parse(status["binlog_snapshot_position"], CultureInfo.InvariantCulture));
            (times, place) = (read == place ? times + 1 : 1, read);
        }

        return place;
    }

    // MariaDB logs XA COMMIT a moment before the rows show, so a snapshot's position can claim one that it does not hold.
    private async Task<bool> CommitsXaAsync(CancellationToken cancellation) =>
        (await StatusAsync(Control, "GLOBAL STATUS LIKE 'Com\\_xa\\_commit'", cancellation))["com_xa_commit"] != "0";

    private async Task<Dictionary<string, string>> StatusAsync(WireConnection connection, string what, CancellationToken cancellation)
    {
        await source.StatusTurn.WaitAsync(cancellation);
        try
        {
            var rows = await connection.QueryTextAsync($"SHOW {what}", cancellation);
            return rows.ToDictionary(row => row[0]!, row => row[1] ?? "", StringComparer.OrdinalIgnoreCase);
        }
        finally
        {
            source.StatusTurn.Release();
        }
    }

    // A table lock disturbs least. Writers that never pause can starve it, though, and a prepared XA transaction blocks it.
    private async Task<bool> TryLockAsync(WireConnection helper, IReadOnlyList<TableCopy> tables, CancellationToken cancellation)
    {
        var busy = false;
        try
        {
            if (await CountsCommitsInOrderAsync(cancellation))
            {
                if (await TryLockTablesAsync(Control, helper, tables, LockSilentSeconds, cancellation)) return true;
                busy = true;
            }
        }
        catch (ServerException error) when (SourceLock.IsDenied(error))
        {
            // The account may still have RELOAD.
        }

        try
        {
            return withBinlog && await SourceLock.TryServerAsync(Control, helper, LockSilentSeconds, cancellation);
        }
        catch (ServerException error) when (SourceLock.IsDenied(error))
        {
            if (busy) return false;
            throw new CaptureException(
                $"{source.Endpoint} may not take the moment's lock that tells where in the binlog a copy stands: {error.Message}",
                "Grant the account LOCK TABLES and RELOAD.");
        }
    }

    // While other tables are written, a GTID set is a place in the binlog only if commits keep the binlog's order.
    private async Task<bool> CountsCommitsInOrderAsync(CancellationToken cancellation) =>
        !withBinlog || !source.Settings.EnableGtid || Control.ServerFlavor != ServerFlavor.MySql
        || await Control.QueryTextAsync("SELECT @@global.binlog_order_commits", cancellation) is [["1"]];

    private static async Task<bool> TryLockTablesAsync(
        WireConnection holder, WireConnection helper, IReadOnlyList<TableCopy> tables, int silentSeconds, CancellationToken cancellation)
    {
        for (var tries = 0; tries < 3; tries++)
        {
            var names = tables.Where(table => !table.Missed).Select(table => table.Name).Distinct().ToList();
            try
            {
                return names.Count == 0 || await SourceLock.TryTablesAsync(holder, helper, names, silentSeconds, cancellation);
            }
            catch (ServerException error) when (error.Code is ServerErrors.UnknownTable or ServerErrors.UnknownDatabase)
            {
                foreach (var table in tables) await table.TouchAsync(helper, cancellation);
            }
        }

        return false;
    }

    private CaptureException NotLocked(TableCopy table) => new(
        $"{source.Endpoint} could not lock {table.Name} or a table copied with it within a second, "
            + "to tell where in the binlog the copy stands.",
        "Let the source's long transactions and statements end. The copy is tried again by itself.")
    {
        Table = table.Name.ToString(),
        Respite = TimeSpan.FromSeconds(2),
    };
}
