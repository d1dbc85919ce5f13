using BinlogBus.Contracts;

namespace BinlogBus.Bus.Embedded;

/// <summary>The newest records of a topic, in memory and in order. The caller locks.</summary>
internal sealed class RecordTail(TopicKind kind)
{
    private const int MaxRecords = 4096;
    private const long ControlLifeMs = 60_000;

    private readonly long _maxBytes = kind == TopicKind.Data ? 2 << 20 : 8 << 20;
    private readonly List<(BusRecord Record, long AddedMs)> _entries = [];
    private long _bytes;

    public long? First => _entries.Count == 0 ? null : _entries[0].Record.Offset;

    public void Add(BusRecord record)
    {
        var now = Environment.TickCount64;
        if (kind == TopicKind.Compacted)
        {
            _entries.RemoveAll(entry => entry.Record.Key == record.Key);
            _entries.Add((record, now));
            return;
        }

        _entries.Add((record, now));
        _bytes += record.Value.Length;

        // A control record has no other copy, so readers get a second to take it however large it is.
        var dropped = 0;
        while (dropped < _entries.Count - 1 && IsSurplus(now - _entries[dropped].AddedMs, _entries.Count - dropped))
            _bytes -= _entries[dropped++].Record.Value.Length;
        _entries.RemoveRange(0, dropped);
    }

    /// <summary>The first record at or after an offset.</summary>
    public BusRecord? Find(long offset) => IndexOf(offset) is var index && index < _entries.Count ? _entries[index].Record : null;

    public void Trim(long before)
    {
        var count = IndexOf(before);
        for (var i = 0; i < count; i++)
            _bytes -= _entries[i].Record.Value.Length;
        _entries.RemoveRange(0, count);
    }

    private bool IsSurplus(long ageMs, int count)
    {
        var over = _bytes > _maxBytes || count > MaxRecords;
        return kind == TopicKind.Data ? over : ageMs > ControlLifeMs || (over && (ageMs > 1000 || _bytes > 8 * _maxBytes));
    }

    private int IndexOf(long offset)
    {
        var (low, high) = (0, _entries.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            if (_entries[middle].Record.Offset < offset)
                low = middle + 1;
            else
                high = middle;
        }

        return low;
    }
}
