using BinlogBus.Contracts.V1;
using BinlogBus.MySql;

namespace BinlogBus.Binlog;

/// <summary>The XA transactions that are prepared and undecided, with their rows.</summary>
internal sealed class PreparedTransactions : IDisposable
{
    // Oldest first. One that was found by a search has no place to resume from: a restart searches again.
    private readonly OrderedDictionary<string, (Transaction Transaction, BinlogCoordinates? Before)> _waiting = [];

    /// <summary>The boundary before the oldest prepare that the stream has held.</summary>
    public BinlogCoordinates? Oldest =>
        _waiting.Count == 0 ? null : _waiting.Values.FirstOrDefault(entry => entry.Before is not null).Before;

    public Transaction? Find(string xid) => _waiting.GetValueOrDefault(xid).Transaction;

    public void Add(Transaction prepared, BinlogCoordinates? before)
    {
        Remove(prepared.Xid);
        _waiting.Add(prepared.Xid, (prepared, before));
    }

    public bool Remove(string xid)
    {
        if (!_waiting.Remove(xid, out var entry)) return false;
        entry.Transaction.Dispose();
        return true;
    }

    /// <summary>
    /// Reads the source's files backwards from a commit until its prepare turns up. Any other transaction that proves to
    /// be undecided there is kept too, which spares its own search.
    /// </summary>
    public async Task SearchAsync(
        Transaction commit, ServerEndpoint endpoint, BinlogReaderOptions options, CancellationToken cancellation)
    {
        IReadOnlyList<BinlogFile> files;
        await using (var server = await SourceServer.OpenAsync(endpoint, cancellation))
        {
            files = await server.ListFilesAsync(cancellation);
        }

        HashSet<string> decidedLater = [];
        foreach (var file in files.Where(file => file.Number <= commit.FileNumber).Reverse())
        {
            using var found = new PreparedTransactions();
            using var scan = await FileScan.OpenAsync(endpoint, file, EventSource.FirstOffset, options, cancellation);
            List<string> preparedEarlier = [];
            while (await scan.NextAsync(cancellation) is { } next && (file.Number < commit.FileNumber || next.Offset < commit.Offset))
            {
                if (next.Ending == Ending.XaPrepare) found.Add(scan.Detach(), null);
                else if (next.Ending != Ending.Commit && !found.Remove(next.Xid)) preparedEarlier.Add(next.Xid);
            }

            foreach (var xid in found._waiting.Keys.Where(xid => !decidedLater.Contains(xid) && Find(xid) is null).ToList())
            {
                found._waiting.Remove(xid, out var entry);
                _waiting.Add(xid, entry);
            }

            decidedLater.UnionWith(preparedEarlier);
            if (Find(commit.Xid) is not null || decidedLater.Contains(commit.Xid)) return;
        }
    }

    public void Dispose()
    {
        foreach (var entry in _waiting.Values) entry.Transaction.Dispose();
        _waiting.Clear();
    }
}
