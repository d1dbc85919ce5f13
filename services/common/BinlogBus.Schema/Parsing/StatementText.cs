using System.Buffers;
using System.Text;
using System.Text.Unicode;

namespace BinlogBus.Schema.Parsing;

/// <summary>
/// A statement as characters. A byte that is no part of a character, as in a binary string, is kept as the lone surrogate
/// U+DC00 plus its value, so that the string's bytes can be had again.
/// </summary>
internal sealed record StatementText(string Text, string Charset, bool IsCut)
{
    private const char RawByte = '\uDC00';

    /// <summary>The server has put all strings into the text's own character set, and may leave the database out.</summary>
    public bool FromShowCreate { get; init; }

    private Encoding Encoding =>
        Charsets.EncodingOf(Charset == Charsets.Binary ? "utf8mb4" : Charset) ?? Charsets.EncodingOf("ascii")!;

    public static StatementText Of(string sql) =>
        new(sql.Length > Ddl.MaxLength ? sql[..Ddl.MaxLength] : sql, "utf8mb4", sql.Length > Ddl.MaxLength);

    public static StatementText Of(ReadOnlySpan<byte> sql, string charset)
    {
        if (IsServersOwnCreate(sql)) charset = "utf8mb4";
        var text = new StatementText("", Charsets.Normalize(charset), sql.Length > Ddl.MaxLength);
        if (text.IsCut) sql = sql[..Ddl.MaxLength];
        try
        {
            return text with { Text = text.Encoding.GetString(sql) };
        }
        catch (DecoderFallbackException)
        {
            return text with { Text = KeepRawBytes(sql, text.Encoding is UTF8Encoding) };
        }
    }

    public static string Decode(byte[] bytes, string charset)
    {
        try
        {
            return Charsets.EncodingOf(charset == Charsets.Binary ? "utf8mb4" : charset)?.GetString(bytes)
                ?? Charsets.EncodingOf("ascii")!.GetString(bytes);
        }
        catch (DecoderFallbackException)
        {
            throw new DdlException($"A name or string in the statement cannot be read as {charset}.");
        }
    }

    /// <summary>The bytes that the client sent for a piece of the text.</summary>
    public byte[] BytesOf(string piece)
    {
        var bytes = new List<byte>(piece.Length);
        for (var start = 0; start < piece.Length;)
        {
            var raw = NextRawByte(piece, start);
            try
            {
                bytes.AddRange(Encoding.GetBytes(piece[start..raw]));
            }
            catch (EncoderFallbackException)
            {
                throw new DdlException($"A string in the statement is not valid {Charset}.");
            }

            if (raw < piece.Length) bytes.Add((byte)piece[raw]);
            start = raw + 1;
        }

        return [.. bytes];
    }

    /// <summary>A piece of the text that must be characters throughout.</summary>
    public string Readable(string piece) => NextRawByte(piece, 0) == piece.Length ? piece : Decode(BytesOf(piece), Charset);

    /// <summary>The same with U+FFFD for each raw byte.</summary>
    public static string Printable(string piece) => Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(piece));

    /// <summary>
    /// For CREATE TABLE ... SELECT a server logs a definition of its own, in UTF-8 whatever the session's character set is.
    /// It is laid out like SHOW CREATE TABLE, but unlike a dump it names no engine unless the user did.
    /// </summary>
    private static bool IsServersOwnCreate(ReadOnlySpan<byte> sql) =>
        sql.StartsWith("CREATE "u8) && sql.IndexOf("` (\n  `"u8) > 0
        && (sql.EndsWith(" START TRANSACTION"u8) || sql.IndexOf("\n) ENGINE="u8) < 0) && Utf8.IsValid(sql);

    private static int NextRawByte(string piece, int start)
    {
        while (start < piece.Length && !char.IsLowSurrogate(piece[start])) start += char.IsSurrogatePair(piece, start) ? 2 : 1;
        return start;
    }

    private static string KeepRawBytes(ReadOnlySpan<byte> sql, bool utf8)
    {
        var text = new char[sql.Length];
        var length = 0;
        while (!sql.IsEmpty)
        {
            if (Rune.DecodeFromUtf8(sql, out var rune, out var size) == OperationStatus.Done && (utf8 || size == 1))
            {
                length += rune.EncodeToUtf16(text.AsSpan(length));
                sql = sql[size..];
            }
            else
            {
                text[length++] = (char)(RawByte + sql[0]);
                sql = sql[1..];
            }
        }

        return new(text, 0, length);
    }
}
