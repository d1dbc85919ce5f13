using System.Buffers;
using System.IO.Compression;

namespace BinlogBus.Binlog;

/// <summary>Bytes that MariaDB had compressed, in a pooled array until this is disposed.</summary>
internal readonly ref struct Inflated
{
    // Deflate cannot do better, so a larger claim is damage and gets no memory.
    private const int MaxRatio = 1040;

    private readonly byte[] _array;

    private Inflated(byte[] array, int length)
    {
        _array = array;
        Bytes = array.AsSpan(0, length);
    }

    public ReadOnlySpan<byte> Bytes { get; }

    /// <summary>
    /// Reads an event's or a column's compressed form. The first byte is <c>1000wnnn</c>: w is set for bare deflate, and
    /// n counts the big-endian bytes of the original length, which follow it.
    /// </summary>
    public static Inflated From(ReadOnlySpan<byte> packed)
    {
        var reader = new ByteReader(packed);
        var header = reader.Byte();
        if (header >> 4 != 8) throw BinlogException.Corrupt($"compressed data has the unknown method {header >> 4}");
        var length = reader.Big(header & 7);
        if (length > BinlogEvent.MaxSize || length > (ulong)packed.Length * MaxRatio)
            throw BinlogException.Corrupt($"compressed data claims {length} bytes");

        var array = ArrayPool<byte>.Shared.Rent((int)length + 1);
        try
        {
            var input = new MemoryStream(reader.Rest.ToArray());
            using Stream output = (header & 8) != 0
                ? new DeflateStream(input, CompressionMode.Decompress)
                : new ZLibStream(input, CompressionMode.Decompress);
            if (output.ReadAtLeast(array, (int)length + 1, throwOnEndOfStream: false) != (int)length)
                throw new InvalidDataException("The length is wrong.");
            return new Inflated(array, (int)length);
        }
        catch (Exception error) when (error is InvalidDataException or IOException)
        {
            ArrayPool<byte>.Shared.Return(array);
            throw BinlogException.Corrupt("compressed data cannot be expanded", error);
        }
    }

    public void Dispose() => ArrayPool<byte>.Shared.Return(_array);
}
