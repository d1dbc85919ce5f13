using System.Runtime.CompilerServices;
using System.Threading.Channels;

namespace BinlogBus.Bus.Kafka;

/// <summary>What one follower of a control topic has still to take.</summary>
/// <param name="from">Earlier records were published before it began.</param>
internal sealed class ControlFollower(long from)
{
    // A follower that is this far behind misses records, and holds up no other. Their senders repeat them.
    internal const int MaxBytes = 16 << 20;

    private const int BytesPerRecord = 128;

    private readonly Channel<BusRecord> _queue = Channel.CreateUnbounded<BusRecord>(new() { SingleReader = true });
    private long _from = from;
    private long _bytes;

    public void Offer(BusRecord record)
    {
        if (record.End <= _from || Interlocked.Read(ref _bytes) >= MaxBytes)
            return;
        Interlocked.Add(ref _bytes, SizeOf(record));
        _queue.Writer.TryWrite(record);
    }

    /// <summary>The topic was made again, so its offsets begin anew.</summary>
    public void StartOver() => _from = 0;

    public void Fail(Exception error) => _queue.Writer.TryComplete(error);

    public async IAsyncEnumerable<BusRecord> ReadAllAsync(Action ended, [EnumeratorCancellation] CancellationToken cancellation)
    {
        try
        {
            await foreach (var record in _queue.Reader.ReadAllAsync(cancellation))
            {
                cancellation.ThrowIfCancellationRequested();
                Interlocked.Add(ref _bytes, -SizeOf(record));
                yield return record;
            }
        }
        finally
        {
            ended();
        }
    }

    private static long SizeOf(BusRecord record) => (long)record.Value.Length + BytesPerRecord;
}
