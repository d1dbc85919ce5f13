using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink.Copies;

/// <summary>One shard's copy on its way from the bus to the target. Lanes share it.</summary>
/// <param name="byKey">Rows of the shard's own with the same keys are in the way, and are removed.</param>
internal sealed class LoadJob(Shard shard, TableWriter writer, bool byKey)
{
    private readonly HashSet<uint> _claimed = [];
    private int _chunksLoaded;
    private long _rowsLoaded;
    private volatile Exception? _error;

    /// <summary>Only for the session to look at.</summary>
    public Shard Shard { get; } = shard;

    public CopySeal Seal { get; } = shard.Stored.Copy.Seal;

    public TableWriter Writer { get; } = writer;

    public bool ByKey { get; } = byKey;

    public long RowsLoaded => Interlocked.Read(ref _rowsLoaded);

    public bool IsLoaded => Volatile.Read(ref _chunksLoaded) == Seal.ChunkCount;

    public Exception? Error
    {
        get => _error;
        set => _error = value;
    }

    /// <summary>False for a chunk that was seen before. Only the reader calls it.</summary>
    public bool Claim(uint chunk) => _claimed.Add(chunk);

    public void Loaded(long rows)
    {
        Interlocked.Add(ref _rowsLoaded, rows);
        Interlocked.Increment(ref _chunksLoaded);
    }
}
