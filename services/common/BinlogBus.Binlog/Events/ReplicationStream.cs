using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using BinlogBus.MySql;

namespace BinlogBus.Binlog;

/// <summary>The events that a server sends to a replica.</summary>
internal sealed class ReplicationStream : EventSource
{
    private const byte DumpCommand = 0x12;
    private const byte DumpGtidCommand = 0x1E;
    private const ushort UntilEndFlag = 0x01;
    private const ushort SendAnnotationsFlag = 0x02;
    private const int FatalReadError = 1236;

    private readonly WireConnection _connection;
    private readonly BinlogReaderOptions _options;
    private ReadOnlyMemory<byte>? _arrived;
    private bool _underWay;

    /// <summary>Owns the connection.</summary>
    public ReplicationStream(WireConnection connection, BinlogReaderOptions options) =>
        (_connection, _options) = (connection, options);

    public override bool WouldWait => !_connection.HasArrivals;

    private bool IsMariaDb => _connection.ServerFlavor == ServerFlavor.MariaDb;

    /// <summary>Starts at an offset, or at the start of the file if the offset does not fit the request's 32 bits.</summary>
    public async Task StartAsync(string fileName, ulong offset, CancellationToken cancellation)
    {
        await PrepareAsync("", cancellation);
        await RequestFileAsync(fileName, offset > uint.MaxValue ? FirstOffset : offset, cancellation);
    }

    /// <summary>Starts with the first transaction that is not in the set.</summary>
    public async Task StartAsync(GtidSet executed, CancellationToken cancellation)
    {
        if (executed is not MySqlGtidSet mySql)
        {
            await PrepareAsync($", @slave_connect_state = '{executed}', @slave_gtid_strict_mode = 0", cancellation);
            await RequestFileAsync("", FirstOffset, cancellation);
            return;
        }

        await PrepareAsync("", cancellation);

        // Flags (2), server id (4), the length of a file name (4), an offset (8), the length of the set (4), the set.
        var set = mySql.Encode();
        byte[] request = [.. new byte[22], .. set];
        BinaryPrimitives.WriteUInt16LittleEndian(request, RequestFlags());
        BinaryPrimitives.WriteUInt32LittleEndian(request.AsSpan(2), ReplicaId());
        BinaryPrimitives.WriteUInt64LittleEndian(request.AsSpan(10), FirstOffset);
        BinaryPrimitives.WriteInt32LittleEndian(request.AsSpan(18), set.Length);
        await _connection.SendCommandAsync(DumpGtidCommand, request, cancellation);
    }

    public override bool TryRead(out BinlogEvent next)
    {
        next = default;
        ReadOnlyMemory<byte> packet;
        if (_arrived.HasValue) (packet, _arrived) = (_arrived.Value, null);
        else if (Ended || !_connection.TryReadPacket(out packet)) return false;

        if (packet.Span is not [0, ..])
        {
            End(packet.Span);
            return false;
        }

        next = Verify(packet[1..]);
        Place(ref next, (ulong)packet.Length - 1);
        if (!_underWay && next.Type is EventType.Heartbeat or EventType.Xid or EventType.Query)
        {
            _underWay = true;
            _connection.ReadTimeout = _options.SilenceLimit;
        }

        return true;
    }

    public override async ValueTask WaitAsync(CancellationToken cancellation) =>
        _arrived = await _connection.ReadPacketAsync(cancellation);

    public override void Dispose() => _connection.Dispose();

    /// <summary>Moves the offset past an event. A header holds only the low half of its end, or zero.</summary>
    internal static ulong EndOf(ulong offset, ulong size, uint statedEnd)
    {
        // The server may leave events out, so the stated end wins. It is the nearest one ahead with those low bits.
        var expected = offset + size;
        return statedEnd == 0 ? expected : expected + unchecked(statedEnd - (uint)expected);
    }

    private async Task PrepareAsync(string moreSettings, CancellationToken cancellation)
    {
        var nanoseconds = _options.HeartbeatPeriod.Ticks * TimeSpan.NanosecondsPerTick;
        await _connection.ExecuteAsync(
            string.Create(CultureInfo.InvariantCulture, $"""
                SET @master_binlog_checksum = @@global.binlog_checksum, @source_binlog_checksum = @@global.binlog_checksum,
                    @master_heartbeat_period = {nanoseconds}, @source_heartbeat_period = {nanoseconds},
                    @mariadb_slave_capability = 4, net_write_timeout = 3600{moreSettings}
                """),
            cancellation);

        // A server that searches its files for the start sends no heartbeats meanwhile.
        _connection.ReadTimeout = _options.SilenceLimit * 10;
    }

    // Offset (4), flags (2), server id (4), file name.
    private ValueTask RequestFileAsync(string fileName, ulong offset, CancellationToken cancellation)
    {
        byte[] request = [.. new byte[10], .. Encoding.UTF8.GetBytes(fileName)];
        BinaryPrimitives.WriteUInt32LittleEndian(request, (uint)offset);
        BinaryPrimitives.WriteUInt16LittleEndian(request.AsSpan(4), RequestFlags());
        BinaryPrimitives.WriteUInt32LittleEndian(request.AsSpan(6), ReplicaId());
        return _connection.SendCommandAsync(DumpCommand, request, cancellation);
    }

    // From 11.4 MariaDB states no end for most events, so the offset is right only if none is left out.
    private ushort RequestFlags() => (ushort)((_options.UntilEnd ? UntilEndFlag : 0)
        | (IsMariaDb && _connection.ServerVersion >= new Version(11, 4) ? SendAnnotationsFlag : 0));

    private uint ReplicaId() => _options.ServerId is > 0 and var id ? id : (uint)Random.Shared.NextInt64(1L << 31, uint.MaxValue);

    private void Place(ref BinlogEvent next, ulong size)
    {
        if (next.Type == EventType.Rotate)
        {
            var reader = new ByteReader(next.Body.Span);
            Offset = reader.UInt64();
            FileName = Path.GetFileName(Encoding.UTF8.GetString(reader.Rest));
            FileNumber = NumberOf(FileName) ?? throw BinlogException.Corrupt($"the file name '{FileName}' ends in no number");
        }

        // A stream that starts inside a file is sent that file's first events again, with no end stated.
        var inNoFile = next.IsArtificial || next.Type is EventType.Rotate or EventType.Heartbeat or EventType.HeartbeatV2
            || (next.Type is EventType.FormatDescription or EventType.StartEncryption && next.StatedEnd != Offset + size);
        if (!inNoFile) Offset = EndOf(Offset, size, next.StatedEnd);
        next.Offset = inNoFile ? Offset : Offset - size;
        next.End = Offset;
    }

    private void End(ReadOnlySpan<byte> packet)
    {
        if (packet is [0xFF, ..]) throw Translate(WireConnection.ErrorOf(packet));
        if (packet is not [0xFE, ..]) throw BinlogException.Corrupt("the source sent a packet that is not an event");
        if (!_options.UntilEnd) throw new ConnectionException(ConnectionException.Lost, "The source ended the binlog stream.");
        Ended = true;
    }

    private static Exception Translate(ServerException error)
    {
        if (error.Code is 1045 or 1227) return SourceServer.MissingPrivilege(error);
        if (ServerErrors.IsTransient(error)) return error;

        // One code stands for every failure here. The text only picks the remedy; none of them is tried again.
        var purged = error.Code == FatalReadError
            && (error.Message.Contains("purged", StringComparison.OrdinalIgnoreCase)
                || error.Message.Contains("Could not find first log file", StringComparison.OrdinalIgnoreCase));
        return purged
            ? new BinlogException(BinlogError.Purged, $"The source has purged binlog that is still needed: {error.Message}", error)
            : new BinlogException(
            BinlogError.Refused, $"The source refuses to send its binlog (error {error.Code}): {error.Message}", error);
    }
}
