using System.Net;
using System.Net.Sockets;
using System.Text;
using BinlogBus.MySql;

namespace BinlogBus.Binlog.Tests;

/// <summary>A loopback peer for one connection, for what no real server will do on request.</summary>
internal sealed class ScriptedServer : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private NetworkStream? _stream;
    private byte _sequence;

    public ScriptedServer() => _listener.Start();

    public ServerEndpoint Endpoint => new("127.0.0.1", ((IPEndPoint)_listener.LocalEndpoint).Port, "user", "secret");

    /// <summary>Accepts the client, greets it and gives its answer.</summary>
    public async Task<byte[]> GreetAsync()
    {
        _stream = new NetworkStream(await _listener.AcceptSocketAsync(), ownsSocket: true);
        await SendAsync(
            [10, .. "8.4.0\0"u8, .. new byte[13], 0xFF, 0xF7, 45, 2, 0, 0xFF, 0, 21, .. new byte[23], .. "mysql_native_password\0"u8]);
        return await ReceiveAsync();
    }

    public async Task SignInAsync(string version = "8.4.0")
    {
        await GreetAsync();
        await SendOkAsync();
        await ReceiveAsync();
        await SendOkAsync();
        await ReceiveAsync();
        await SendAsync([3]);
        for (var i = 0; i < 3; i++) await SendAsync([0, 0, 0, 0, 1, (byte)'c']);
        await SendEndAsync();
        await SendAsync([(byte)version.Length, .. Encoding.ASCII.GetBytes(version), 7, .. "1000000"u8, 1, (byte)'9']);
        await SendEndAsync();
    }

    public Task SendOkAsync() => SendAsync([0, 0, 0, 2, 0, 0, 0]);

    public Task SendEndAsync() => SendAsync([0xFE, 0, 0, 2, 0]);

    public async Task SendAsync(byte[] payload)
    {
        byte[] packet = [(byte)payload.Length, (byte)(payload.Length >> 8), 0, _sequence++, .. payload];
        await _stream!.WriteAsync(packet);
    }

    public async Task<byte[]> ReceiveAsync()
    {
        var header = new byte[4];
        await _stream!.ReadExactlyAsync(header);
        var payload = new byte[header[0] | header[1] << 8];
        await _stream.ReadExactlyAsync(payload);
        _sequence = (byte)(header[3] + 1);
        return payload;
    }

    public void Dispose()
    {
        _stream?.Dispose();
        _listener.Dispose();
    }
}
