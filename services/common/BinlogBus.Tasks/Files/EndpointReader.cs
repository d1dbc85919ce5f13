using BinlogBus.MySql;
using BinlogBus.Tasks.Secrets;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Files;

/// <summary>Reads <c>target-database</c> and <c>from</c>.</summary>
internal static class EndpointReader
{
    /// <summary>Stands in for a block that is missing, so that the rest of the file is still checked.</summary>
    private static readonly ServerEndpoint Missing = new("", 0, "", "");

    public static ServerEndpoint Read(
        Section file, string key, int defaultPort, SecretReader secrets, Action<Section> readSession)
    {
        if (!file.Has(key)) file.Fault(key, $"'{key}' is missing. Add it, with host, port, user and password.");
        return file.Child(key, section =>
        {
            var host = section.Required("host", "the server's name or address");
            if (host.Length > 0 && Uri.CheckHostName(host) == UriHostNameType.Unknown)
            {
                section.Fault("host", "'host' must be only a name or an IP address. The port goes in 'port'.");
            }

            var port = (int?)section.Number("port", 1, ushort.MaxValue) ?? defaultPort;
            var user = section.Required("user", "the account to sign in with");
            section.Ignore("the server's own limit is used", "max-allowed-packet");
            readSession(section);
            return new ServerEndpoint(host, port, user, secrets.Password(section))
            {
                Tls = section.Child("security", security => ReadTls(security, secrets)),
            };
        }) ?? Missing;
    }

    private static TlsSettings? ReadTls(Section section, SecretReader secrets)
    {
        foreach (var key in (string[])["ssl-ca-bytes", "ssl-cert-bytes", "ssl-key-bytes"])
        {
            section.Ignore("name the PEM file instead", key);
            section.Rewrite(key, null);
        }

        var tls = new TlsSettings(
            secrets.Pem(section, "ssl-ca", secret: false),
            secrets.Pem(section, "ssl-cert", secret: false),
            secrets.Pem(section, "ssl-key", secret: true))
        {
            AllowedCommonNames = [.. section.Texts("cert-allowed-cn").Select(name => name.Text)],
        };
        if ((tls.CertificatePem is null) != (tls.KeyPem is null))
        {
            section.Fault("ssl-cert", "Set both 'ssl-cert' and 'ssl-key', or neither.");
        }

        return tls is { CaPem: null, CertificatePem: null, AllowedCommonNames: [] } ? null : tls;
    }
}
