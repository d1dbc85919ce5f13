using System.Buffers.Binary;

namespace BinlogBus.Sink.Progress;

/// <summary>The stored form of the hash of a row's identity.</summary>
internal static class KeyHash
{
    public static byte[] ToBytes(UInt128 hash)
    {
        var bytes = new byte[16];
        BinaryPrimitives.WriteUInt128BigEndian(bytes, hash);
        return bytes;
    }

    public static UInt128 From(ReadOnlySpan<byte> bytes) => BinaryPrimitives.ReadUInt128BigEndian(bytes);
}
