using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using BinlogBus.Tasks.Secrets;

namespace BinlogBus.Tasks;

/// <summary>The installation's key, which seals the secrets that cross the bus.</summary>
public sealed class SecretKey
{
    public const string Variable = "BINLOGBUS_SECRET_KEY";
    public const int Length = 32;

    internal const string Prefix = "binlogbus:v1:";

    private const int NonceLength = 12;
    private const int TagLength = 16;

    private readonly byte[] _master;
    private readonly byte[] _cipherKey;
    private readonly byte[] _nonceKey;

    public SecretKey(byte[] bytes)
    {
        if (bytes.Length != Length)
        {
            throw new ArgumentException($"A secret key has {Length} bytes, not {bytes.Length}.", nameof(bytes));
        }

        _master = [.. bytes];
        _cipherKey = HMACSHA256.HashData(bytes, "binlogbus v1 cipher"u8);
        _nonceKey = HMACSHA256.HashData(bytes, "binlogbus v1 nonce"u8);
    }

    /// <summary>Reads 64 hex digits, which is also the form of DM's key file. Null for any other text.</summary>
    public static SecretKey? FromHex(string text) =>
        text.Trim() is { Length: Length * 2 } hex && hex.All(char.IsAsciiHexDigit)
            ? new SecretKey(Convert.FromHexString(hex))
            : null;

    /// <summary>Seals a secret with AES-GCM, as text that a file may hold in place of a password.</summary>
    public string Encrypt(string secret)
    {
        var plain = Encoding.UTF8.GetBytes(secret);
        var box = new byte[NonceLength + plain.Length + TagLength];

        // The nonce is a keyed hash of the secret, so that sealing an unchanged file again gives unchanged text.
        HMACSHA256.HashData(_nonceKey, plain).AsSpan(0, NonceLength).CopyTo(box);
        using var aes = new AesGcm(_cipherKey, TagLength);
        aes.Encrypt(box.AsSpan(0, NonceLength), plain, box.AsSpan(NonceLength, plain.Length), box.AsSpan(^TagLength));
        return Prefix + Base64Url.EncodeToString(box);
    }

    /// <summary>Null if another key sealed the text, or it was changed.</summary>
    internal string? Decrypt(string text)
    {
        var encoded = text.AsSpan(Prefix.Length);
        if (!Base64Url.IsValid(encoded, out var length) || length < NonceLength + TagLength) return null;
        var box = Base64Url.DecodeFromChars(encoded);
        var plain = new byte[box.Length - NonceLength - TagLength];
        using var aes = new AesGcm(_cipherKey, TagLength);
        try
        {
            aes.Decrypt(box.AsSpan(0, NonceLength), box.AsSpan(NonceLength, plain.Length), box.AsSpan(^TagLength), plain);
            return Encoding.UTF8.GetString(plain);
        }
        catch (AuthenticationTagMismatchException)
        {
            return null;
        }
    }

    internal string? Decrypt(DmPassword password) => password.Decrypt(_master);
}
