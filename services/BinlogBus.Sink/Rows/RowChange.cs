using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink.Rows;

/// <summary>One row's insert, update or delete.</summary>
/// <param name="Ordinal">Its place among its shard's changes since the shard's cursor.</param>
internal readonly record struct RowChange(ShardRows Rows, BinlogEntry Entry, int Ordinal, RowImage Before, RowImage After)
{
    /// <summary>The entry's, kept here since a batch's entries are scattered over memory.</summary>
    public bool Partial { get; } = Entry.Partial;
}

/// <summary>How one shard's changes in a batch are written.</summary>
/// <param name="number">Tells the shards of a batch apart.</param>
internal sealed class ShardRows(ulong shard, int number, TableWriter writer)
{
    public ulong Shard { get; } = shard;

    public int Number { get; } = number;

    public TableWriter Writer { get; } = writer;

    /// <summary>Foreign keys cascade between this table and others, so all their changes keep the source's order.</summary>
    public bool Tied { get; init; }

    public Cascade[]? MissingCascades { get; init; }

    /// <summary>A filter leaves rows out, so a row that is changed need not be in the target.</summary>
    public bool MayMiss { get; init; }

    /// <summary>No event filter stands in the way of its rows.</summary>
    public bool AppliesAll { get; init; }

    /// <summary>Inserts and updates overwrite whatever is there.</summary>
    public bool SafeMode { get; init; }
}
