using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using BinlogBus.MySql;

namespace BinlogBus.Benchmarks;

/// <summary>Puts a server a round trip away, by holding back all that it sends. The bandwidth is not limited.</summary>
internal sealed class DelayingProxy : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly ServerEndpoint _server;
    private readonly TimeSpan _roundTrip;

    public DelayingProxy(ServerEndpoint server, TimeSpan roundTrip)
    {
        (_server, _roundTrip) = (server, roundTrip);
        _listener.Start();
        Run(Accept);
    }

    public ServerEndpoint Endpoint => _server with { Port = ((IPEndPoint)_listener.LocalEndpoint).Port };

    public void Dispose() => _listener.Dispose();

    // Threads of its own, because the pool's timers are coarser than the delay.
    private static void Run(Action work, params Socket[] closedAfter) => new Thread(() =>
    {
        try
        {
            work();
        }
        catch (Exception error) when (error is SocketException or IOException or InvalidOperationException)
        {
            // One side has gone.
        }

        foreach (var socket in closedAfter) socket.Dispose();
    })
    { IsBackground = true }.Start();

    private void Accept()
    {
        while (true)
        {
            var (client, server) = (_listener.AcceptSocket(), new Socket(SocketType.Stream, ProtocolType.Tcp));
            server.Connect(_server.Host, _server.Port);
            client.NoDelay = server.NoDelay = true;
            BlockingCollection<(long Arrived, byte[] Bytes)> replies = [];
            Run(() => new NetworkStream(client).CopyTo(new NetworkStream(server)), client, server);
            Run(() => Collect(server, replies));
            Run(() => Deliver(replies, client), client, server);
        }
    }

    private static void Collect(Socket server, BlockingCollection<(long, byte[])> replies)
    {
        try
        {
            var buffer = new byte[1 << 16];
            while (server.Receive(buffer) is > 0 and var count) replies.Add((Stopwatch.GetTimestamp(), buffer[..count]));
        }
        finally
        {
            replies.CompleteAdding();
        }
    }

    private void Deliver(BlockingCollection<(long Arrived, byte[] Bytes)> replies, Socket client)
    {
        foreach (var (arrived, bytes) in replies.GetConsumingEnumerable())
        {
            var left = _roundTrip - Stopwatch.GetElapsedTime(arrived);
            if (left > TimeSpan.Zero) Thread.Sleep((int)Math.Ceiling(left.TotalMilliseconds));
            client.Send(bytes);
        }
    }
}
