using BinlogBus.Contracts;
using Google.Protobuf;

namespace BinlogBus.Bus;

/// <summary>
/// Ordered topics of Protobuf messages. It is only transport: it may repeat records or lose them, and its users notice.
/// Topics are made on first use.
/// </summary>
public interface IBus : IAsyncDisposable
{
    Topics Topics { get; }

    /// <summary>
    /// Publishes a message of any size. It is serialized before this returns, and messages keep the order of the calls,
    /// so a caller may have several under way. While the bus is down, this waits.
    /// </summary>
    /// <param name="message">Null for a tombstone, which removes its key from a compacted topic.</param>
    Task<OffsetRange> PublishAsync(Topic topic, IMessage? message, Envelope envelope, CancellationToken cancellation);

    /// <summary>
    /// Reads from an offset on. An offset that the topic does not have reads from its oldest record; on a control topic of
    /// Kafka, from its end, so that old commands are not carried out again.
    /// </summary>
    IBusReader Read(Topic topic, long offset);

    /// <summary>The records that are published after the returned task completes. A follower that falls far behind misses some.</summary>
    async Task<IAsyncEnumerable<BusRecord>> FollowAsync(Topic topic, CancellationToken cancellation) =>
        this.ReadAllAsync(topic, (await GetOffsetsAsync(topic, cancellation)).End, cancellation);

    Task<OffsetRange> GetOffsetsAsync(Topic topic, CancellationToken cancellation);

    /// <summary>Says that nobody needs the records before an offset. The bus may keep them anyway.</summary>
    Task TrimAsync(Topic topic, long before, CancellationToken cancellation);

    /// <summary>Joins the workers of a role, and yields this worker's share each time it changes.</summary>
    /// <param name="isWorkUnattended">Asked on any thread. While it stays true, the bus has the work dealt out again.</param>
    IAsyncEnumerable<WorkShare> ShareWorkAsync(string role, CancellationToken cancellation, Func<bool>? isWorkUnattended = null);
}

/// <summary>One reader's place in a topic. It buffers a bounded amount, and is used by one caller at a time.</summary>
public interface IBusReader : IDisposable
{
    /// <summary>The next message, or null if none came in time. A zero wait gives only what is there already.</summary>
    ValueTask<BusRecord?> ReadAsync(TimeSpan wait, CancellationToken cancellation);

    void Seek(long offset);
}

/// <summary>The offsets from <paramref name="First"/> up to, not including, <paramref name="End"/>.</summary>
public readonly record struct OffsetRange(long First, long End);

/// <summary>A record's key, and headers for people who look at the topic.</summary>
public readonly record struct Envelope(string? Key = null, IReadOnlyList<KeyValuePair<string, string>>? Headers = null);

/// <summary>A message as it was read.</summary>
/// <param name="Offset">Reading from here gives this message again, and all that followed it.</param>
/// <param name="End">The offset after this message's last record.</param>
/// <param name="Value">The message's Protobuf bytes; empty for a tombstone.</param>
public sealed record BusRecord(long Offset, long End, string? Key, ReadOnlyMemory<byte> Value)
{
    public T Parse<T>(MessageParser<T> parser)
        where T : IMessage<T> => parser.ParseFrom(Value.Span);
}

/// <summary>The slots that one worker serves: those that fall on its partitions.</summary>
public sealed record WorkShare(int PartitionCount, IReadOnlySet<int> Partitions)
{
    public bool Owns(uint slot) => Partitions.Contains((int)(slot % PartitionCount));
}
