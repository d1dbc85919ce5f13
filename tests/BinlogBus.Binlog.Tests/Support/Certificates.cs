using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using BinlogBus.MySql;
using BinlogBus.Testing;

namespace BinlogBus.Binlog.Tests;

/// <summary>An authority, and the certificates that it gives the test servers and their client.</summary>
internal static class Certificates
{
    public const string ServerName = "test-source";

    private static readonly X509Certificate2 Authority = Make("test-authority", null);

    public static TlsSettings Trusting { get; } = new(Authority.ExportCertificatePem(), null, null);

    public static TlsSettings TrustingAnother => new(Make("another-authority", null).ExportCertificatePem(), null, null);

    public static TlsSettings WithClientCertificate()
    {
        using var client = Make("test-client", Authority);
        return Trusting with { CertificatePem = client.ExportCertificatePem(), KeyPem = KeyOf(client) };
    }

    public static string[] ServerOptions()
    {
        var folder = Scratch.NewFolder("tls");
        using var server = Make(ServerName, Authority);
        return [Option("ca", Trusting.CaPem!), Option("cert", server.ExportCertificatePem()), Option("key", KeyOf(server))];

        string Option(string name, string pem)
        {
            var path = Path.Combine(folder, $"{name}.pem");
            File.WriteAllText(path, pem);
            return $"--ssl-{name}={path}";
        }
    }

    private static string KeyOf(X509Certificate2 certificate) => certificate.GetECDsaPrivateKey()!.ExportPkcs8PrivateKeyPem();

    private static X509Certificate2 Make(string name, X509Certificate2? issuer)
    {
        var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(issuer is null, false, 0, true));
        var now = DateTimeOffset.UtcNow;
        return issuer is null
            ? request.CreateSelfSigned(now.AddDays(-2), now.AddDays(2))
            : request.Create(issuer, now.AddDays(-1), now.AddDays(1), Guid.NewGuid().ToByteArray()).CopyWithPrivateKey(key);
    }
}
