using BinlogBus.Contracts.V1;
using BinlogBus.MySql;

namespace BinlogBus.Binlog;

/// <summary>Finds places in a source's binlog by reading it.</summary>
internal sealed class BinlogSearch(ServerEndpoint endpoint, ServerFlavor flavor, CancellationToken cancellation)
{
    /// <summary>Everything that was executed before an offset.</summary>
    public async Task<GtidSet> ExecutedAtAsync(BinlogFile file, ulong offset)
    {
        using var scan = await OpenAsync(file);
        var next = await scan.NextAsync(cancellation);
        var executed = scan.Before ?? GtidSet.Parse(flavor, "");
        for (; next is not null && next.Offset < offset; next = await scan.NextAsync(cancellation))
        {
            if (next.End > offset)
                throw new BinlogException(BinlogError.InvalidPosition, $"{file.Name}:{offset} is in the middle of a transaction.");
            if (next.Gtid is { } gtid) executed.Add(gtid);
        }

        return executed;
    }

    /// <summary>The boundary at which exactly this set had been executed.</summary>
    public async Task<(string File, ulong Offset)> PlaceOfAsync(GtidSet wanted, IReadOnlyList<BinlogFile> files)
    {
        foreach (var file in files.Reverse())
        {
            using var scan = await OpenAsync(file);
            var next = await scan.NextAsync(cancellation);
            var executed = scan.Before ?? GtidSet.Parse(flavor, "");
            if (!wanted.Contains(executed)) continue;

            var offset = EventSource.FirstOffset;
            for (; next is not null && executed.Ordinal < wanted.Ordinal; next = await scan.NextAsync(cancellation))
            {
                if (next.Gtid is { } gtid) executed.Add(gtid);
                offset = next.End;
            }

            return executed.Contains(wanted) && wanted.Contains(executed)
                ? (file.Name, offset)
                : throw new BinlogException(
                BinlogError.InvalidPosition, $"At no place in the source's binlog was exactly '{wanted}' executed.");
        }

        throw new BinlogException(BinlogError.Purged, $"The source has purged transactions that follow '{wanted}'.");
    }

    /// <summary>The boundary before the first transaction that was committed at or after a time, or null if there is none.</summary>
    public async Task<(string File, ulong Offset)?> PlaceOfAsync(long unixMs, IReadOnlyList<BinlogFile> files)
    {
        // A file's time is cut to the second, and the file before it may end within that second.
        var first = files.Count - 1;
        while (first > 0 && await CreatedAsync(files[first]) + 1000 > unixMs) first--;
        if (first == 0 && files[0].Number > 1 && await CreatedAsync(files[0]) > unixMs)
            throw new BinlogException(
                BinlogError.Purged, $"The start time lies before {files[0].Name}, and the source has purged the older files.");

        foreach (var file in files.Skip(first))
        {
            using var scan = await OpenAsync(file);
            while (await scan.NextAsync(cancellation) is { } next)
            {
                if (next.CommitUnixMs >= unixMs) return (file.Name, next.Offset);
            }
        }

        return null;
    }

    /// <summary>
    /// Asked for what follows a set, MySQL passes over whole files that add no GTID to it, whatever else they hold. So the
    /// stretch from the last known place up to the next new GTID is read here.
    /// </summary>
    public async Task RefuseAnonymousAsync(BinlogCoordinates from, GtidSet executed, IReadOnlyList<BinlogFile> files)
    {
        var number = EventSource.NumberOf(from.FileName);
        foreach (var file in files.SkipLast(1)
            .Where(file => file.Number > number || (file.Number == number && file.Size > from.Offset)))
        {
            var offset = file.Number == number ? from.Offset : EventSource.FirstOffset;
            using var scan = await OpenAsync(file, offset);
            while (await scan.NextAsync(cancellation) is { } next)
            {
                if (next.Gtid is { } gtid && !executed.Contains(gtid)) return;
                if (next is { Gtid: null, IsLoneFault: false } && next.Offset >= offset) throw StreamCursor.NoGtid(next);
            }
        }
    }

    private async Task<long> CreatedAsync(BinlogFile file)
    {
        using var scan = await OpenAsync(file);
        await scan.NextAsync(cancellation);
        return scan.CreatedUnixMs;
    }

    private Task<FileScan> OpenAsync(BinlogFile file, ulong offset = EventSource.FirstOffset) =>
        FileScan.OpenAsync(endpoint, file, offset, BinlogReaderOptions.NoRows, cancellation);
}
