using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace BinlogBus.EndToEnd.Tests.Databases;

/// <summary>A throwaway authority, the certificates that it signs, and an authority that signs none of them.</summary>
internal static class Certificates
{
    /// <summary>Writes ca, stranger, server and client as NAME.pem and NAME.key, and gives a server's options for them.</summary>
    public static string[] WriteTo(string folder)
    {
        using var authority = Write(folder, "ca", issuer: null);
        Write(folder, "stranger", issuer: null).Dispose();
        Write(folder, "server", authority).Dispose();
        Write(folder, "client", authority).Dispose();
        return [$"--ssl-ca={folder}/ca.pem", $"--ssl-cert={folder}/server.pem", $"--ssl-key={folder}/server.key"];
    }

    private static X509Certificate2 Write(string folder, string name, X509Certificate2? issuer)
    {
        using var key = RSA.Create(2048);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1);
        var addresses = new SubjectAlternativeNameBuilder();
        addresses.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(addresses.Build());
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(issuer is null, false, 0, critical: true));
        var now = DateTimeOffset.UtcNow;
        var certificate = issuer is null
            ? request.CreateSelfSigned(now.AddDays(-2), now.AddDays(2))
            : request.Create(issuer, now.AddDays(-1), now.AddDays(1), RandomNumberGenerator.GetBytes(8));
        File.WriteAllText(Path.Combine(folder, $"{name}.pem"), certificate.ExportCertificatePem());
        File.WriteAllText(Path.Combine(folder, $"{name}.key"), key.ExportPkcs8PrivateKeyPem());
        return certificate;
    }
}
