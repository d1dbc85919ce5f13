using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Copying;

/// <summary>Serves a <see cref="CopyRequest"/>, round by round. After a failure it goes on with the units not yet sealed.</summary>
internal sealed class CopyJob(Source source, CaptureRequest request) : RequestJob(source, request)
{
    private const int DefaultThreads = 4;
    private const int MaxThreads = 64;
    private const long BytesPerLane = 2 << 20;
    private const int TablesPerLane = 32;

    // Writers wait while a table without snapshots is read.
    private const long MaxLockedBytes = 256 << 20;

    private static readonly TimeSpan SealEvery = TimeSpan.FromMilliseconds(200);

    private readonly Lock _gate = new();
    private readonly HashSet<TableName> _sealed = [];
    private List<TableCopy[]> _reading = [];
    private ulong _rowsSealed;
    private ulong _rowsEstimated;
    private long _lastSeal;

    private bool WithBinlog => !Request.Copy.WithoutBinlog;

    public CopyProgress Progress
    {
        get
        {
            lock (_gate)
            {
                var read = _reading.SelectMany(unit => unit).Aggregate(_rowsSealed, (sum, table) => sum + table.RowsRead);
                return new CopyProgress { RowsRead = read, RowsEstimated = Math.Max(read, _rowsEstimated) };
            }
        }
    }

    protected override async Task AttemptAsync(CancellationToken cancellation)
    {
        await using var control = await SourceSession.OpenAsync(Source, cancellation);
        var units = Request.Copy.Units.Select(unit => unit.Tables.Select(name => name.ToModel()).ToList());
        var rounds = await CopyPlan.MakeAsync(control.Connection, [.. units.Where(unit => !_sealed.IsSupersetOf(unit))], cancellation);
        lock (_gate) _rowsEstimated = _rowsSealed + (ulong)rounds.SelectMany(round => round.Tables).Sum(table => table.Rows);

        var lanes = new List<CopyLane>();
        CaptureException? refusal = null;
        try
        {
            foreach (var round in rounds)
            {
                try
                {
                    await ReadRoundAsync(control, lanes, round, cancellation);
                    if (refusal is null) Recovered();
                }
                catch (CaptureException error)
                {
                    // The other rounds need not wait for this one.
                    await CloseAsync(lanes);
                    refusal ??= error;
                }
            }
        }
        finally
        {
            await CloseAsync(lanes);
        }

        if (refusal is not null) throw refusal;
    }

    private async Task ReadRoundAsync(SourceSession control, List<CopyLane> lanes, Round round, CancellationToken cancellation)
    {
        if (!round.HasSnapshots && round.Bytes > MaxLockedBytes) throw TooLargeToLock(round);
        var laneCount = LanesFor(round);
        while (lanes.Count < laneCount) lanes.Add(await CopyLane.OpenAsync(Source, cancellation));

        var units = round.Units.Select(unit => unit.Select(size => new TableCopy(Source.Id, size)).ToArray()).ToList();
        var tables = units.SelectMany(unit => unit).ToList();
        var binlogOffset = (await Source.Bus.GetOffsetsAsync(Source.Bus.Topics.Binlog(Source.Id), cancellation)).End;
        var opener = new SnapshotOpener(Source, control, WithBinlog);
        var snapshot = round.HasSnapshots
            ? await opener.OpenAsync(lanes[..laneCount], tables, cancellation)
            : await opener.OpenLockedAsync(lanes[0], tables, cancellation);

        await Workers.ShareAsync(snapshot.Lanes, tables, async (lane, table, stop) =>
        {
            await table.TouchAsync(lane.Connection, stop);
            await table.DescribeAsync(lane.Connection, control.Server.Traits, snapshot.Lanes.Count, stop);
        }, cancellation);
        var guarded = WithBinlog ? await control.CurrentPointAsync(cancellation) : null;
        var mark = new SnapshotMark(snapshot.Point, guarded?.Position, binlogOffset);

        units.RemoveAll(unit => unit.Any(table => table.Refusal is not null));
        lock (_gate) (_reading, _lastSeal) = (units, Source.Time.GetTimestamp());
        var ranges = units.SelectMany(unit => unit)
            .SelectMany(table => table.Ranges, (table, range) => (Table: table, Where: range)).ToList();
        await Workers.ShareAsync(snapshot.Lanes, ranges, async (lane, range, stop) =>
        {
            await range.Table.ReadAsync(lane, range.Where, stop);
            if (round.HasSnapshots && Source.Time.GetElapsedTime(_lastSeal) >= SealEvery) await SealReadUnitsAsync(mark, stop);
        }, cancellation);

        await (round.HasSnapshots
            ? SnapshotOpener.EndAsync(snapshot.Lanes, cancellation)
            : SourceLock.ReleaseAsync(lanes[0].Connection, cancellation));
        await SealReadUnitsAsync(mark, cancellation);
        if (tables.Find(table => table.Refusal is not null) is { Refusal: { } refusal }) throw refusal;
    }

    private int LanesFor(Round round)
    {
        var threads = Request.Copy.Threads == 0 ? DefaultThreads : Math.Min(Request.Copy.Threads, MaxThreads);
        return round.HasSnapshots
            ? (int)Math.Min(threads, 1 + (round.Bytes / BytesPerLane) + (round.Tables.Count() / TablesPerLane)) : 1;
    }

    private async Task SealReadUnitsAsync(SnapshotMark mark, CancellationToken cancellation)
    {
        List<TableCopy[]> read;
        lock (_gate)
        {
            read = _reading.FindAll(unit => unit.All(table => table.IsRead));
            if (read.Count == 0) return;
            _reading = [.. _reading.Except(read)];
            _rowsSealed = read.SelectMany(unit => unit).Aggregate(_rowsSealed, (sum, table) => sum + table.RowsRead);
            _lastSeal = Source.Time.GetTimestamp();
        }

        var seals = new CopySeals();
        foreach (var unit in read)
        {
            // The rest of a unit is of no use without the table that was missed: they must share a snapshot.
            var missed = unit.Any(table => table.Missed);
            foreach (var table in unit) seals.Seals.Add(missed ? table.MissedSeal() : await table.SealAsync(mark));
        }

        await Source.ReplyAsync(Request.Id, new CaptureReply { Seals = seals }, cancellation);
        lock (_gate) _sealed.UnionWith(read.SelectMany(unit => unit).Select(table => table.Name));
    }

    private static async Task CloseAsync(List<CopyLane> lanes)
    {
        foreach (var lane in lanes) await lane.Connection.DisposeAsync();
        lanes.Clear();
    }

    private static CaptureException TooLargeToLock(Round round)
    {
        var table = round.Tables.First(table => !table.HasSnapshots).Name;
        return new CaptureException(
            $"{table} is not an InnoDB table, so its writers would wait while it is copied, "
                + $"and it is larger than {MaxLockedBytes >> 20} MiB.",
            "Change its engine to InnoDB, or leave it out of the task.")
        {
            Table = table.ToString(),
            Respite = TimeSpan.FromSeconds(5),
        };
    }
}
