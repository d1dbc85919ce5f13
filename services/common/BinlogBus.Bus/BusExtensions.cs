using System.Runtime.CompilerServices;
using BinlogBus.Contracts;
using Google.Protobuf;

namespace BinlogBus.Bus;

public static class BusExtensions
{
    public static Task<OffsetRange> PublishAsync(this IBus bus, Topic topic, IMessage message, CancellationToken cancellation) =>
        bus.PublishAsync(topic, message, default, cancellation);

    /// <summary>The messages that are published after the returned task completes. For control topics.</summary>
    public static async Task<IAsyncEnumerable<T>> FollowAsync<T>(
        this IBus bus, Topic topic, MessageParser<T> parser, CancellationToken cancellation)
        where T : class, IMessage<T> => ParseAllAsync(await bus.FollowAsync(topic, cancellation), topic, parser, cancellation);

    /// <summary>Null for bytes that are not such a message. A newer format is refused.</summary>
    /// <exception cref="NewerFormatException"/>
    public static T? ParseOrNull<T>(this BusRecord record, Topic topic, MessageParser<T> parser)
        where T : class, IMessage<T>
    {
        // Every message has `format_version` as its field 1, which Protobuf writes first.
        const byte FormatVersionTag = 0x08;
        if (record.Value.Span is [FormatVersionTag, var version, ..] && version > Topics.FormatVersion)
            throw new NewerFormatException($"The record at offset {record.Offset} of {topic}", version, Topics.FormatVersion);
        try
        {
            return record.Parse(parser);
        }
        catch (InvalidProtocolBufferException)
        {
            return null;
        }
    }

    internal static async IAsyncEnumerable<BusRecord> ReadAllAsync(
        this IBus bus, Topic topic, long offset, [EnumeratorCancellation] CancellationToken cancellation)
    {
        using var reader = bus.Read(topic, offset);
        while (true)
        {
            if (await reader.ReadAsync(Timeout.InfiniteTimeSpan, cancellation) is { } record)
                yield return record;
        }
    }

    private static async IAsyncEnumerable<T> ParseAllAsync<T>(
        IAsyncEnumerable<BusRecord> records, Topic topic, MessageParser<T> parser, [EnumeratorCancellation] CancellationToken cancellation)
        where T : class, IMessage<T>
    {
        await foreach (var record in records.WithCancellation(cancellation))
        {
            if (record.ParseOrNull(topic, parser) is { } message)
                yield return message;
        }
    }
}
