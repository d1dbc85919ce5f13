using System.Buffers.Binary;
using System.Net.Security;
using System.Net.Sockets;
using System.Runtime.CompilerServices;

namespace BinlogBus.MySql.Protocol;

/// <summary>Frames payloads of any size on a socket. A payload that was read is valid until the next read.</summary>
internal sealed class PacketChannel : IDisposable
{
    private const int HeaderSize = 4;
    private const int MaxPacket = 0xFFFFFF;
    private const int BufferSize = 256 * 1024;

    // The servers' own limit is 1 GiB; a binlog event adds its header to that.
    private const int MaxFramedPayload = (1 << 30) + (1 << 20);

    private readonly Socket _socket;
    private readonly Timer _watchdog;
    private readonly byte[] _output = GC.AllocateUninitializedArray<byte>(BufferSize);
    private readonly byte[] _usualInput = GC.AllocateUninitializedArray<byte>(BufferSize);
    private Stream _stream;
    private byte[] _input;
    private int _start;
    private int _end;
    private int _needed = HeaderSize;
    private byte _sequence;
    private volatile bool _timedOut;
    private volatile bool _closed;

    public PacketChannel(Socket socket)
    {
        _socket = socket;
        _stream = new NetworkStream(socket, ownsSocket: true);
        _input = _usualInput;
        _watchdog = new Timer(static state => ((PacketChannel)state!).TimeOut(), this, Timeout.Infinite, Timeout.Infinite);
    }

    /// <summary>How long one read or write may make no progress.</summary>
    public TimeSpan Patience { get; set; } = Timeout.InfiniteTimeSpan;

    public bool IsClosed => _closed;

    public bool IsEncrypted => _stream is SslStream;

    /// <summary>Whether bytes have arrived that no read has taken from the socket yet.</summary>
    public bool HasArrivals
    {
        get
        {
            try
            {
                return _socket.Available > 0;
            }
            catch (Exception error) when (error is SocketException or ObjectDisposedException)
            {
                return false;
            }
        }
    }

    public async Task EncryptAsync(SslClientAuthenticationOptions options, CancellationToken cancellation)
    {
        // Bytes that came before the TLS handshake must not pass for bytes that came through it.
        if (_start != _end) throw PacketReader.Malformed("it sent data before TLS began");
        var tls = new SslStream(_stream);
        _stream = tls;
        await tls.AuthenticateAsClientAsync(options, cancellation);
    }

    public bool TryRead(out ReadOnlyMemory<byte> payload)
    {
        payload = default;
        _needed = HeaderSize;
        if (_end - _start < HeaderSize) return false;

        var length = LengthAt(_start);
        if (length == MaxPacket) return TryReadSplit(out payload);
        _needed = HeaderSize + length;
        if (_end - _start < _needed) return false;

        _sequence = (byte)(_input[_start + 3] + 1);
        payload = new ReadOnlyMemory<byte>(_input, _start + HeaderSize, length);
        _start += _needed;
        return true;
    }

    public ValueTask<ReadOnlyMemory<byte>> ReadAsync(CancellationToken cancellation) =>
        TryRead(out var payload) ? new(payload) : FillAndReadAsync(cancellation);

    /// <summary>Begins an exchange: one command byte, then its argument.</summary>
    public ValueTask SendCommandAsync(byte command, ReadOnlyMemory<byte> argument, CancellationToken cancellation)
    {
        _sequence = 0;
        return SendAsync(command, argument, cancellation);
    }

    /// <summary>Continues an exchange.</summary>
    public ValueTask ReplyAsync(ReadOnlyMemory<byte> payload, CancellationToken cancellation) =>
        SendAsync(null, payload, cancellation);

    public void Close()
    {
        _closed = true;
        _socket.Dispose();
    }

    public void Dispose()
    {
        Close();
        _watchdog.Dispose();
        _stream.Dispose();
    }

    private int LengthAt(int at) => BinaryPrimitives.ReadInt32LittleEndian(_input.AsSpan(at)) & MaxPacket;

    // Once every packet of the payload is here, the headers between them are squeezed out.
    private bool TryReadSplit(out ReadOnlyMemory<byte> payload)
    {
        payload = default;
        var framed = 0;
        for (var length = MaxPacket; length == MaxPacket; framed += HeaderSize + length)
        {
            _needed = framed + HeaderSize;
            if (_end - _start < _needed) return false;
            length = LengthAt(_start + framed);
            _needed += length;
            if (_end - _start < _needed) return false;
        }

        var size = 0;
        for (var at = _start; at < _start + framed;)
        {
            var length = LengthAt(at);
            _sequence = (byte)(_input[at + 3] + 1);
            _input.AsSpan(at + HeaderSize, length).CopyTo(_input.AsSpan(_start + HeaderSize + size));
            size += length;
            at += HeaderSize + length;
        }

        payload = new ReadOnlyMemory<byte>(_input, _start + HeaderSize, size);
        _start += framed;
        return true;
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<ReadOnlyMemory<byte>> FillAndReadAsync(CancellationToken cancellation)
    {
        using var closer = CloseOn(cancellation);
        try
        {
            ReadOnlyMemory<byte> payload;
            do
            {
                MakeRoom();
                _watchdog.Change(Patience, Timeout.InfiniteTimeSpan);
                var count = await _stream.ReadAsync(_input.AsMemory(_end), CancellationToken.None);
                if (count == 0) throw new EndOfStreamException("The server closed it.");
                _end += count;
            }
            while (!TryRead(out payload));

            _watchdog.Change(Timeout.Infinite, Timeout.Infinite);
            return payload;
        }
        catch (Exception error) when (IsSocketFailure(error))
        {
            throw Failure(error, cancellation);
        }
    }

    private void MakeRoom()
    {
        if (_needed > MaxFramedPayload)
        {
            Close();
            throw PacketReader.Malformed("it sent a packet of more than 1 GiB");
        }

        var target = _needed <= BufferSize ? _usualInput
            : _needed <= _input.Length ? _input
            : GC.AllocateUninitializedArray<byte>((int)Math.Clamp(
            2L * _input.Length, _needed + HeaderSize, MaxFramedPayload + HeaderSize));
        if (target == _input && _start == 0) return;

        _input.AsSpan(_start.._end).CopyTo(target);
        (_input, _start, _end) = (target, 0, _end - _start);
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder))]
    private async ValueTask SendAsync(byte? command, ReadOnlyMemory<byte> rest, CancellationToken cancellation)
    {
        using var closer = CloseOn(cancellation);
        try
        {
            // A packet of the largest size says that another follows, if only an empty one.
            int length;
            do
            {
                var used = HeaderSize;
                if (command is { } first) _output[used++] = first;
                command = null;
                var body = rest[..Math.Min(rest.Length, MaxPacket - (used - HeaderSize))];
                rest = rest[body.Length..];
                length = used - HeaderSize + body.Length;
                BinaryPrimitives.WriteInt32LittleEndian(_output, length | _sequence++ << 24);
                do
                {
                    var part = body[..Math.Min(body.Length, _output.Length - used)];
                    part.CopyTo(_output.AsMemory(used));
                    _watchdog.Change(Patience, Timeout.InfiniteTimeSpan);
                    await _stream.WriteAsync(_output.AsMemory(0, used + part.Length), CancellationToken.None);
                    body = body[part.Length..];
                    used = 0;
                }
                while (!body.IsEmpty);
            }
            while (length == MaxPacket);

            _watchdog.Change(Timeout.Infinite, Timeout.Infinite);
        }
        catch (Exception error) when (IsSocketFailure(error))
        {
            throw Failure(error, cancellation);
        }
    }

    private CancellationTokenRegistration CloseOn(CancellationToken cancellation) =>
        cancellation.UnsafeRegister(static state => ((PacketChannel)state!).Close(), this);

    private void TimeOut()
    {
        _timedOut = true;
        Close();
    }

    private static bool IsSocketFailure(Exception error) =>
        error is (IOException and not ConnectionException) or SocketException or ObjectDisposedException;

    private Exception Failure(Exception error, CancellationToken cancellation)
    {
        Close();
        if (cancellation.IsCancellationRequested) return new OperationCanceledException(cancellation);
        var cause = _timedOut ? $"The server was silent for {(long)Patience.TotalMilliseconds} ms."
            : error is ObjectDisposedException ? "It was closed."
            : error.GetBaseException().Message;
        return new ConnectionException(ConnectionException.Lost, $"The connection was lost. {cause}", error);
    }
}
