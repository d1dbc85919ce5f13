using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Binlog;

/// <summary>The last boundary between transactions that has been read, both as a position and as the server names it.</summary>
internal sealed class StreamCursor
{
    private readonly string _identity;
    private readonly GtidSet? _executed;
    private ulong _fileNumber;

    // MariaDB passes over the transactions before a GTID, but still sends the events that stand between them.
    private bool _searching;

    /// <param name="from">Where reading starts.</param>
    /// <param name="identity">The server that is read.</param>
    /// <param name="executed">The set at <paramref name="from"/>, or null without GTIDs. The cursor adds to it.</param>
    public StreamCursor(BinlogCoordinates from, string identity, GtidSet? executed)
    {
        (_identity, _executed, _searching) = (identity, executed, executed is MariaDbGtidSet { Ordinal: > 0 });
        (FileName, _fileNumber, Offset) = (from.FileName, EventSource.NumberOf(from.FileName) ?? 1, from.Offset);
    }

    public string FileName { get; private set; }

    public ulong Offset { get; private set; }

    public long CommitUnixMs { get; set; }

    public Position Boundary => _executed is null ? new(_fileNumber, Offset, 0) : new(0, _executed.Ordinal, 0);

    /// <summary>Steps that faults without a GTID have taken since the boundary. The next transaction's follow them.</summary>
    public ulong StepsTaken { get; private set; }

    public string ExecutedText => _executed?.ToString() ?? "";

    public static BinlogException NoGtid(Transaction transaction) =>
        new(BinlogError.GtidOutOfOrder, $"The transaction at {transaction.FileName}:{transaction.Offset} has no GTID.");

    public BinlogCoordinates ToCoordinates() =>
        new() { FileName = FileName, Offset = Offset, GtidSet = ExecutedText, ServerIdentity = _identity };

    public void MoveTo(string fileName, ulong fileNumber, ulong offset)
    {
        if (_executed is null && fileNumber < _fileNumber)
            throw new BinlogException(
                BinlogError.ServerChanged, $"The source went from {FileName} back to {fileName}: its binlog was reset.");
        (FileName, _fileNumber, Offset) = (fileName, fileNumber, offset);
    }

    /// <summary>Takes note of what the source says that it had executed at this place.</summary>
    public void Compare(GtidSet listed, bool isArtificial)
    {
        if (_executed is MariaDbGtidSet && (isArtificial || listed.Contains(_executed))) _searching = false;
        if (_executed is not MySqlGtidSet || _executed.Contains(listed)) return;
        throw new BinlogException(
            BinlogError.Purged,
                $"Before {FileName} the source had executed {listed}, but its binlog gave only {_executed}. The rest is purged.");
    }

    /// <summary>Moves to the start of a transaction. False if it lies before the GTIDs that were asked for.</summary>
    public bool Enter(Transaction transaction)
    {
        MoveTo(transaction.FileName, transaction.FileNumber, transaction.Offset);
        if (_executed is null) return true;
        if (transaction.IsLoneFault) return !_searching;

        _searching = false;
        if (transaction.Gtid is not { } gtid) throw NoGtid(transaction);
        return !_executed.Contains(gtid) ? true : throw new BinlogException(
            BinlogError.GtidOutOfOrder,
                $"The transaction {_executed.Format(gtid)} at {FileName}:{Offset} does not come after {_executed}.");
    }

    public void Leave(Transaction transaction)
    {
        Offset = transaction.End;
        if (_executed is not null && transaction.IsLoneFault)
        {
            StepsTaken += transaction.StepCount;
            return;
        }

        _executed?.Add(transaction.Gtid!.Value);
        (StepsTaken, CommitUnixMs) = (0, transaction.CommitUnixMs);
    }
}
