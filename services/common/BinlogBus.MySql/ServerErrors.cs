using System.Net.Sockets;
using MySqlConnector;

namespace BinlogBus.MySql;

/// <summary>Judges the errors of both clients by their codes, never by their text.</summary>
public static class ServerErrors
{
    public const int DuplicateKey = 1062;
    public const int UnknownDatabase = 1049;
    public const int UnknownColumn = 1054;
    public const int UnknownTable = 1146;
    public const int PacketTooLarge = 1153;
    public const int LockWaitTimeout = 1205;
    public const int Deadlock = 1213;

    private const int ConnectorCannotConnect = (int)MySqlErrorCode.UnableToConnectToHost;

    /// <summary>The server's or the client's error number, or 0 if the error has none.</summary>
    public static int CodeOf(Exception error) => error switch
    {
        ServerException server => server.Code,
        ConnectionException connection => connection.Code,
        MySqlException { Number: ConnectorCannotConnect } => ConnectionException.CannotConnect,
        MySqlException { Number: > 0 } connector => connector.Number,
        MySqlException { ErrorCode: MySqlErrorCode.CommandTimeoutExpired } => ConnectionException.Lost,
        MySqlException { InnerException: IOException or SocketException } => ConnectionException.Lost,
        MySqlEndOfStreamException or SocketException or IOException { InnerException: SocketException } => ConnectionException.Lost,
        { InnerException: { } inner } => CodeOf(inner),
        _ => 0,
    };

    /// <summary>The session is gone, and what became of a statement under way is not known.</summary>
    public static bool IsConnectionLost(Exception error) => CodeOf(error) is
        ConnectionException.CannotConnect or ConnectionException.Lost or 2002 or 2006
        or 1053 // The server is shutting down.
        or 1152 or (>= 1154 and <= 1161) or 1184 // The server gave up on the network.
        or 1927 or 3169 // The session was killed.
        or 4031; // The session was idle for too long.

    /// <summary>The same work may succeed if its transaction is begun again, perhaps on a new connection.</summary>
    public static bool IsTransient(Exception error) => IsConnectionLost(error) || CodeOf(error) is
        LockWaitTimeout or Deadlock
        or 1020 // A row changed under a snapshot.
        or 1040 or 1203 or 1226 // Too many connections.
        or 1047 // A Galera node is not ready.
        or 1290 or 1792 or 1836 // The server is read-only, as during a failover.
        or 1317 or 1969 or 3024 // The statement was interrupted.
        or 1412 // The table changed under a snapshot.
        or 1613 or 1614 or 1637 or 3101 // The server rolled the transaction back.
        or 3032 // The server is offline for maintenance.
        or 8002 or 8005 or 8022 or 9007 // TiDB: a write conflict.
        or 8027 or 8028 // TiDB: its schema is out of date, or changed during the transaction.
        or (>= 9001 and <= 9005) or (>= 9010 and <= 9015); // TiDB: PD, TiKV or a region is busy or away.

    /// <summary>The cause and, where one is known, the remedy. It never holds the password.</summary>
    public static string Explain(Exception error, ServerEndpoint endpoint)
    {
        var code = CodeOf(error);
        var cause = $"{endpoint}: {error.Message.TrimEnd('.', ' ')}{(code == 0 ? "" : $" (error {code})")}.";
        return Remedy(code) is { } remedy ? $"{cause} {remedy}" : cause;
    }

    private static string? Remedy(int code) => code switch
    {
        ConnectionException.CannotConnect => "Check the host and the port, and that the server is running.",
        ConnectionException.Lost => "Check the server and the network.",
        ConnectionException.Malformed => "Check that the port is that of a MySQL, MariaDB or TiDB server.",
        ConnectionException.TlsRefused => "Check the security block and the server's TLS settings.",
        ConnectionException.UnsupportedPlugin or 1251 => "Use an account with mysql_native_password or caching_sha2_password.",
        1045 or 1698 => "Check the user and the password, and whether the account requires TLS or another client host.",
        1130 => "Create the account for this client host.",
        1129 => "Flush the server's host cache.",
        1044 or 1142 or 1143 or 1227 => "Grant the account the privilege that the error names.",
        1820 or 1862 => "The password has expired: set a new one.",
        3118 or 4151 => "Unlock the account.",
        3159 => "The server requires TLS: add a security block with ssl-ca.",
        1040 or 1203 or 1226 => "Raise the server's limit on connections, or lower worker-count.",
        PacketTooLarge or 1301 => "Raise max_allowed_packet on the server.",
        1290 or 1792 or 1836 => "Check that this is the writable primary.",
        1021 or 1114 => "Free some disk space on the server.",
        LockWaitTimeout => "Look for another session that holds locks on the table.",
        8004 => "Raise TiDB's txn-total-size-limit, or lower batch.",
        8025 => "Raise tidb_txn_entry_size_limit on the target.",
        _ => null,
    };
}
