using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;

namespace BinlogBus.Cli.Hosting;

/// <summary>Where a process serves HTTP, and to whom.</summary>
/// <param name="Endpoint">Port 0 takes any free port.</param>
/// <param name="Token">Never null off loopback.</param>
internal sealed record Listener(IPEndPoint Endpoint, string? Token)
{
    public X509Certificate2? Certificate { get; init; }

    public X509Certificate2Collection? Chain { get; init; }

    public bool IsLoopback => IPAddress.IsLoopback(Endpoint.Address);

    public static Listener Parse(string address, string? token)
    {
        var colon = address.LastIndexOf(':');
        if (colon < 0 || !ushort.TryParse(address.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var port))
            throw new CommandException($"--listen '{address}' is not an address. Write it as HOST:PORT, such as 127.0.0.1:8261.");
        var listener = new Listener(new IPEndPoint(Resolve(address[..colon]), port), token);
        return listener.IsLoopback || token is not null
            ? listener
            : throw new CommandException(
                $"--listen {address} can be reached from other machines, so it needs a token. "
                + "Set BINLOGBUS_TOKEN or --token-file, or listen on 127.0.0.1.");
    }

    public override string ToString() => Endpoint.ToString();

    private static IPAddress Resolve(string host)
    {
        try
        {
            return host switch
            {
                "" => IPAddress.Any,
                "localhost" => IPAddress.Loopback,
                _ => IPAddress.TryParse(host, out var address) ? address : Dns.GetHostAddresses(host)[0],
            };
        }
        catch (Exception error) when (error is SocketException or ArgumentException)
        {
            throw new CommandException($"--listen names the host '{host}', which is not known. Give one of this machine's addresses.");
        }
    }
}
