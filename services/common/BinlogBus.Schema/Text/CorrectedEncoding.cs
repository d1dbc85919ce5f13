using System.Text;

namespace BinlogBus.Schema;

/// <summary>A code page of .NET with some characters put right. It converts whole values, not streams.</summary>
internal sealed class CorrectedEncoding : Encoding
{
    private readonly Encoding _codePage;
    private readonly Func<byte, byte, int> _lengthOf;
    private readonly Dictionary<uint, char> _characters;
    private readonly Dictionary<char, uint> _codes = [];

    /// <param name="codePage">Converts all that is not corrected.</param>
    /// <param name="lengthOf">The bytes of a character that begins with these two.</param>
    /// <param name="characters">The corrections, by their bytes as a big-endian number.</param>
    public CorrectedEncoding(Encoding codePage, Func<byte, byte, int> lengthOf, Dictionary<uint, char> characters)
        : base(0, EncoderFallback.ExceptionFallback, DecoderFallback.ExceptionFallback)
    {
        (_codePage, _lengthOf, _characters) = (codePage, lengthOf, characters);
        var lenient = (Encoding)codePage.Clone();
        lenient.EncoderFallback = new EncoderReplacementFallback("");
        foreach (var (code, character) in characters)
        {
            // A character keeps the code page's own code for it, if that is still right.
            var own = lenient.GetBytes([character]);
            if (own.Length == 0 || characters.ContainsKey(CodeOf(own))) _codes.TryAdd(character, code);
        }
    }

    public override int GetMaxByteCount(int charCount) => checked((charCount + 1) * 4);

    public override int GetMaxCharCount(int byteCount) => checked(byteCount + 1);

    public override int GetCharCount(byte[] bytes, int index, int count) => Decode(bytes.AsSpan(index, count)).Length;

    public override int GetByteCount(char[] chars, int index, int count) => Encode(chars.AsSpan(index, count)).Count;

    public override int GetChars(byte[] bytes, int byteIndex, int byteCount, char[] chars, int charIndex)
    {
        var text = Decode(bytes.AsSpan(byteIndex, byteCount));
        text.CopyTo(0, chars, charIndex, text.Length);
        return text.Length;
    }

    public override int GetBytes(char[] chars, int charIndex, int charCount, byte[] bytes, int byteIndex)
    {
        var encoded = Encode(chars.AsSpan(charIndex, charCount));
        encoded.CopyTo(bytes, byteIndex);
        return encoded.Count;
    }

    private static uint CodeOf(ReadOnlySpan<byte> character)
    {
        var code = 0u;
        foreach (var part in character) code = (code << 8) | part;
        return code;
    }

    private StringBuilder Decode(ReadOnlySpan<byte> bytes)
    {
        var text = new StringBuilder(bytes.Length);
        var done = 0;
        for (int at = 0, end; at < bytes.Length; at = end)
        {
            end = at + 1;
            if (bytes[at] < 0x80) continue;
            end = Math.Min(at + _lengthOf(bytes[at], end < bytes.Length ? bytes[end] : default), bytes.Length);
            if (!_characters.TryGetValue(CodeOf(bytes[at..end]), out var character)) continue;
            text.Append(_codePage.GetString(bytes[done..at])).Append(character);
            done = end;
        }

        return text.Append(_codePage.GetString(bytes[done..]));
    }

    private List<byte> Encode(ReadOnlySpan<char> text)
    {
        var bytes = new List<byte>(text.Length);
        var done = 0;
        for (var at = 0; at < text.Length; at++)
        {
            if (!_codes.TryGetValue(text[at], out var code)) continue;
            bytes.AddRange(_codePage.GetBytes(text[done..at].ToString()));
            for (var shift = 24; shift >= 0; shift -= 8)
            {
                if (code >> shift != 0) bytes.Add((byte)(code >> shift));
            }

            done = at + 1;
        }

        bytes.AddRange(_codePage.GetBytes(text[done..].ToString()));
        return bytes;
    }
}
