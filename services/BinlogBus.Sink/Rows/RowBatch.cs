using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Shards;

namespace BinlogBus.Sink.Rows;

/// <summary>The row events that a track has read and not yet applied.</summary>
/// <param name="maxRows">A batch ends with the record that takes it past this, or past its size.</param>
internal sealed class RowBatch(int maxRows)
{
    public const int MaxBytes = 8 << 20;

    private int _rows;

    public List<(Shard Shard, BinlogEntry Entry, string File, ArraySegment<byte> Images)> Events { get; } = [];

    public long Bytes { get; private set; }

    public bool IsFull => _rows >= maxRows || Bytes >= MaxBytes;

    public void Add(Shard shard, BinlogRecord record, BinlogEntry entry, ArraySegment<byte> images)
    {
        Events.Add((shard, entry, record.FileName, images));
        _rows += (int)entry.RowCount;
        Bytes += images.Count;
    }

    public void Clear()
    {
        Events.Clear();
        (_rows, Bytes) = (0, 0);
    }
}
