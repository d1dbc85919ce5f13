using System.Text;

namespace BinlogBus.Tasks.Yaml;

/// <summary>Reads a small text file, whichever Unicode encoding its editor chose.</summary>
internal static class FileText
{
    /// <summary>A sealed file must fit in one record of the bus.</summary>
    public const int MaxBytes = 512 * 1024;

    public const string TooLarge = "The limit for a file is 512 KiB. Use patterns in place of long lists of names.";

    /// <exception cref="IOException">With a message for the user.</exception>
    public static string Read(string path)
    {
        try
        {
            if (Directory.Exists(path)) throw new IOException("It is a directory. Name a file.");

            // The length is not asked for, because a pipe has none.
            using var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            var buffer = new byte[MaxBytes + 1];
            var length = stream.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false);
            return length <= MaxBytes ? Decode(buffer.AsSpan(0, length)) : throw new IOException(TooLarge);
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            throw new IOException("There is no such file. Check the path.", e);
        }
        catch (UnauthorizedAccessException e)
        {
            throw new IOException("This user may not read the file. Check its permissions.", e);
        }
    }

    private static string Decode(ReadOnlySpan<byte> bytes)
    {
        // As the YAML standard has it: with no byte order mark, the zeros around the first character tell.
        Encoding encoding = bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] or [not 0, 0, 0, 0, ..] => new UTF32Encoding(false, false, throwOnInvalidCharacters: true),
            [0, 0, 0xFE, 0xFF, ..] or [0, 0, 0, not 0, ..] => new UTF32Encoding(true, false, throwOnInvalidCharacters: true),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => new UnicodeEncoding(false, false, throwOnInvalidBytes: true),
            [0xFE, 0xFF, ..] or [0, not 0, ..] => new UnicodeEncoding(true, false, throwOnInvalidBytes: true),
            _ => new UTF8Encoding(false, throwOnInvalidBytes: true),
        };
        try
        {
            return encoding.GetString(bytes).TrimStart('\uFEFF');
        }
        catch (DecoderFallbackException e)
        {
            var line = bytes[..Math.Clamp(e.Index, 0, bytes.Length)].Count((byte)'\n') + 1;
            throw new IOException($"Line {line} is not UTF-8 or UTF-16 text. Save the file as UTF-8.", e);
        }
    }
}
