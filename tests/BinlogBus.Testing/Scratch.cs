using System.Diagnostics;
using System.Net;
using System.Net.Sockets;

namespace BinlogBus.Testing;

/// <summary>Temporary folders that go when the test process does, and free ports.</summary>
public static class Scratch
{
    // Below the ports that the kernel gives to outgoing connections, so a stopped server finds its own still free.
    private const int FirstPort = 12_000;
    private const int PortCount = 20_000;

    private static readonly string Root = Directory.CreateTempSubdirectory("binlogbus-").FullName;

    private static readonly Process Janitor = Process.Start(
        new ProcessStartInfo("/bin/sh", ["-c", "trap '' INT TERM HUP; exec >&- 2>&-; read -r _; sleep 1; rm -rf \"$0\"", Root])
        {
            RedirectStandardInput = true,
        })!;

    private static int _folders;
    private static int _ports = Random.Shared.Next(PortCount);

    public static string NewFolder(string name)
    {
        GC.KeepAlive(Janitor);
        return Directory.CreateDirectory(Path.Combine(Root, $"{name}-{Interlocked.Increment(ref _folders)}")).FullName;
    }

    public static int FreePort()
    {
        while (true)
        {
            var port = FirstPort + (Interlocked.Increment(ref _ports) % PortCount);
            using var probe = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
            try
            {
                probe.Bind(new IPEndPoint(IPAddress.Loopback, port));
                return port;
            }
            catch (SocketException taken) when (taken.SocketErrorCode == SocketError.AddressAlreadyInUse)
            {
                // The next one may be free.
            }
        }
    }
}
