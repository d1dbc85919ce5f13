using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Shards;

namespace BinlogBus.Sink.Rows;

/// <summary>The row events that a track has read and not yet applied. It ends with the record that makes it full.</summary>
/// <param name="maxRows">The task's own limit, if it has one.</param>
internal sealed class RowBatch(int? maxRows)
{
    private const int UsualRows = 32_768;
    private const int UsualBytes = 8 << 20;
    private const int MostRows = 100_000;

    // A statement costs the target as much as twenty rows, so a batch that is spread over thousands of tables may be larger.
    private const int RowsPerShard = 25;
    private const int MostGrowth = 8;

    private readonly HashSet<Shard> _shards = [];
    private int _rows;

    public List<(Shard Shard, BinlogEntry Entry, string File, ArraySegment<byte> Images)> Events { get; } = [];

    public IReadOnlyCollection<Shard> Shards => _shards;

    public long Bytes { get; private set; }

    public bool IsFull => _rows >= (maxRows is { } own ? Math.Min(own, MostRows) : UsualRows * Growth) || Bytes >= UsualBytes * Growth;

    /// <summary>How much to read ahead for the next batch.</summary>
    public long BytesAhead => IsFull ? Math.Min(Bytes, UsualBytes) : 0;

    public double Growth => Math.Clamp((double)RowsPerShard * _shards.Count / UsualRows, 1, MostGrowth);

    public void Add(Shard shard, BinlogRecord record, BinlogEntry entry, ArraySegment<byte> images)
    {
        Events.Add((shard, entry, record.FileName, images));
        _shards.Add(shard);
        _rows += (int)entry.RowCount;
        Bytes += images.Count;
    }

    public void Clear()
    {
        Events.Clear();
        _shards.Clear();
        (_rows, Bytes) = (0, 0);
    }
}
