using System.Net;
using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace BinlogBus.MySql.Protocol;

/// <summary>Decides which server to trust, and holds the client's certificate, for one connection of either client.</summary>
internal sealed class TlsPolicy
{
    private readonly string _host;
    private readonly TlsSettings _settings;
    private readonly X509Certificate2Collection _authorities = [];

    public TlsPolicy(string host, TlsSettings settings)
    {
        (_host, _settings) = (host, settings);
        try
        {
            if (!string.IsNullOrEmpty(settings.CaPem))
            {
                _authorities.ImportFromPem(settings.CaPem);
                if (_authorities.Count == 0) throw new CryptographicException("ssl-ca holds no certificate.");
            }

            if (!string.IsNullOrEmpty(settings.CertificatePem))
            {
                ClientChain.ImportFromPem(settings.CertificatePem);
                ClientChain[0] = X509Certificate2.CreateFromPem(settings.CertificatePem, settings.KeyPem);
            }
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new ConnectionException(
                ConnectionException.TlsRefused, $"The PEM files of the security block cannot be used: {error.Message}", error);
        }
    }

    /// <summary>The client's certificate with its key, then its intermediates. Empty if it has none.</summary>
    public X509Certificate2Collection ClientChain { get; } = [];

    /// <summary>Why the server's certificate was refused, once it has been.</summary>
    public string? Refusal { get; private set; }

    public SslClientAuthenticationOptions ToOptions() => new()
    {
        TargetHost = _host,
        RemoteCertificateValidationCallback = Accepts,
        ClientCertificateContext = ClientChain.Count == 0
            ? null
            : SslStreamCertificateContext.Create(ClientChain[0], [.. ClientChain.Skip(1)], offline: true),
    };

    public bool Accepts(object sender, X509Certificate? certificate, X509Chain? presented, SslPolicyErrors errors)
    {
        Refusal = certificate is X509Certificate2 leaf ? FindFault(leaf, presented, errors) : "The server showed no certificate.";
        return Refusal is null;
    }

    private string? FindFault(X509Certificate2 leaf, X509Chain? presented, SslPolicyErrors errors)
    {
        if (_authorities.Count > 0)
        {
            if (ChainFault(leaf, presented) is { } fault) return $"The server's certificate is not valid under ssl-ca: {fault}.";
        }
        else if (errors.HasFlag(SslPolicyErrors.RemoteCertificateChainErrors))
        {
            return "No authority of this system vouches for the server's certificate, and ssl-ca names none.";
        }

        if (_settings.AllowedCommonNames.Count > 0)
        {
            var name = leaf.GetNameInfo(X509NameType.SimpleName, forIssuer: false);
            return _settings.AllowedCommonNames.Contains(name, StringComparer.Ordinal)
                ? null
                : $"The server's certificate has the common name '{name}', which cert-allowed-cn does not list.";
        }

        // The certificates that servers make for themselves name no host, so under ssl-ca only a stated name is held to.
        var mustMatch = _authorities.Count == 0 || (!IPAddress.TryParse(_host, out _) && NamesHosts(leaf));
        return mustMatch && !leaf.MatchesHostname(_host)
            ? $"The server's certificate is not for the host '{_host}'. List its common name in cert-allowed-cn to accept it."
            : null;
    }

    private string? ChainFault(X509Certificate2 leaf, X509Chain? presented)
    {
        using var chain = new X509Chain();
        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        chain.ChainPolicy.DisableCertificateDownloads = true;
        chain.ChainPolicy.CustomTrustStore.AddRange(_authorities);
        if (presented is not null) chain.ChainPolicy.ExtraStore.AddRange(presented.ChainPolicy.ExtraStore);
        return chain.Build(leaf) ? null : string.Join("; ", chain.ChainStatus.Select(status => status.StatusInformation.Trim()));
    }

    private static bool NamesHosts(X509Certificate2 leaf) =>
        leaf.Extensions.OfType<X509SubjectAlternativeNameExtension>().Any(names => names.EnumerateDnsNames().Any());
}
