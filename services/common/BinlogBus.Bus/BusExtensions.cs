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
        where T : class, IMessage<T>
    {
        var offsets = await bus.GetOffsetsAsync(topic, cancellation);
        return ReadFromAsync(bus, topic, offsets.End, parser, cancellation);
    }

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

    private static async IAsyncEnumerable<T> ReadFromAsync<T>(
        IBus bus, Topic topic, long offset, MessageParser<T> parser, [EnumeratorCancellation] CancellationToken cancellation)
        where T : class, IMessage<T>
    {
        using var reader = bus.Read(topic, offset);
        while (true)
        {
            var record = await reader.ReadAsync(Timeout.InfiniteTimeSpan, cancellation);
            if (record?.ParseOrNull(topic, parser) is { } message)
                yield return message;
        }
    }
}
