using System.Globalization;
using BinlogBus.Binlog;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;
using BinlogBus.Tasks;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Capture;

/// <summary>What all the work on one source shares.</summary>
internal sealed class Source(ServiceContext context, SourceSettings settings)
{
    /// <summary>How long the server waits for a session that a slow bus holds up.</summary>
    public const int PatienceSeconds = 24 * 60 * 60;

    private long _rowsPublished;
    private int _serverIdInUse;

    public ServiceContext Context => context;

    public SourceSettings Settings => settings;

    public string Id => settings.Id;

    public ServerEndpoint Endpoint => settings.Endpoint;

    public IBus Bus => context.Bus;

    public TimeProvider Time => context.Time;

    public long NowUnixMs => Time.GetUtcNow().ToUnixTimeMilliseconds();

    public ILogger Log { get; } = context.Logging.CreateLogger("BinlogBus.Capture");

    /// <summary>Held by the one session that may run SHOW STATUS.</summary>
    public SemaphoreSlim StatusTurn { get; } = new(1);

    public ulong RowsPublished => (ulong)Interlocked.Read(ref _rowsPublished);

    public void CountPublished(long rows) => Interlocked.Add(ref _rowsPublished, rows);

    public Task ReplyAsync(string requestId, CaptureReply reply, CancellationToken cancellation)
    {
        (reply.FormatVersion, reply.RequestId) = (Topics.FormatVersion, requestId);
        return Bus.PublishAsync(Bus.Topics.Replies(Id), reply, cancellation);
    }

    /// <summary>For a reply that is repeated anyway, and need not be waited for.</summary>
    public void Post(string requestId, CaptureReply reply, CancellationToken cancellation) =>
        _ = ReplyAsync(requestId, reply, cancellation);

    /// <summary>The source file's server id if no other stream has it, else 0, for which a reader draws one at random.</summary>
    public uint TakeServerId() => settings.ServerId is { } id && Interlocked.Exchange(ref _serverIdInUse, 1) == 0 ? id : 0;

    public void ReturnServerId(uint id)
    {
        if (id != 0) Volatile.Write(ref _serverIdInUse, 0);
    }

    /// <summary>A session in which values and definitions read the same on every server, however that is configured.</summary>
    public async Task<WireConnection> OpenSessionAsync(CancellationToken cancellation)
    {
        var connection = await WireConnection.OpenAsync(Endpoint, cancellation);
        try
        {
            await connection.ExecuteAsync(SessionSetup(connection.ServerFlavor), cancellation);
            return connection;
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    public BinlogReaderOptions ReaderOptions(Func<TableName, bool> wants, Func<TableName, Table?> findTable) =>
        new() { Wants = wants, FindTable = findTable, TempDirectory = context.TempDirectory };

    private static string SessionSetup(ServerFlavor flavor)
    {
        var unlimited = flavor == ServerFlavor.MariaDb
            ? "max_statement_time = 0 /*M!100300 , idle_transaction_timeout = 0, idle_readonly_transaction_timeout = 0 */"
            : "max_execution_time = 0 /*!80003 , information_schema_stats_expiry = 0 */";
        return string.Create(CultureInfo.InvariantCulture, $"""
            SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ;
            SET character_set_results = binary, time_zone = '+00:00', sql_mode = '', sql_quote_show_create = 1,
                sql_select_limit = {ulong.MaxValue}, sql_big_selects = 1, completion_type = NO_CHAIN,
                lock_wait_timeout = 2, wait_timeout = {PatienceSeconds}, net_write_timeout = {PatienceSeconds}, {unlimited}
            """);
    }
}
