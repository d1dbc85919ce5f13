using System.Runtime.CompilerServices;
using System.Text;
using BinlogBus.MySql.Protocol;

namespace BinlogBus.MySql;

/// <summary>The rows of one query, as the server sends them. Disposing it before their end closes the connection.</summary>
public sealed class WireReader : IDisposable, IAsyncDisposable
{
    private readonly WireConnection _connection;
    private readonly PacketChannel _channel;
    private bool _ended;

    internal WireReader(WireConnection connection, PacketChannel channel, string[] columnNames)
    {
        (_connection, _channel, ColumnNames) = (connection, channel, columnNames);
        _ended = columnNames.Length == 0;
    }

    public IReadOnlyList<string> ColumnNames { get; }

    /// <summary>The current row: a length and bytes for each value, or 0xFB for NULL. Valid until the next read.</summary>
    public ReadOnlyMemory<byte> Row { get; private set; }

    /// <summary>Moves to the next row. It completes at once, without allocating, while rows are buffered.</summary>
    public ValueTask<bool> ReadAsync(CancellationToken cancellation)
    {
        if (_ended) return new(false);
        var next = _channel.ReadAsync(cancellation);
        return next.IsCompletedSuccessfully ? Accept(next.Result, cancellation) : AwaitAsync(next, cancellation);
    }

    /// <summary>One value of the current row, read as UTF-8.</summary>
    public string? GetString(int column)
    {
        var reader = new PacketReader(Row.Span);
        for (var i = 0; i < column; i++) reader.TryValue(out _);
        return reader.TryValue(out var value) ? Encoding.UTF8.GetString(value) : null;
    }

    public void Dispose()
    {
        if (!_ended) _channel.Close();
        _ended = true;
    }

    public ValueTask DisposeAsync()
    {
        Dispose();
        return ValueTask.CompletedTask;
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<bool> AwaitAsync(ValueTask<ReadOnlyMemory<byte>> next, CancellationToken cancellation) =>
        await Accept(await next, cancellation);

    private ValueTask<bool> Accept(ReadOnlyMemory<byte> packet, CancellationToken cancellation)
    {
        var bytes = packet.Span;
        if (bytes is [Replies.Error, ..] || Replies.IsEnd(bytes)) return EndAsync(packet, cancellation);
        Row = packet;
        return new(true);
    }

    private async ValueTask<bool> EndAsync(ReadOnlyMemory<byte> packet, CancellationToken cancellation)
    {
        (_ended, Row) = (true, default);
        await _connection.EndRowsAsync(packet, cancellation);
        return false;
    }
}
