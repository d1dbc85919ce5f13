using BinlogBus.Binlog;
using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Feeding;

/// <summary>
/// Publishes a task's first records while its baseline is searched for DDL, so that the source sends a backlog only once.
/// They are made with the present catalog, and are right only if the search finds none. No sink knows their subscription
/// until then.
/// </summary>
internal sealed class HeadStart
{
    // Nothing is applied before the search ends, so all of this waits on the bus.
    private const long MaxBytes = 1L << 30;

    private readonly RecordWriter _writer;
    private readonly FeedEntries _entries;
    private readonly SourceHabits _habits;
    private long _lastCommitUnixMs;
    private long _bytes;

    public HeadStart(Source source, CaptureRequest baseline, StreamPoint from, Catalog present, SourceHabits habits)
    {
        var subscriber = new Subscriber(new CaptureRequest
        {
            Id = $"0:{Guid.NewGuid():N}",
            Task = baseline.Task,
            Selection = baseline.Selection,
            Feed = new FeedRequest { Subscription = Subscription = $"{baseline.Task}:{Guid.NewGuid():N}" },
        });
        var audience = new Audience([subscriber]);
        _writer = new RecordWriter(source, from) { Readers = [subscriber.Reader], IsTentative = true };
        _entries = new FeedEntries(audience, SharedCatalog.For(audience, present), _writer);
        (_habits, _lastCommitUnixMs) = (habits, from.CommitUnixMs);
    }

    public string Subscription { get; }

    /// <summary>It takes no more. A feed goes on from its last record.</summary>
    public bool IsOver { get; private set; }

    /// <param name="isLast">The search ends with this item.</param>
    public ValueTask TakeAsync(BinlogReader reader, bool isLast, CancellationToken cancellation)
    {
        if (reader.Item is BinlogItem.Drained or BinlogItem.Heartbeat) return default;
        if (reader.Item == BinlogItem.Boundary)
        {
            _lastCommitUnixMs = reader.CommitUnixMs;
            return isLast ? PublishAsync(FinishAsync(reader.Point(), cancellation)) : default;
        }

        if (_writer.IsInOtherFile(reader)) return PublishAsync(ChangeFileAsync(reader, cancellation));
        _entries.Take(reader, _habits);
        return _writer.IsOverfull ? PublishAsync(CutAsync(reader, cancellation)) : default;
    }

    private async ValueTask PublishAsync(ValueTask publishing)
    {
        try
        {
            await publishing;
        }
        catch (BusException)
        {
            // The feed will meet the same fault, and report it.
            IsOver = true;
        }
    }

    private async ValueTask ChangeFileAsync(BinlogReader reader, CancellationToken cancellation)
    {
        await _writer.CutBeforeTransactionAsync(reader.Point(), _lastCommitUnixMs, cancellation);
        _entries.Take(reader, _habits);
        if (_writer.IsOverfull) await CutAsync(reader, cancellation);
    }

    private ValueTask CutAsync(BinlogReader reader, CancellationToken cancellation)
    {
        IsOver = (_bytes += _writer.Bytes) > MaxBytes;
        return _writer.CutAsync(reader.Point(), _lastCommitUnixMs, cancellation);
    }

    private async ValueTask FinishAsync(StreamPoint end, CancellationToken cancellation)
    {
        await _writer.FlushAsync(end, 0, cancellation);
        await _writer.DrainAsync();
    }
}
