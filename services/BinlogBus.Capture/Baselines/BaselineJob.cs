using BinlogBus.Binlog;
using BinlogBus.Capture.Feeding;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Capture.Baselines;

/// <summary>Serves a <see cref="BaselineRequest"/>: a position and the catalog exactly there, found without a lock.</summary>
/// <param name="isRepeat">The request was answered before.</param>
internal sealed class BaselineJob(Source source, CaptureRequest request, bool isRepeat) : RequestJob(source, request)
{
    private const int MaxPasses = 50;

    private readonly TableSelection _selection = TableSelection.Parse(request.Selection);

    protected override async Task AttemptAsync(CancellationToken cancellation)
    {
        var wish = Request.Baseline;
        await using var session = await SourceSession.OpenAsync(Source, cancellation);
        var habits = await SourceHabits.AskAsync(session.Server, cancellation);
        var live = new LiveCatalog(Source, session, _selection, habits);
        StreamPoint point;
        var subscription = "";
        if (wish.WithoutBinlog)
        {
            await live.RefreshAsync([], cancellation);
            point = new StreamPoint { Position = new StreamPosition(), Resume = new BinlogCoordinates() };
        }
        else
        {
            var start = wish.Start is not null || wish.StartUnixMs != 0 ? await session.PointAtAsync(wish, cancellation) : null;
            point = await ReadPresentAsync(session, live, habits, cancellation);
            if (start is not null)
            {
                if (Position.Of(start) > Position.Of(point)) throw StartsInTheFuture();
                subscription = await GoBackAsync(start, Position.Of(point), live.Catalog, habits, cancellation);
                point = start;
            }
        }

        var traits = session.Server.Traits;
        var baseline = new Baseline
        {
            Point = point,
            Catalog = live.Catalog.ToSnapshot(),
            ServerVersion = $"{traits.Version}-{traits.Flavor}",
            Subscription = subscription,
        };
        await Source.ReplyAsync(Request.Id, new CaptureReply { Baseline = baseline }, cancellation);
    }

    // DDL is logged before its metadata lock is released, so a definition that was read between two positions is right for
    // both unless DDL on it lies between them. What DDL touched is read again, in an ever shorter window.
    private async Task<StreamPoint> ReadPresentAsync(
        SourceSession session, LiveCatalog live, SourceHabits habits, CancellationToken cancellation)
    {
        var before = await session.CurrentPointAsync(cancellation);
        IReadOnlyCollection<TableName> stale = [];
        for (var pass = 0; pass < MaxPasses; pass++)
        {
            var steady = await live.RefreshAsync(stale, cancellation);
            var after = await session.CurrentPointAsync(cancellation);
            stale = (await ScanAsync(before, Position.Of(after), habits, cancellation)).Touched(live.Catalog);
            if (steady && stale.Count == 0) return before;
            before = after;
        }

        throw new CaptureException(
            "The source's tables change so often that their definitions could not be read at one position.",
            "Let the schema changes pause for a moment. It is tried again by itself.");
    }

    /// <summary>Turns the present catalog into the one at the start.</summary>
    /// <returns>The subscription of the records that were published on the way, or "" if there are none to trust.</returns>
    private async Task<string> GoBackAsync(
        StreamPoint start, Position present, Catalog catalog, SourceHabits habits, CancellationToken cancellation)
    {
        if (Position.Of(start) == present) return "";
        var history = new DdlHistory(_selection.Tracks);

        // Only the first try publishes, or tries would fill the bus. For an unknown definition, the sink has a guess of its own.
        var headStart = !isRepeat && !IsFailing && catalog.Tables.All(table => catalog.Find(table) is not null)
            ? new HeadStart(Source, Request, start, catalog, habits)
            : null;
        var options = Source.ReaderOptions(
            name => _selection.Tracks(habits.Normal(name).Schema), name => catalog.Find(habits.Normal(name)));
        using var reader = await BinlogReader.OpenAsync(Source.Endpoint, start, options with { UntilEnd = true }, cancellation);
        while (await reader.ReadAsync(cancellation) && reader.Position <= present)
        {
            history.Note(reader, habits);
            if (headStart is { IsOver: false } && history.IsEmpty)
                await headStart.TakeAsync(reader, isLast: reader.Position == present, cancellation);
        }

        history.Undo(catalog);
        return history.IsEmpty ? headStart?.Subscription ?? "" : "";
    }

    private async Task<DdlHistory> ScanAsync(StreamPoint from, Position until, SourceHabits habits, CancellationToken cancellation)
    {
        var history = new DdlHistory(_selection.Tracks);
        if (Position.Of(from) >= until) return history;

        var options = Source.ReaderOptions(_ => false, _ => null) with { UntilEnd = true };
        using var reader = await BinlogReader.OpenAsync(Source.Endpoint, from, options, cancellation);
        while (await reader.ReadAsync(cancellation) && reader.Position <= until) history.Note(reader, habits);
        return history;
    }

    private static CaptureException StartsInTheFuture() => new(
        "The task starts after transactions that the source has not executed.",
            "Check the position or the GTID set in the task's meta.");
}
