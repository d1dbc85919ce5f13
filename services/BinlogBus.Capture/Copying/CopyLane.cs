using BinlogBus.Contracts.Rows;
using BinlogBus.MySql;

namespace BinlogBus.Capture.Copying;

/// <summary>A connection that reads rows, and its way to the snapshot topic.</summary>
internal sealed class CopyLane(WireConnection connection, Outbox outbox)
{
    private const int ChunksUnderWay = 3;

    public WireConnection Connection { get; } = connection;

    public Outbox Outbox { get; } = outbox;

    public RowWriter Buffer { get; } = new();

    public static async Task<CopyLane> OpenAsync(Source source, CancellationToken cancellation)
    {
        var connection = await source.OpenSessionAsync(cancellation);

        // The server says nothing while it walks a large index. A dead peer is still found, by TCP keep-alives.
        connection.ReadTimeout = TimeSpan.FromHours(1);
        return new CopyLane(connection, new Outbox(source.Bus, source.Bus.Topics.Snapshot(source.Id), ChunksUnderWay));
    }
}
