using System.CommandLine;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace BinlogBus.Cli;

/// <summary>How a verb reaches the API. These options may come before the verb or after it.</summary>
internal sealed class ClientOptions
{
    public const string DefaultAddress = "127.0.0.1:8261";

    private const string TokenVariable = "BINLOGBUS_TOKEN";

    public Setting Address { get; } = new("--master-addr", "HOST:PORT",
        $"The API of 'run' or of any coordinator; by default {DefaultAddress}. Prefix https:// for TLS.")
    {
        Recursive = true,
    };

    public Setting TokenFile { get; } =
        new("--token-file", "FILE", $"Holds the API's token, which {TokenVariable} can give instead.") { Recursive = true };

    public Setting Authority { get; } =
        new("--tls-ca", "FILE", "The certificate that signed the API's. It implies TLS.") { Recursive = true };

    public Option<bool> Json { get; } = new("--json") { Description = "Print the answer as JSON.", Recursive = true };

    public Option[] Options => [Address, TokenFile, Authority, Json];

    /// <summary>There is no flag for the token itself, since anyone on the machine can read a command line.</summary>
    public string? TokenOf(Call call)
    {
        var token = (call.Text(TokenFile) is { } path ? File.ReadAllText(path) : call.Terminal.Variable(TokenVariable))?.Trim();
        return token is null || (token.Length is >= 16 and <= 1024 && token.All(c => c is > ' ' and <= '~'))
            ? token
            : throw new CommandException(
            "The token must be 16 to 1024 printable ASCII characters with no space. Make one with 'openssl rand -hex 32'.");
    }

    public ApiClient Open(Call call)
    {
        var authority = call.Text(Authority) is { } path ? ReadCertificates(path) : null;
        var address = call.Text(Address) ?? DefaultAddress;
        var scheme = address.Contains("://", StringComparison.Ordinal) ? "" : authority is null ? "http://" : "https://";
        if (!Uri.TryCreate(scheme + (address.StartsWith(':') ? "127.0.0.1" : "") + address, UriKind.Absolute, out var uri)
            || uri.Scheme is not ("http" or "https"))
        {
            throw new CommandException($"--master-addr '{address}' is not an address. Write it as HOST:PORT or https://HOST:PORT.");
        }

        return new ApiClient(uri, TokenOf(call), authority);
    }

    public static X509Certificate2Collection ReadCertificates(string path)
    {
        var certificates = new X509Certificate2Collection();
        try
        {
            certificates.ImportFromPemFile(path);
        }
        catch (CryptographicException)
        {
            certificates.Clear();
        }

        return certificates.Count > 0
            ? certificates : throw new CommandException($"{path} holds no certificate in PEM form. Convert it with openssl.");
    }
}
