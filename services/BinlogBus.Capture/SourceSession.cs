using BinlogBus.Binlog;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;

namespace BinlogBus.Capture;

/// <summary>A session that asks a source where its binlog stands, in the source's position mode.</summary>
internal sealed class SourceSession(SourceServer server, bool usesGtids) : IAsyncDisposable
{
    public SourceServer Server => server;

    public WireConnection Connection => server.Connection;

    public static async Task<SourceSession> OpenAsync(Source source, CancellationToken cancellation)
    {
        var connection = await source.OpenSessionAsync(cancellation);
        try
        {
            return new SourceSession(await SourceServer.DescribeAsync(connection, cancellation), source.Settings.EnableGtid);
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    public Task<StreamPoint> CurrentPointAsync(CancellationToken cancellation) => server.CurrentPointAsync(usesGtids, cancellation);

    public Task<StreamPoint> PointAtAsync(string file, ulong offset, CancellationToken cancellation) =>
        server.PointAtAsync(file, offset, usesGtids, cancellation);

    public Task<StreamPoint> PointAtAsync(BaselineRequest request, CancellationToken cancellation) => request.Start is { } start
        ? server.PointAtAsync(start, usesGtids, cancellation)
        : server.PointAtTimeAsync(request.StartUnixMs, usesGtids, cancellation);

    public ValueTask DisposeAsync() => Connection.DisposeAsync();
}
