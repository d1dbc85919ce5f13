using System.Buffers.Binary;
using Google.Protobuf.Reflection;

namespace BinlogBus.Bus.Kafka;

/// <summary>
/// Confluent's prefix of a Protobuf value: a zero, the schema id in four big-endian bytes, and the path to the message
/// in its file as zigzag varints, their count first. The path of a file's first message is a single zero.
/// </summary>
internal static class ConfluentFraming
{
    private const int IdEnd = 5;

    /// <summary>The prefix of a top-level message, with room for the id.</summary>
    public static byte[] PrefixOf(MessageDescriptor message)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(message.Index, 63);
        return message.Index == 0 ? [0, 0, 0, 0, 0, 0] : [0, 0, 0, 0, 0, 2, (byte)(message.Index << 1)];
    }

    public static void SetId(Span<byte> framed, int schemaId) => BinaryPrimitives.WriteInt32BigEndian(framed[1..], schemaId);

    /// <summary>The message in a value of either framing. No Protobuf message starts with a zero.</summary>
    public static ReadOnlyMemory<byte> Strip(byte[] value)
    {
        if (value.Length <= IdEnd || value[0] != 0)
            return value;
        var at = IdEnd + 1;
        for (var indexes = value[IdEnd] >> 1; indexes > 0 && at < value.Length; at++)
        {
            if (value[at] < 0x80)
                indexes--;
        }

        return value.AsMemory(at);
    }
}
