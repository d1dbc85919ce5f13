namespace BinlogBus.Binlog;

public enum BinlogError
{
    /// <summary>The bytes are not a valid binlog, or fail their checksum.</summary>
    Corrupt,

    /// <summary>Valid, but it cannot be replicated faithfully.</summary>
    Unsupported,

    /// <summary>The table's definition does not fit its rows.</summary>
    TableMismatch,

    /// <summary>The source no longer has the binlog that is needed.</summary>
    Purged,

    MissingPrivilege,

    /// <summary>The source keeps no binlog, or no GTIDs though they are asked for.</summary>
    NotConfigured,

    /// <summary>Another server answers, and the position means nothing to it.</summary>
    ServerChanged,

    /// <summary>Another server answers, and it lacks transactions that were read already. It may yet catch up.</summary>
    ServerBehind,

    /// <summary>Another server answers, and the position is inside a transaction, whose steps may differ there.</summary>
    FailoverInsideTransaction,

    /// <summary>The position is not a boundary between two transactions of this source.</summary>
    InvalidPosition,

    /// <summary>A transaction has no GTID, or one that does not advance the position.</summary>
    GtidOutOfOrder,

    /// <summary>The source ended the stream for another reason, which the message gives.</summary>
    Refused,
}

/// <summary>The binlog cannot be read on, and reconnecting will not help. The message gives the cause.</summary>
public sealed class BinlogException(BinlogError error, string message, Exception? cause = null) : Exception(message, cause)
{
    internal const string CopyAgain = "Copy the affected tables again with `binlogbus resync`.";

    public BinlogError Error { get; } = error;

    public string Remedy { get; init; } = error switch
    {
        BinlogError.Corrupt => "Check the file with mysqlbinlog. If it is damaged, start the task afresh.",
        BinlogError.Unsupported => "Change the table or the source's setting, or leave the table out of the task.",
        BinlogError.TableMismatch => "Give the table's definition with `binlogbus binlog-schema update`, or run `binlogbus resync`.",
        BinlogError.Purged => "Start the task afresh, and let the source keep its binlog for longer.",
        BinlogError.MissingPrivilege => "Grant the account REPLICATION SLAVE and REPLICATION CLIENT on *.*.",
        BinlogError.NotConfigured => "Start the source with log_bin, and with gtid_mode = ON if enable-gtid is true.",
        BinlogError.ServerChanged =>
            "Point the source at the first server, or start the task afresh. Set enable-gtid to follow failovers.",
        BinlogError.ServerBehind => "Wait until this server has caught up, or point the source at one that has.",
        BinlogError.FailoverInsideTransaction =>
            "Point the source at the first server until that transaction is applied, or start the task afresh.",
        BinlogError.InvalidPosition => "Give a position between two transactions, as the source's binlog status shows one.",
        BinlogError.GtidOutOfOrder =>
            "Set gtid_mode = ON (MySQL) or gtid_strict_mode = ON (MariaDB) and start the task afresh, or do without enable-gtid.",
        _ => "See the source's error log.",
    };

    internal static BinlogException Corrupt(string what, Exception? cause = null) =>
        new(BinlogError.Corrupt, $"The binlog is damaged: {what}.", cause);
}
