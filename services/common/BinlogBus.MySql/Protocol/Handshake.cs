using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Security.Authentication;
using System.Security.Cryptography;
using System.Text;

namespace BinlogBus.MySql.Protocol;

/// <summary>Takes a new connection from the server's greeting to a signed-in session.</summary>
internal sealed class Handshake(PacketChannel channel, ServerEndpoint endpoint)
{
    private const string NativePassword = "mysql_native_password";
    private const string CachingSha2Password = "caching_sha2_password";
    private const string Sha256Password = "sha256_password";
    private const byte Utf8mb4GeneralCi = 45;
    private const int NonceSize = 20;
    private const int MaxRounds = 8;

    private const byte MoreData = 0x01;
    private const byte FastPathPassed = 0x03;
    private const byte FullPathNeeded = 0x04;
    private const byte Sha256KeyRequest = 0x01;
    private const byte CachingSha2KeyRequest = 0x02;

    private readonly byte[] _password = Encoding.UTF8.GetBytes(endpoint.Password);
    private string _plugin = NativePassword;
    private byte[] _nonce = [];

    // LOCAL INFILE (0x80) is left out on purpose: a server must never make us read a file.
    [Flags]
    private enum Capabilities : uint
    {
        LongPassword = 0x1,
        FoundRows = 0x2,
        LongFlag = 0x4,
        Protocol41 = 0x200,
        Tls = 0x800,
        Transactions = 0x2000,
        SecureConnection = 0x8000,
        MultiStatements = 0x1_0000,
        MultiResults = 0x2_0000,
        PluginAuth = 0x8_0000,
        PackedAuthData = 0x20_0000,
        Wanted = LongPassword | FoundRows | LongFlag | Protocol41 | Transactions | SecureConnection | MultiStatements
            | MultiResults | PluginAuth | PackedAuthData,
    }

    public async Task RunAsync(CancellationToken cancellation)
    {
        var offered = ReadGreeting((await channel.ReadAsync(cancellation)).Span);
        var chosen = Capabilities.Wanted & (offered | Capabilities.LongPassword);
        if (endpoint.Tls is { } tls)
        {
            if (!offered.HasFlag(Capabilities.Tls))
                throw new ConnectionException(ConnectionException.TlsRefused, "The server does not offer TLS.");
            chosen |= Capabilities.Tls;
            await EncryptAsync(new TlsPolicy(endpoint.Host, tls), chosen, cancellation);
        }

        await channel.ReplyAsync(Response(chosen), cancellation);
        for (var round = 0; round < MaxRounds; round++)
        {
            var packet = await channel.ReadAsync(cancellation);
            if (packet.Span is [Replies.Ok, ..]) return;
            if (Answer(packet.Span) is { } answer) await channel.ReplyAsync(answer, cancellation);
        }

        throw PacketReader.Malformed("signing in does not end");
    }

    private Capabilities ReadGreeting(ReadOnlySpan<byte> packet)
    {
        if (packet is [Replies.Error, ..]) throw Replies.ReadError(packet);
        var reader = new PacketReader(packet);
        if (reader.Byte() != 10) throw PacketReader.Malformed("its greeting is not of protocol 10");
        reader.ZeroTerminated(); // The version.
        reader.Take(4); // The connection id.
        var nonceStart = reader.Take(8);
        reader.Take(1);
        uint offered = reader.UInt16();
        reader.Take(3); // The character set and the status.
        offered |= (uint)reader.UInt16() << 16;
        var nonceSize = reader.Byte();
        reader.Take(10);
        _nonce = [.. nonceStart, .. reader.Take(Math.Max(13, nonceSize - 8))[..(NonceSize - 8)]];

        // The greeting names only the server's default. If the account has another plugin, a switch follows.
        if (reader.ZeroTerminated() is CachingSha2Password) _plugin = CachingSha2Password;
        return (Capabilities)offered;
    }

    private async Task EncryptAsync(TlsPolicy policy, Capabilities chosen, CancellationToken cancellation)
    {
        await channel.ReplyAsync(Preamble(chosen), cancellation);
        try
        {
            await channel.EncryptAsync(policy.ToOptions(), cancellation);
        }
        catch (AuthenticationException error)
        {
            var cause = policy.Refusal ?? $"The TLS handshake failed: {error.GetBaseException().Message}";
            throw new ConnectionException(ConnectionException.TlsRefused, cause, error);
        }
    }

    private static byte[] Preamble(Capabilities chosen)
    {
        var preamble = new byte[32];
        BinaryPrimitives.WriteUInt32LittleEndian(preamble, (uint)chosen);
        BinaryPrimitives.WriteUInt32LittleEndian(preamble.AsSpan(4), 1 << 30);
        preamble[8] = Utf8mb4GeneralCi;
        return preamble;
    }

    private byte[] Response(Capabilities chosen)
    {
        var proof = FirstProof();
        var user = Encoding.UTF8.GetBytes(endpoint.User);
        return [.. Preamble(chosen), .. user, 0, (byte)proof.Length, .. proof, .. Encoding.ASCII.GetBytes(_plugin), 0];
    }

    private byte[]? Answer(ReadOnlySpan<byte> packet) => packet switch
    {
        [Replies.Error, ..] => throw Replies.ReadError(packet),
        [Replies.End, .. var request] => Switch(request),
        [MoreData, FastPathPassed] => null,
        [MoreData, FullPathNeeded] => channel.IsEncrypted ? [.. _password, 0] : [CachingSha2KeyRequest],
        [MoreData, .. var key] => EncryptPassword(Encoding.ASCII.GetString(key)),
        _ => throw PacketReader.Malformed("it sent an unknown packet while signing in"),
    };

    private byte[] Switch(ReadOnlySpan<byte> request)
    {
        var reader = new PacketReader(request);
        _plugin = request.IsEmpty ? "mysql_old_password" : reader.ZeroTerminated();
        if (_plugin is not (NativePassword or CachingSha2Password or Sha256Password))
        {
            throw new ConnectionException(
                ConnectionException.UnsupportedPlugin, $"The account signs in with the plugin {_plugin}, which is not supported.");
        }

        _nonce = reader.Take(NonceSize).ToArray();
        return FirstProof();
    }

    [SuppressMessage("Security", "CA5350", Justification = "mysql_native_password is defined with SHA-1.")]
    private byte[] FirstProof()
    {
        if (_password.Length == 0) return _plugin == Sha256Password ? [0] : [];
        switch (_plugin)
        {
            case NativePassword:
                var sha1 = SHA1.HashData(_password);
                return Xor(sha1, SHA1.HashData([.. _nonce, .. SHA1.HashData(sha1)]));
            case CachingSha2Password:
                var sha2 = SHA256.HashData(_password);
                return Xor(sha2, SHA256.HashData([.. SHA256.HashData(sha2), .. _nonce]));
            default:
                return channel.IsEncrypted ? [.. _password, 0] : [Sha256KeyRequest];
        }
    }

    private byte[] EncryptPassword(string publicKeyPem)
    {
        try
        {
            using var rsa = RSA.Create();
            rsa.ImportFromPem(publicKeyPem);
            return rsa.Encrypt(Xor([.. _password, 0], _nonce), RSAEncryptionPadding.OaepSHA1);
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new ConnectionException(
                ConnectionException.TlsRefused, "The server's RSA key cannot protect this password, so it needs TLS.", error);
        }
    }

    private static byte[] Xor(byte[] data, byte[] mask) => [.. data.Select((value, i) => (byte)(value ^ mask[i % mask.Length]))];
}
