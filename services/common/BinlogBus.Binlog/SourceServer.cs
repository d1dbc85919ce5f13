using System.Globalization;
using System.Text;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>
/// What a source is, and places in its binlog. Each <c>usesGtids</c> says how the position in the answer counts, whatever
/// form the question has. It needs only REPLICATION SLAVE and REPLICATION CLIENT.
/// </summary>
public sealed class SourceServer : IAsyncDisposable
{
    private readonly bool _ownsConnection;

    private SourceServer(WireConnection connection, BinlogSettings settings, bool ownsConnection) =>
        (Connection, Settings, _ownsConnection) = (connection, settings, ownsConnection);

    public WireConnection Connection { get; }

    public ServerEndpoint Endpoint => Connection.Endpoint;

    public ServerFlavor Flavor => Connection.ServerFlavor;

    public Version Version => Connection.ServerVersion;

    public ServerTraits Traits =>
        new(IsMariaDb ? SqlFlavor.MariaDb : Flavor == ServerFlavor.TiDb ? SqlFlavor.TiDb : SqlFlavor.MySql, Version);

    public BinlogSettings Settings { get; }

    /// <summary>MySQL's server UUID. MariaDB has nothing lasting but its server id.</summary>
    public string Identity => Settings.ServerUuid ?? $"server_id={Settings.ServerId}";

    private bool IsMariaDb => Flavor == ServerFlavor.MariaDb;

    public static async Task<SourceServer> OpenAsync(ServerEndpoint endpoint, CancellationToken cancellation)
    {
        var connection = await WireConnection.OpenAsync(endpoint, cancellation);
        try
        {
            return new(connection, new BinlogSettings(await connection.QueryTextAsync(BinlogSettings.Query, cancellation)), true);
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    /// <summary>Asks through a session that stays the caller's, such as one that holds a lock or a snapshot.</summary>
    public static async Task<SourceServer> DescribeAsync(WireConnection connection, CancellationToken cancellation) =>
        new(connection, new BinlogSettings(await connection.QueryTextAsync(BinlogSettings.Query, cancellation)), false);

    /// <summary>The files that the source still has, oldest first.</summary>
    internal async Task<IReadOnlyList<BinlogFile>> ListFilesAsync(CancellationToken cancellation) =>
        [.. (await AskAsync("SHOW BINARY LOGS", cancellation)).Select(row => new BinlogFile(row[0]!, NumberOf(row[0]!), Number(row[1]!)))];

    /// <summary>The boundary after the last transaction that the source has logged.</summary>
    public async Task<StreamPoint> CurrentPointAsync(bool usesGtids, CancellationToken cancellation)
    {
        var sql = !IsMariaDb && Version >= new Version(8, 2) ? "SHOW BINARY LOG STATUS" : "SHOW MASTER STATUS";
        if (await AskAsync(sql, cancellation) is not [[{ } file, { } offset, ..] status]) throw NoBinlog();
        if (!usesGtids) return PointOf(file, Number(offset), null);
        RequireGtids();
        var executed = IsMariaDb ? await ValueAsync("@@global.gtid_binlog_pos", cancellation) : status[4];
        return PointOf(file, Number(offset), GtidSet.Parse(Flavor, executed ?? ""));
    }

    /// <summary>The point at a file and offset. With GTIDs, MySQL's file is read up to there.</summary>
    public async Task<StreamPoint> PointAtAsync(string fileName, ulong offset, bool usesGtids, CancellationToken cancellation)
    {
        offset = Math.Max(offset, EventSource.FirstOffset);
        var file = await FindFileAsync(Path.GetFileName(fileName), offset, cancellation);
        if (!usesGtids) return PointOf(file.Name, offset, null);
        RequireGtids();

        var name = Convert.ToHexString(Encoding.UTF8.GetBytes(file.Name));
        var executed = IsMariaDb && await ValueAsync($"BINLOG_GTID_POS(X'{name}', {offset})", cancellation) is { } text
            ? GtidSet.Parse(Flavor, text)
            : await Search(cancellation).ExecutedAtAsync(file, offset);
        return PointOf(file.Name, offset, executed);
    }

    /// <summary>The point after a set of transactions. Without GTIDs, the binlog is read to find its place.</summary>
    public async Task<StreamPoint> PointAtAsync(string gtidSet, bool usesGtids, CancellationToken cancellation)
    {
        var executed = GtidSet.Parse(Flavor, gtidSet);
        if (!usesGtids)
        {
            var (file, offset) = await Search(cancellation).PlaceOfAsync(executed, await ListFilesAsync(cancellation));
            return PointOf(file, offset, null);
        }

        // A transaction that the source does not know would count in every position, and none would match the source's own.
        RequireGtids();
        var known = await ExecutedAsync(cancellation);
        return known.Contains(executed)
            ? PointOf("", 0, executed)
            : throw new BinlogException(
            BinlogError.InvalidPosition, $"The source has executed '{known}', but not all of '{executed}'.");
    }

    /// <summary>The point at a file and offset, or after a GTID set. If both are given, the one that fits the mode counts.</summary>
    public Task<StreamPoint> PointAtAsync(BinlogCoordinates place, bool usesGtids, CancellationToken cancellation) =>
        place.FileName.Length == 0 || (usesGtids && place.GtidSet.Length > 0)
            ? PointAtAsync(place.GtidSet, usesGtids, cancellation)
            : PointAtAsync(place.FileName, place.Offset, usesGtids, cancellation);

    /// <summary>The point before the first transaction committed at or after a time, or the current one if there is none.</summary>
    public async Task<StreamPoint> PointAtTimeAsync(long unixMs, bool usesGtids, CancellationToken cancellation)
    {
        var current = await CurrentPointAsync(usesGtids, cancellation);
        return await Search(cancellation).PlaceOfAsync(unixMs, await ListFilesAsync(cancellation)) is var (file, offset)
            ? await PointAtAsync(file, offset, usesGtids, cancellation)
            : current;
    }

    /// <summary>A point from what the caller has read itself, without asking the server. With a set, it counts GTIDs.</summary>
    internal StreamPoint PointOf(string fileName, ulong offset, GtidSet? executed) => new()
    {
        Position = executed is null ? new() { File = NumberOf(fileName), Offset = offset } : new() { Offset = executed.Ordinal },
        Resume = new() { FileName = fileName, Offset = offset, GtidSet = executed?.ToString() ?? "", ServerIdentity = Identity },
    };

    public ValueTask DisposeAsync() => _ownsConnection ? Connection.DisposeAsync() : ValueTask.CompletedTask;

    internal static BinlogException MissingPrivilege(ServerException error) =>
        new(BinlogError.MissingPrivilege, $"The account lacks a privilege to read the binlog: {error.Message}", error);

    /// <summary>All that the server has executed, also what a MariaDB replica did not log itself.</summary>
    internal async Task<GtidSet> ExecutedAsync(CancellationToken cancellation) => GtidSet.Parse(
        Flavor,
        await ValueAsync(IsMariaDb
            ? "CONCAT(@@global.gtid_binlog_pos, ',', @@global.gtid_slave_pos)" : "@@global.gtid_executed", cancellation) ?? "");

    internal async Task<BinlogFile> FindFileAsync(string name, ulong offset, CancellationToken cancellation)
    {
        var files = await ListFilesAsync(cancellation);
        var file = files.FirstOrDefault(file => file.Name == name);
        if (file is null && files is [var oldest, ..] && NumberOf(name) < oldest.Number)
            throw new BinlogException(
                BinlogError.Purged, $"The source has purged the binlog file {name}. Its oldest is {oldest.Name}.");
        return file is not null && offset <= file.Size ? file : throw new BinlogException(
            BinlogError.InvalidPosition,
            $"The source's binlog has no position {name}:{offset}. It may have been reset, or cut short by a crash.")
        {
            Remedy = "Check the position in the task file. If the source lost binlog that was replicated, start the task afresh.",
        };
    }

    private static ulong Number(string text) => ulong.Parse(text, CultureInfo.InvariantCulture);

    private static ulong NumberOf(string fileName) => EventSource.NumberOf(fileName) is ulong number and > 0
        ? number
        : throw new BinlogException(
        BinlogError.InvalidPosition, $"'{fileName}' is not the name of a binlog file, such as binlog.000001.");

    private BinlogSearch Search(CancellationToken cancellation) => new(Endpoint, Flavor, cancellation);

    private BinlogException NoBinlog() => new(BinlogError.NotConfigured, $"{Endpoint} keeps no binlog: log_bin is OFF.");

    private void RequireGtids()
    {
        if (!IsMariaDb && Settings.GtidMode != "ON")
            throw new BinlogException(
                BinlogError.NotConfigured, $"enable-gtid is true, but gtid_mode is {Settings.GtidMode} on {Endpoint}.");
    }

    private async Task<string?> ValueAsync(string expression, CancellationToken cancellation) =>
        (await AskAsync($"SELECT {expression}", cancellation))[0][0];

    private async Task<List<string?[]>> AskAsync(string sql, CancellationToken cancellation)
    {
        if (!Settings.LogBin) throw NoBinlog();
        try
        {
            return await Connection.QueryTextAsync(sql, cancellation);
        }
        catch (ServerException error) when (error.Code == 1227)
        {
            throw MissingPrivilege(error);
        }
    }
}
