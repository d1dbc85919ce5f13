using System.Security.Cryptography;
using System.Text;
using System.Text.Unicode;

namespace BinlogBus.Tasks.Secrets;

/// <summary>What <c>dmctl encrypt</c> prints: Base64 of a 16-byte IV, an @, and the password in AES-256-CFB.</summary>
internal sealed class DmPassword(byte[] bytes)
{
    private const int BlockLength = 16;

    /// <summary>Until version 8.0 every installation of DM used this published key, so it protects nothing.</summary>
    public static SecretKey FormerKey { get; } =
        new(Convert.FromHexString("a529b7665997f043a30ac8fadcb51d6aa032c226ab5b7750530b12b8c1a16a48"));

    public static DmPassword? Recognize(string text)
    {
        var buffer = new byte[text.Length];
        return Convert.TryFromBase64String(text, buffer, out var length) && length > BlockLength && buffer[BlockLength] == '@'
            ? new DmPassword(buffer[..length])
            : null;
    }

    /// <summary>The form has no checksum, so a wrong key shows only in that the result is not text.</summary>
    public string? Decrypt(byte[] key)
    {
        var cipher = bytes.AsSpan(BlockLength + 1);
        var blocks = new byte[((cipher.Length / BlockLength) + 1) * BlockLength];
        cipher.CopyTo(blocks);
        using var aes = Aes.Create();
        aes.Key = key;
        var plain = aes.DecryptCfb(blocks, bytes.AsSpan(0, BlockLength), PaddingMode.None, BlockLength * 8)
            .AsSpan(0, cipher.Length);
        return Utf8.IsValid(plain) && Encoding.UTF8.GetString(plain) is var text && !text.Any(char.IsControl) ? text : null;
    }
}
