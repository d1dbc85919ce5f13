using BinlogBus.Schema;

namespace BinlogBus.Binlog;

internal enum Ending
{
    /// <summary>Also a logged ROLLBACK: its rows are marked as undone, and its statements still count.</summary>
    Commit,
    XaPrepare,
    XaCommit,
    XaRollback,
}

internal enum Fate
{
    Kept,
    Undone,

    /// <summary>A rollback named a savepoint that is not in the binlog.</summary>
    Doubtful,
}

/// <summary>One group of events. The object is used again for the next group, unless it waits for an XA decision.</summary>
internal sealed class Transaction(Spool steps) : IDisposable
{
    private readonly List<(string Name, ulong Step)> _savepoints = [];

    // In order and disjoint: the steps after After, up to and including Through.
    private readonly List<(ulong After, ulong Through, Fate Fate)> _rollbacks = [];
    private int _nextRollback;

    public Spool Steps { get; } = steps;

    public List<TableMap> Maps { get; set; } = [];

    public ServerTraits? Server { get; set; }

    public string FileName { get; set; } = "";

    public ulong FileNumber { get; set; }

    public ulong Offset { get; set; }

    public ulong End { get; set; }

    public Gtid? Gtid { get; set; }

    public long CommitUnixMs { get; set; }

    public ulong StepCount { get; set; }

    public Ending Ending { get; set; }

    public string Xid { get; set; } = "";

    /// <summary>It is just one event, an incident or an unknown one, that stands between transactions.</summary>
    public bool IsLoneFault { get; set; }

    public void Clear()
    {
        Steps.Clear();
        _savepoints.Clear();
        _rollbacks.Clear();
        (_nextRollback, Gtid, CommitUnixMs, StepCount, IsLoneFault) = (0, null, 0, 0, false);
    }

    public void SetSavepoint(string name)
    {
        // Setting a name again moves it. Looking only at the latest keeps this quick, and the search below takes the last.
        if (_savepoints is [.., var latest] && latest.Name == name) _savepoints.RemoveAt(_savepoints.Count - 1);
        _savepoints.Add((name, StepCount));
    }

    public void RollBackTo(string name)
    {
        var at = _savepoints.FindLastIndex(savepoint => string.Equals(savepoint.Name, name, StringComparison.OrdinalIgnoreCase));
        if (at < 0)
        {
            Mark(0, Fate.Doubtful);
            return;
        }

        Mark(_savepoints[at].Step, Fate.Undone);
        _savepoints.RemoveRange(at + 1, _savepoints.Count - at - 1);
    }

    public void RollBack() => Mark(0, Fate.Undone);

    /// <summary>Steps must be asked about in order.</summary>
    public Fate FateOf(ulong step)
    {
        while (_nextRollback < _rollbacks.Count && _rollbacks[_nextRollback].Through < step) _nextRollback++;
        return _nextRollback < _rollbacks.Count && _rollbacks[_nextRollback].After < step ? _rollbacks[_nextRollback].Fate : Fate.Kept;
    }

    public void Dispose() => Steps.Dispose();

    private void Mark(ulong after, Fate fate)
    {
        while (_rollbacks is [.., var last] && last.After >= after) _rollbacks.RemoveAt(_rollbacks.Count - 1);
        _rollbacks.Add((after, StepCount, fate));
    }
}
