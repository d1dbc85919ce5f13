using System.Buffers;
using System.Text;

namespace BinlogBus.Sink.Sql;

/// <summary>SQL text as bytes, for a utf8mb4 session with backslash escapes.</summary>
internal sealed class SqlBuffer
{
    private const int InitialSize = 4 << 10;
    private const int LargestKept = 2 << 20;

    private static readonly SearchValues<byte> NeedEscape = SearchValues.Create("'\\\0"u8);

    private byte[] _bytes = new byte[InitialSize];

    public int Length { get; private set; }

    /// <summary>What the text costs the server beyond its length, in bytes of plain text.</summary>
    public long ExtraWeight { get; private set; }

    public ReadOnlyMemory<byte> Written => _bytes.AsMemory(0, Length);

    public void Clear()
    {
        (Length, ExtraWeight) = (0, 0);
        if (_bytes.Length > LargestKept) _bytes = new byte[InitialSize];
    }

    public SqlBuffer Weigh(int extra)
    {
        ExtraWeight += extra;
        return this;
    }

    public SqlBuffer Append(char ascii)
    {
        if (Length == _bytes.Length) Grow(1);
        _bytes[Length++] = (byte)ascii;
        return this;
    }

    public SqlBuffer Append(ReadOnlySpan<byte> sql)
    {
        sql.CopyTo(Room(sql.Length));
        Length += sql.Length;
        return this;
    }

    public SqlBuffer Append(string sql)
    {
        Length += Encoding.UTF8.GetBytes(sql, Room(Encoding.UTF8.GetMaxByteCount(sql.Length)));
        return this;
    }

    /// <summary>Any bytes are safe here: in UTF-8 no character's later byte is a quote or a backslash.</summary>
    public SqlBuffer AppendQuoted(ReadOnlySpan<byte> value)
    {
        Append('\'');
        while (value.IndexOfAny(NeedEscape) is >= 0 and var at)
        {
            Append(value[..at]).Append('\\').Append(value[at] == 0 ? '0' : (char)value[at]);
            value = value[(at + 1)..];
        }

        return Append(value).Append('\'');
    }

    public SqlBuffer AppendQuoted(string value) => AppendQuoted(Encoding.UTF8.GetBytes(value));

    public SqlBuffer AppendBinary(ReadOnlySpan<byte> value) => Append("_binary"u8).AppendQuoted(value);

    public SqlBuffer AppendHexQuoted(ReadOnlySpan<byte> value)
    {
        Append('\'');
        Convert.TryToHexString(value, Room(checked(2 * value.Length)), out var written);
        Length += written;
        return Append('\'');
    }

    public override string ToString() => Encoding.UTF8.GetString(Written.Span);

    private Span<byte> Room(int needed)
    {
        if (_bytes.Length - Length < needed) Grow(needed);
        return _bytes.AsSpan(Length);
    }

    private void Grow(int needed) =>
        Array.Resize(ref _bytes, Math.Max(checked(Length + needed + 64), (int)Math.Min(2L * _bytes.Length, Array.MaxLength)));
}
