namespace BinlogBus.Binlog;

/// <summary>What a <see cref="BinlogReader"/> stands on.</summary>
public enum BinlogItem
{
    /// <summary>A step: committed rows of a wanted table, in <see cref="BinlogReader.Rows"/>.</summary>
    Rows,

    /// <summary>A step: DDL, or DML that was logged as text, in <see cref="BinlogReader.Statement"/>.</summary>
    Statement,

    /// <summary>A step that cannot be replicated faithfully, in <see cref="BinlogReader.Remark"/>.</summary>
    Fault,

    /// <summary>A step that is left out on purpose, in <see cref="BinlogReader.Remark"/>.</summary>
    Notice,

    /// <summary>The position moved to a boundary: past a transaction, wanted or not, or into the next file.</summary>
    Boundary,

    /// <summary>The next item may be long in coming, so flush now. The position has not moved.</summary>
    Drained,

    /// <summary>The source says that it has nothing after the position.</summary>
    Heartbeat,
}
