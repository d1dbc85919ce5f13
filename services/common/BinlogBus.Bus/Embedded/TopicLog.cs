using BinlogBus.Contracts;

namespace BinlogBus.Bus.Embedded;

/// <summary>One topic of the embedded bus: a tail in memory, over a stored topic if it must outlive the process.</summary>
internal sealed class TopicLog
{
    private readonly Lock _gate = new();
    private readonly ChangeSignal _appended = new();
    private readonly TopicKind _kind;
    private readonly StoredTopic? _stored;
    private readonly RecordTail _tail;
    private long _first;
    private long _end;

    public TopicLog(TopicKind kind, StoredTopic? stored)
    {
        (_kind, _stored, _tail) = (kind, stored, new RecordTail(kind));
        (_first, _end) = stored?.OffsetsAtOpen ?? default;
        if (kind == TopicKind.Compacted && stored is not null)
        {
            for (var record = stored.Find(0); record is not null; record = stored.Find(record.End))
                _tail.Add(record);
        }
    }

    public Task NextAppend => _appended.Next;

    public OffsetRange Offsets
    {
        get
        {
            lock (_gate)
                return new(_first, _end);
        }
    }

    public OffsetRange Append(string? key, byte[] value)
    {
        BusRecord record;
        lock (_gate)
        {
            record = new BusRecord(_end, _end + 1, key, value);
            _stored?.Append(record);
            _tail.Add(record);
            _end = record.End;
            if (_kind == TopicKind.Control)
                _first = _tail.First ?? _end;
        }

        _appended.Raise();
        return new(record.Offset, record.End);
    }

    /// <summary>The first record at or after an offset that can still be read.</summary>
    public BusRecord? Find(long offset)
    {
        lock (_gate)
        {
            offset = Math.Max(offset, _first);
            if (offset >= _end)
                return null;
            if (_kind != TopicKind.Data || offset >= _tail.First)
                return _tail.Find(offset);
        }

        return _stored!.Find(offset);
    }

    public void Trim(long before)
    {
        lock (_gate)
        {
            before = Math.Min(before, _end);
            if (_kind == TopicKind.Compacted || before <= _first)
                return;
            _first = before;
            _tail.Trim(before);
            _stored?.Trim(before);
        }
    }
}
