using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;

namespace BinlogBus.Binlog;

/// <summary>Where a reader begins, once it is known that this server can go on from there.</summary>
/// <param name="Point">Only what follows it is given.</param>
/// <param name="Cursor">Where the events begin: at the point or before it.</param>
/// <param name="Endpoint">Null for a local file.</param>
/// <param name="EndAtOpen">How far the source was when the stream began.</param>
internal sealed record StreamStart(StreamPoint Point, StreamCursor Cursor, ServerEndpoint? Endpoint, Position EndAtOpen)
{
    public static StreamStart Of(LocalFile file)
    {
        var resume = new BinlogCoordinates { FileName = file.FileName, Offset = file.Offset };
        var cursor = new StreamCursor(resume, "", null);
        cursor.MoveTo(file.FileName, file.FileNumber, file.Offset);
        return new(new StreamPoint { Position = cursor.Boundary.ToMessage(), Resume = resume }, cursor, null, default);
    }

    public static async Task<StreamStart> BeginAsync(
        SourceServer server, ReplicationStream stream, StreamPoint point, CancellationToken cancellation)
    {
        if (point.Position is null || point.Resume is null)
            throw new BinlogException(BinlogError.InvalidPosition, "The starting point has no position.");

        var usesGtids = point.Position.File == 0;
        var changed = point.Resume.ServerIdentity.Length > 0 && point.Resume.ServerIdentity != server.Identity;
        var end = await server.CurrentPointAsync(usesGtids, cancellation);
        var cursor = usesGtids
            ? await BeginWithGtidsAsync(server, stream, point, changed, cancellation)
            : await BeginInFileAsync(server, stream, point, changed, cancellation);
        return new(point, cursor, server.Endpoint, Position.Of(end));
    }

    private static async Task<StreamCursor> BeginInFileAsync(
        SourceServer server, ReplicationStream stream, StreamPoint point, bool changed, CancellationToken cancellation)
    {
        var resume = point.Resume;
        if (changed)
        {
            throw new BinlogException(
                BinlogError.ServerChanged,
                $"The server has changed from {resume.ServerIdentity} to {server.Identity}, "
                    + $"where {resume.FileName}:{resume.Offset} means nothing.");
        }

        await server.FindFileAsync(resume.FileName, resume.Offset, cancellation);
        await stream.StartAsync(resume.FileName, resume.Offset, cancellation);
        return new StreamCursor(resume, server.Identity, null);
    }

    private static async Task<StreamCursor> BeginWithGtidsAsync(
        SourceServer server, ReplicationStream stream, StreamPoint point, bool changed, CancellationToken cancellation)
    {
        if (changed && point.Position.Step > 0)
        {
            throw new BinlogException(
                BinlogError.FailoverInsideTransaction,
                $"The server has changed from {point.Resume.ServerIdentity} to {server.Identity} while a transaction was partly applied.");
        }

        // Another server may order the transactions since an XA prepare differently, so there the prepare is searched for.
        var executed = GtidSet.Parse(server.Flavor, changed && point.GtidSet.Length > 0 ? point.GtidSet : point.Resume.GtidSet);
        if (changed ? executed.Ordinal != point.Position.Offset : executed.Ordinal > point.Position.Offset)
            throw new BinlogException(
                BinlogError.InvalidPosition, $"The GTID set '{executed}' does not fit position {Position.Of(point)}.");
        if (changed && await server.ExecutedAsync(cancellation) is var known && !known.Contains(executed))
        {
            throw new BinlogException(
                BinlogError.ServerBehind,
                    $"The server has changed to {server.Identity}, which has executed '{known}' but not all of '{executed}'.");
        }

        if (!changed && server.Flavor == ServerFlavor.MySql)
        {
            var search = new BinlogSearch(server.Endpoint, server.Flavor, cancellation);
            await search.RefuseAnonymousAsync(point.Resume, executed, await server.ListFilesAsync(cancellation));
        }

        await stream.StartAsync(executed, cancellation);
        return new StreamCursor(changed ? new BinlogCoordinates() : point.Resume, server.Identity, executed);
    }
}
