using Google.Protobuf;

namespace BinlogBus.Sink.Progress;

/// <summary>Which of a shard's row changes, counted from its cursor, are applied.</summary>
internal sealed class RowBits(byte[] bits)
{
    private byte[] _bits = bits;

    public RowBits()
        : this([])
    {
    }

    public bool IsEmpty => !_bits.AsSpan().ContainsAnyExcept((byte)0);

    public bool this[long ordinal] => ordinal >> 3 < _bits.Length && (_bits[ordinal >> 3] >> (int)(ordinal & 7) & 1) != 0;

    public void Set(int ordinal)
    {
        if (ordinal >> 3 >= _bits.Length) Array.Resize(ref _bits, Math.Max((ordinal >> 3) + 1, 2 * _bits.Length));
        _bits[ordinal >> 3] |= (byte)(1 << (ordinal & 7));
    }

    public void Add(ReadOnlySpan<byte> other)
    {
        if (other.Length > _bits.Length) Array.Resize(ref _bits, other.Length);
        for (var i = 0; i < other.Length; i++) _bits[i] |= other[i];
    }

    /// <summary>The bits as they are once the cursor has passed <paramref name="count"/> changes.</summary>
    public RowBits After(int count)
    {
        var rest = new RowBits();
        for (var ordinal = count; ordinal < 8 * _bits.Length; ordinal++)
        {
            if (this[ordinal]) rest.Set(ordinal - count);
        }

        return rest;
    }

    public ByteString ToBytes() => ByteString.CopyFrom(_bits.AsSpan().TrimEnd((byte)0));
}
