using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink.Copies;

/// <summary>One shard's copy on its way from the bus to the target. Lanes share it.</summary>
internal sealed class LoadJob(LoadTable table, TableWriter writer)
{
    private readonly HashSet<uint> _claimed = [];
    private int _chunksLoaded;
    private long _rowsLoaded;
    private volatile Exception? _error;

    public LoadTable Table { get; } = table;

    public CopySeal Seal => Table.Seal;

    public TableWriter Writer { get; } = writer;

    public long RowsLoaded => Interlocked.Read(ref _rowsLoaded);

    public int ChunksLeft => (int)Seal.ChunkCount - Volatile.Read(ref _chunksLoaded);

    public bool IsLoaded => ChunksLeft == 0;

    public Exception? Error
    {
        get => _error;
        set => _error = value;
    }

    public bool Overlaps(OffsetRange stretch) => Seal.FirstOffset < stretch.End && Seal.EndOffset > stretch.First;

    /// <summary>False for a chunk that was seen before. Only its one reader calls it.</summary>
    public bool Claim(uint chunk) => _claimed.Add(chunk);

    public void Loaded(long rows)
    {
        Interlocked.Add(ref _rowsLoaded, rows);
        Interlocked.Increment(ref _chunksLoaded);
    }
}
