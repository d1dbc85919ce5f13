using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Rows;
using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink.Streams;

/// <summary>Takes the entries of a track as they are read.</summary>
internal interface IEntryTaker
{
    /// <summary>It wants no further record for now.</summary>
    bool IsFull { get; }

    /// <summary>How many times the usual amount it wants at once.</summary>
    double Growth => 1;

    void Begin(BinlogRecord record);

    /// <summary>False to stop before this entry.</summary>
    bool Take(BinlogEntry entry, ArraySegment<byte> rows);
}

/// <summary>
/// Reads a source's binlog topic as one unbroken history from a bookmark on. Records that repeat what was read, leave a gap
/// or are meant for others are passed over; if the topic ends with none that goes on, the reader is starved.
/// </summary>
internal sealed class TrackReader(ServiceContext context, Topic topic, Bookmark start, Func<FeedReader, bool> isMine)
    : IAsyncDisposable
{
    // A feed sends a heartbeat every second.
    private static readonly TimeSpan Silence = TimeSpan.FromSeconds(5);

    // So that other work gets its turn while this passes over a long stretch.
    private const int MaxRecordsAtOnce = 256;

    private readonly RecordQueue _queue = new(context.Bus, topic, start.Offset);
    private Bookmark _here = start;
    private BinlogEntry? _lastTaken;
    private (BinlogRecord Record, long Offset)? _current;
    private int _nextEntry;
    private ArraySegment<byte> _rows;
    private long _readEnd = start.Offset;
    private DateTimeOffset? _heardAt;
    private DateTimeOffset? _dryAt;
    private long? _searchEnd;
    private long? _endAtStart;

    /// <summary>Raised for each record of this reader's that it can or cannot go on from.</summary>
    public event Action<FeedReader, bool>? Heard;

    public Position Position { get; private set; } = start.Position;

    /// <summary>As of the last record, the source had nothing more.</summary>
    public bool IsIdle { get; private set; }

    /// <summary>The last read ended because the topic had nothing more for now.</summary>
    public bool IsDry { get; private set; }

    /// <summary>The entry that the last read stopped before, with its record.</summary>
    public (BinlogRecord Record, BinlogEntry Entry)? Refused { get; private set; }

    /// <summary>Completes when there may be more to read.</summary>
    public Task Ready => _queue.Ready;

    public Bookmark Here => _here.Position == Position ? _here : _here = Inside(Position, _lastTaken?.CommitUnixMs ?? _here.UnixMs);

    /// <summary>The bookmark just after the entry that was refused.</summary>
    public Bookmark AfterRefused => Inside(Refused!.Value.Entry.Position, Refused.Value.Entry.CommitUnixMs);

    /// <summary>Passes over the entry that was refused.</summary>
    public void SkipRefused() => (Position, _lastTaken, Refused) = (Refused!.Value.Entry.Position, Refused.Value.Entry, null);

    /// <summary>Hands over what is there already, up to and including <paramref name="limit"/>.</summary>
    public async ValueTask ReadAsync(IEntryTaker taker, Position limit, CancellationToken cancellation)
    {
        _endAtStart ??= _searchEnd = (await context.Bus.GetOffsetsAsync(topic, cancellation)).End;
        (Refused, IsDry) = (null, false);
        for (var records = 0; Position < limit && !taker.IsFull && records < MaxRecordsAtOnce * taker.Growth; records++)
        {
            if (_current is null)
            {
                var next = await _queue.TakeAsync(cancellation);
                IsDry = next is null;
                if (next is null) return;
                Consider(next.Value);
            }

            if (_current is not null && !Walk(taker, limit)) return;
        }
    }

    /// <summary>Nothing on the topic goes on from here, and no feed has been heard lately.</summary>
    public async ValueTask<bool> IsStarvedAsync(CancellationToken cancellation)
    {
        if (_current is not null || context.Time.GetUtcNow() - _heardAt < Silence) return false;
        if (_searchEnd is null || (IsDry && _readEnd < _searchEnd))
        {
            var offsets = await context.Bus.GetOffsetsAsync(topic, cancellation);
            _readEnd = Math.Max(_readEnd, offsets.First);
            _searchEnd = Math.Min(_searchEnd ?? long.MaxValue, offsets.End);
        }

        // The topic may end in something that is never read, such as the first part of a message whose writer died.
        return _readEnd >= _searchEnd || (IsDry && context.Time.GetUtcNow() - (_dryAt ??= context.Time.GetUtcNow()) > Silence);
    }

    /// <summary>While a full batch is applied, the records of the next one are fetched.</summary>
    public void ReadAheadOf(RowBatch batch)
    {
        if (batch.BytesAhead > 0) _queue.ReadAhead(batch.BytesAhead);
    }

    public ValueTask DisposeAsync() => _queue.DisposeAsync();

    private void Consider(Arrival next)
    {
        // Offsets start over in a topic that was made again.
        if (next.End <= _readEnd) _endAtStart = 0;
        (_readEnd, _dryAt) = (next.End, null);
        if (next.Record is not { } record) return;
        if (record.Readers.FirstOrDefault(isMine) is not { } reader || Position.Of(record.Through) < Position) return;
        var goesOn = Position.Of(record.From) <= Position;
        Heard?.Invoke(reader, goesOn);
        if (!goesOn)
        {
            _heardAt = null;
            return;
        }

        // A record that was there before this reader began does not show that its feed still runs.
        if (next.End > _endAtStart) (_heardAt, _searchEnd) = (context.Time.GetUtcNow(), null);
        (_current, _nextEntry, _rows) = ((record, next.Offset), 0, RowImage.ArrayOf(record.Rows.Memory));
    }

    private bool Walk(IEntryTaker taker, Position limit)
    {
        var (record, offset) = _current!.Value;
        taker.Begin(record);
        IsIdle = false;
        for (; _nextEntry < record.Entries.Count && record.Entries[_nextEntry].Position <= limit; _nextEntry++)
        {
            var entry = record.Entries[_nextEntry];
            if (entry.Position > Position)
            {
                if (!taker.Take(entry, _rows[..(int)entry.ByteCount]))
                {
                    Refused = (record, entry);
                    return false;
                }

                (Position, _lastTaken) = (entry.Position, entry);
            }

            _rows = _rows[(int)entry.ByteCount..];
        }

        if (Position.Of(record.Through) > limit)
        {
            Position = limit;
            return false;
        }

        var time = Math.Max(_here.UnixMs, Math.Max(record.Through.CommitUnixMs, record.IdleUnixMs));
        _here = new Bookmark { Point = record.Through, Offset = offset, UnixMs = time };
        (Position, IsIdle, _current, _lastTaken, _rows) = (_here.Position, record.IdleUnixMs != 0, null, null, default);
        return true;
    }

    private Bookmark Inside(Position position, long commitTime) => new()
    {
        Point = new StreamPoint { Position = position.ToMessage(), Resume = _current!.Value.Record.From.Resume, CommitUnixMs = commitTime },
        Offset = _current.Value.Offset,
        UnixMs = Math.Max(commitTime, _here.UnixMs),
    };
}
