using System.Globalization;
using System.Net.Sockets;
using System.Text;
using BinlogBus.MySql.Protocol;

namespace BinlogBus.MySql;

/// <summary>What one statement did.</summary>
/// <param name="AffectedRows">An UPDATE counts the rows that it found, changed or not. A SELECT counts its rows.</param>
/// <param name="Duplicates">As the server reports it for an INSERT of several rows, else -1.</param>
/// <param name="Warnings">How many warnings the statement left.</param>
public readonly record struct StatementResult(long AffectedRows, long Duplicates, int Warnings);

/// <summary>
/// A utf8mb4 session with autocommit that leaves values as bytes. It serves one caller at a time. An error of the server
/// is a <see cref="ServerException"/>. A <see cref="ConnectionException"/> or a cancellation leaves it closed.
/// </summary>
public sealed class WireConnection : IDisposable, IAsyncDisposable
{
    internal const int ConnectSeconds = 15;
    internal const int KeepAliveSeconds = 15;

    private const byte QuitCommand = 0x01;
    private const byte QueryCommand = 0x03;
    private const int MaxColumns = 1 << 16;

    private readonly PacketChannel _channel;

    // The server still has something to say about the last command.
    private bool _busy;

    private WireConnection(ServerEndpoint endpoint, PacketChannel channel) => (Endpoint, _channel) = (endpoint, channel);

    public ServerEndpoint Endpoint { get; }

    public ServerFlavor ServerFlavor { get; private set; }

    public Version ServerVersion { get; private set; } = new();

    /// <summary>The id that <c>KILL</c> takes.</summary>
    public ulong ConnectionId { get; private set; }

    /// <summary>The server's <c>max_allowed_packet</c>. A longer text is refused with error 1153 before it is sent.</summary>
    public long MaxAllowedPacket { get; private set; } = long.MaxValue;

    public bool IsOpen => !_channel.IsClosed;

    /// <summary>How long the server may be silent before the connection counts as lost. Ten minutes unless set.</summary>
    public TimeSpan ReadTimeout
    {
        get => _channel.Patience;
        set => _channel.Patience = value;
    }

    /// <summary>Whether more has arrived than <see cref="TryReadPacket"/> can see.</summary>
    public bool HasArrivals => _channel.HasArrivals;

    public static async Task<WireConnection> OpenAsync(ServerEndpoint endpoint, CancellationToken cancellation)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        deadline.CancelAfter(TimeSpan.FromSeconds(ConnectSeconds));
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        IDisposable owner = socket;
        try
        {
            KeepAlive(socket);
            await socket.ConnectAsync(endpoint.Host, endpoint.Port, deadline.Token);
            var connection = new WireConnection(endpoint, new PacketChannel(socket)) { ReadTimeout = TimeSpan.FromMinutes(10) };
            owner = connection;
            await connection.SignInAsync(deadline.Token);
            return connection;
        }
        catch (Exception error)
        {
            owner.Dispose();
            cancellation.ThrowIfCancellationRequested();
            if (error is not (OperationCanceledException or SocketException or (IOException and not ConnectionException))) throw;
            var cause = error is OperationCanceledException ? $"No answer in {ConnectSeconds} s" : error.GetBaseException().Message;
            throw new ConnectionException(ConnectionException.CannotConnect, $"Cannot connect: {cause.TrimEnd('.')}.", error);
        }
    }

    /// <summary>Runs statements in order until one fails, adding a result for each that succeeded.</summary>
    public async ValueTask ExecuteAsync(ReadOnlyMemory<byte> sql, List<StatementResult> results, CancellationToken cancellation)
    {
        await SendCommandAsync(QueryCommand, sql, cancellation);
        await ReadResultsAsync(results, cancellation);
    }

    public ValueTask ExecuteAsync(string sql, List<StatementResult> results, CancellationToken cancellation) =>
        ExecuteAsync(Encoding.UTF8.GetBytes(sql), results, cancellation);

    /// <summary>Runs statements and gives the result of the last.</summary>
    public async Task<StatementResult> ExecuteAsync(string sql, CancellationToken cancellation)
    {
        List<StatementResult> results = [];
        await ExecuteAsync(sql, results, cancellation);
        return results[^1];
    }

    /// <summary>Runs statements and reads the rows of the first that has any. Read them all before the next command.</summary>
    public async Task<WireReader> QueryAsync(ReadOnlyMemory<byte> sql, CancellationToken cancellation)
    {
        await SendCommandAsync(QueryCommand, sql, cancellation);
        while (_busy)
        {
            var packet = Checked(await _channel.ReadAsync(cancellation));
            if (packet.Span[0] != Replies.Ok) return new WireReader(this, _channel, await ReadColumnsAsync(packet, cancellation));
            Replies.ReadOk(packet.Span, out _busy);
        }

        return new WireReader(this, _channel, []);
    }

    public Task<WireReader> QueryAsync(string sql, CancellationToken cancellation) =>
        QueryAsync(Encoding.UTF8.GetBytes(sql), cancellation);

    /// <summary>All rows of a small result, read as UTF-8.</summary>
    public async Task<List<string?[]>> QueryTextAsync(string sql, CancellationToken cancellation)
    {
        using var reader = await QueryAsync(sql, cancellation);
        List<string?[]> rows = [];
        while (await reader.ReadAsync(cancellation))
            rows.Add([.. Enumerable.Range(0, reader.ColumnNames.Count).Select(reader.GetString)]);
        return rows;
    }

    /// <summary>Sends a command whose answer the caller reads packet by packet, such as a request for the binlog.</summary>
    public ValueTask SendCommandAsync(byte command, ReadOnlyMemory<byte> argument, CancellationToken cancellation)
    {
        if (!IsOpen) throw new ConnectionException(ConnectionException.Lost, "The connection was lost earlier.");
        if (_busy) throw new InvalidOperationException("The answer to the last command has not been read to its end.");

        // The server would hang up in the middle, which would look like a network fault and be tried again for ever.
        if (argument.Length + 1L >= MaxAllowedPacket)
        {
            throw new ServerException(
                ServerErrors.PacketTooLarge, "08S01",
                    $"The statement has {argument.Length} bytes, and max_allowed_packet is {MaxAllowedPacket}.");
        }

        _busy = true;
        return _channel.SendCommandAsync(command, argument, cancellation);
    }

    /// <summary>The next packet if it is buffered. It is valid until the next read.</summary>
    public bool TryReadPacket(out ReadOnlyMemory<byte> payload) => _channel.TryRead(out payload);

    public ValueTask<ReadOnlyMemory<byte>> ReadPacketAsync(CancellationToken cancellation) => _channel.ReadAsync(cancellation);

    /// <summary>The error in a packet that begins with 0xFF.</summary>
    public static ServerException ErrorOf(ReadOnlySpan<byte> packet) => Replies.ReadError(packet);

    public void Dispose() => _channel.Dispose();

    /// <summary>Says goodbye first, so that the server does not log an aborted connection.</summary>
    public async ValueTask DisposeAsync()
    {
        try
        {
            ReadTimeout = TimeSpan.FromSeconds(1);
            if (IsOpen && !_busy) await SendCommandAsync(QuitCommand, default, CancellationToken.None);
        }
        catch (ConnectionException)
        {
            // It is closed either way.
        }

        Dispose();
    }

    internal async ValueTask EndRowsAsync(ReadOnlyMemory<byte> last, CancellationToken cancellation)
    {
        ThrowIfError(last.Span);
        Replies.ReadEnd(last.Span, out _busy);
        if (_busy) await ReadResultsAsync([], cancellation);
    }

    private static void KeepAlive(Socket socket)
    {
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, KeepAliveSeconds);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, 5);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveRetryCount, 4);
    }

    private async Task SignInAsync(CancellationToken cancellation)
    {
        await new Handshake(_channel, Endpoint).RunAsync(cancellation);

        // A server may ignore the handshake's character set, and a proxy may greet with its own version and id.
        await ExecuteAsync("SET NAMES utf8mb4, autocommit = 1", cancellation);
        var rows = await QueryTextAsync("SELECT VERSION(), @@max_allowed_packet, CONNECTION_ID() LIMIT 1", cancellation);
        if (rows is not [[{ } version, { } maxPacket, { } id]]) throw PacketReader.Malformed("it does not tell its version");
        (ServerFlavor, ServerVersion) = ServerVersions.Parse(version);
        MaxAllowedPacket = long.Parse(maxPacket, CultureInfo.InvariantCulture);
        ConnectionId = ulong.Parse(id, CultureInfo.InvariantCulture);
    }

    private async ValueTask ReadResultsAsync(List<StatementResult> results, CancellationToken cancellation)
    {
        while (_busy)
        {
            var packet = Checked(await _channel.ReadAsync(cancellation));
            if (packet.Span[0] == Replies.Ok)
            {
                results.Add(Replies.ReadOk(packet.Span, out _busy));
                continue;
            }

            await ReadColumnsAsync(packet, cancellation);
            var rows = 0L;
            for (; !Replies.IsEnd((packet = await _channel.ReadAsync(cancellation)).Span); rows++) ThrowIfError(packet.Span);
            results.Add(new StatementResult(rows, -1, Replies.ReadEnd(packet.Span, out _busy)));
        }
    }

    private async ValueTask<string[]> ReadColumnsAsync(ReadOnlyMemory<byte> first, CancellationToken cancellation)
    {
        var count = new PacketReader(first.Span).Packed();
        if (count > MaxColumns) throw Broken($"it announced {count} columns");
        var names = new string[count];
        for (var i = 0; i < names.Length; i++) names[i] = ColumnName(Checked(await _channel.ReadAsync(cancellation)).Span);
        if (!Replies.IsEnd(Checked(await _channel.ReadAsync(cancellation)).Span)) throw Broken("its columns do not end");
        return names;
    }

    private static string ColumnName(ReadOnlySpan<byte> definition)
    {
        // The catalog, the schema and two names of the table come first.
        var reader = new PacketReader(definition);
        for (var i = 0; i < 4; i++) reader.PackedBytes();
        return Encoding.UTF8.GetString(reader.PackedBytes());
    }

    private ReadOnlyMemory<byte> Checked(ReadOnlyMemory<byte> packet)
    {
        if (packet.IsEmpty) throw Broken("it sent an empty answer");
        if (packet.Span[0] == Replies.LocalFile) throw Broken("it asked for a local file, which is never sent");
        ThrowIfError(packet.Span);
        return packet;
    }

    private void ThrowIfError(ReadOnlySpan<byte> packet)
    {
        if (packet is not [Replies.Error, ..]) return;
        _busy = false;
        throw Replies.ReadError(packet);
    }

    private ConnectionException Broken(string what)
    {
        _channel.Close();
        return PacketReader.Malformed(what);
    }
}
