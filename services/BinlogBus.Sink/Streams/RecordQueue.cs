using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Sink.Streams;

/// <summary>A record of the binlog topic with its offsets. <paramref name="Record"/> is null for bytes that are no record.</summary>
internal readonly record struct Arrival(long Offset, long End, BinlogRecord? Record);

/// <summary>The binlog topic's records from an offset on. It can fetch and parse the next ones while its caller is busy.</summary>
internal sealed class RecordQueue(IBus bus, Topic topic, long offset) : IAsyncDisposable
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(30);

    private readonly IBusReader _reader = bus.Read(topic, offset);
    private readonly CancellationTokenSource _closing = new();
    private readonly Queue<Arrival> _arrivals = new();

    // Until it has ended, it alone uses the reader and the arrivals.
    private Task? _filling;
    private bool _waitsForBus;

    /// <summary>Completes when there may be more to read.</summary>
    public Task Ready
    {
        get
        {
            if (_filling is not null || _arrivals.Count > 0) return _filling ?? Task.CompletedTask;
            _waitsForBus = true;
            return _filling = FetchAsync(LongestWait, _closing.Token).AsTask();
        }
    }

    /// <summary>Null if the topic has nothing more for now.</summary>
    public async ValueTask<Arrival?> TakeAsync(CancellationToken cancellation)
    {
        if (_filling is { } filling)
        {
            if (_waitsForBus && !filling.IsCompleted) return null;
            await filling;
            _filling = null;
        }

        if (_arrivals.Count == 0) await FetchAsync(TimeSpan.Zero, cancellation);
        return _arrivals.TryDequeue(out var next) ? next : null;
    }

    /// <summary>Begins to fetch about this much of what is there already, on another thread.</summary>
    public void ReadAhead(long bytes)
    {
        if (_filling is not null) return;
        _waitsForBus = false;
        _filling = Task.Run(async () =>
        {
            bytes -= _arrivals.Sum(arrival => (long)(arrival.Record?.Rows.Length ?? 0));
            while (bytes > 0 && await FetchAsync(TimeSpan.Zero, _closing.Token) is { } fetched) bytes -= fetched;
        });
    }

    public async ValueTask DisposeAsync()
    {
        await _closing.CancelAsync();
        if (_filling is not null) await _filling.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _reader.Dispose();
        _closing.Dispose();
    }

    /// <returns>The record's size, or null if none came.</returns>
    private async ValueTask<int?> FetchAsync(TimeSpan wait, CancellationToken cancellation)
    {
        if (await _reader.ReadAsync(wait, cancellation) is not { } next) return null;
        _arrivals.Enqueue(new Arrival(next.Offset, next.End, RecordParser.ParseOrNull(next, topic)));
        return next.Value.Length;
    }
}
