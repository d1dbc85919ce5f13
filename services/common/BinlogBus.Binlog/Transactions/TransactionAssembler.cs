namespace BinlogBus.Binlog;

internal enum Outcome
{
    /// <summary>The event belongs to a transaction that goes on.</summary>
    Inside,

    /// <summary>The event stands between transactions and holds no data.</summary>
    Between,

    /// <summary>The event lists what was executed before it: see <see cref="TransactionAssembler.Listed"/>.</summary>
    Listed,

    /// <summary><see cref="TransactionAssembler.Current"/> is whole.</summary>
    Ended,

    Heartbeat,
}

/// <summary>Groups events into transactions and numbers their steps. It keeps only what its caller wants.</summary>
internal sealed class TransactionAssembler(EventSource source, BinlogReaderOptions options) : IDisposable
{
    private const byte MariaDbStandaloneFlag = 0x01;

    private readonly TableMapCache _maps = new(options.Wants);
    private Transaction? _current;
    private PayloadReader? _payload;
    private State _state;

    private enum State
    {
        Between,

        /// <summary>A group has begun, and it ends with its first statement unless that is BEGIN.</summary>
        Announced,
        Open,
    }

    public Transaction Current => _current ??= new Transaction(new Spool(options.TempDirectory, options.MemoryLimit));

    public GtidSet? Listed { get; private set; }

    public bool IsInsideTransaction => _state != State.Between;

    public Outcome Accept(in BinlogEvent next)
    {
        switch (next.Type)
        {
            case EventType.TableMap:
                RequireOpen(next);
                _maps.Add(next.Body.Span, source.Server);
                return Outcome.Inside;
            case (>= EventType.WriteRowsV1 and <= EventType.DeleteRowsV1) or (>= EventType.WriteRows and <= EventType.DeleteRows)
                or (>= EventType.CompressedWriteRowsV1 and <= EventType.CompressedDeleteRows) or EventType.PartialUpdateRows:
                return AcceptRows(next);
            case EventType.Xid:
                RequireOpen(next);
                return End(next, Ending.Commit);
            case EventType.Query or EventType.CompressedQuery:
                return AcceptQuery(next);
            case EventType.Gtid or EventType.AnonymousGtid or EventType.TaggedGtid or EventType.MariaDbGtid:
                return AcceptGtid(next);
            case EventType.XaPrepare:
                RequireOpen(next);
                Current.Xid = ControlStatement.ReadXid(next.Body.Span, out var onePhase);
                return End(next, onePhase ? Ending.Commit : Ending.XaPrepare);
            case EventType.TransactionPayload:
                return AcceptPayload(next);
            case EventType.Heartbeat or EventType.HeartbeatV2:
                return IsInsideTransaction ? Outcome.Inside : Outcome.Heartbeat;
            case EventType.Rotate or EventType.FormatDescription:
                // No transaction spans files. One that a crash cut short was rolled back when the server came up.
                _state = State.Between;
                return Outcome.Between;
            case EventType.PreviousGtids or EventType.GtidList when !IsInsideTransaction:
                Listed = next.Type == EventType.GtidList ? MariaDbGtidSet.Decode(next.Body.Span)
                    : next.Body.IsEmpty ? new MySqlGtidSet()
                    : MySqlGtidSet.Decode(next.Body.Span);
                return Outcome.Listed;
            case EventType.IntVar or EventType.Rand or EventType.UserVar or EventType.BeginLoadQuery or EventType.AppendBlock:
                // They prepare a statement, which is the step.
                if (!IsInsideTransaction) Begin(next);
                return Outcome.Inside;
            case EventType.Stop or EventType.DeleteFile or EventType.Ignorable or EventType.RowsQuery or EventType.AnnotateRows
                or EventType.BinlogCheckpoint or EventType.StartEncryption or EventType.TransactionContext or EventType.ViewChange
                or EventType.PreviousGtids or EventType.GtidList:
            case not (EventType.Incident or EventType.ExecuteLoadQuery) when next.IsIgnorable:
                return IsInsideTransaction ? Outcome.Inside : Outcome.Between;
            default:
                return AcceptFault(next);
        }
    }

    /// <summary>Hands over the transaction that has just ended, so that it can wait for its XA decision.</summary>
    public Transaction Detach()
    {
        var prepared = Current;
        _current = null;
        prepared.Steps.Park();
        return prepared;
    }

    public void Dispose()
    {
        _current?.Dispose();
        _payload?.Dispose();
    }

    private void Begin(in BinlogEvent first)
    {
        _maps.Trim();
        var transaction = Current;
        transaction.Clear();
        (transaction.Maps, transaction.Server) = (_maps.Maps, source.Server);
        (transaction.FileName, transaction.FileNumber, transaction.Offset) = (source.FileName, source.FileNumber, first.Offset);
        _state = State.Announced;
    }

    private Outcome End(in BinlogEvent last, Ending ending)
    {
        var transaction = Current;
        (transaction.End, transaction.Ending) = (last.End, ending);
        if (transaction.CommitUnixMs == 0) transaction.CommitUnixMs = last.Timestamp * 1000L;
        _state = State.Between;
        return Outcome.Ended;
    }

    private void RequireOpen(in BinlogEvent next)
    {
        if (_state == State.Open) return;
        throw new BinlogException(
            BinlogError.InvalidPosition,
                $"The event at {source.FileName}:{next.Offset} is in the middle of a transaction whose start was not read.");
    }

    private Outcome AcceptGtid(in BinlogEvent next)
    {
        if (IsInsideTransaction)
            throw BinlogException.Corrupt(
                $"the transaction at {Current.FileName}:{Current.Offset} does not end before the next begins");
        Begin(next);
        if (next.Type == EventType.MariaDbGtid)
        {
            // Sequence number (8), domain (4), flags (1). The event stands for BEGIN too.
            var reader = new ByteReader(next.Body.Span);
            var number = reader.UInt64();
            Current.Gtid = Gtid.OfMariaDb(reader.UInt32(), next.ServerId, number);
            if ((reader.Byte() & MariaDbStandaloneFlag) == 0) _state = State.Open;
            return Outcome.Inside;
        }

        var gtid = next.Type == EventType.TaggedGtid
            ? Gtid.ReadTagged(next.Body.Span, out var time) : Gtid.Read(next.Body.Span, out time);
        Current.CommitUnixMs = time;
        if (next.Type != EventType.AnonymousGtid) Current.Gtid = gtid;
        return Outcome.Inside;
    }

    private Outcome AcceptRows(in BinlogEvent next)
    {
        RequireOpen(next);
        var tableId = new ByteReader(next.Body.Span).Little(6);
        if (_maps.TryFind(tableId, out var map))
        {
            if (_maps.Maps[map].IsWanted) Keep(next, map);
            else Current.StepCount++;
            return Outcome.Inside;
        }

        // With these ids, an event without rows only marks the end of a statement.
        if (tableId is not (0xFF_FFFF or 0xFFFF_FFFF or 0xFFFF_FFFF_FFFF))
            throw BinlogException.Corrupt($"the rows at {source.FileName}:{next.Offset} have no table map");
        Current.StepCount++;
        return Outcome.Inside;
    }

    private Outcome AcceptQuery(in BinlogEvent next)
    {
        var control = ControlStatement.Classify(new QueryEvent(next.Type, next.Body.Span).Text, out var argument);
        if (control is not (Control.None or Control.Begin or Control.XaCommit or Control.XaRollback) && !IsInsideTransaction)
            RequireOpen(next);
        if (!IsInsideTransaction) Begin(next);
        switch (control)
        {
            case Control.None:
                Keep(next, -1);
                return _state == State.Open ? Outcome.Inside : End(next, Ending.Commit);
            case Control.Begin:
                _state = State.Open;
                return Outcome.Inside;
            case Control.Savepoint:
                Current.SetSavepoint(argument);
                return Outcome.Inside;
            case Control.RollbackTo:
                Current.RollBackTo(argument);
                return Outcome.Inside;
            case Control.XaCommit or Control.XaRollback when Current.StepCount == 0:
                Current.Xid = argument;
                return End(next, control == Control.XaCommit ? Ending.XaCommit : Ending.XaRollback);
            case Control.Commit or Control.XaCommit:
                return End(next, Ending.Commit);
            case Control.Rollback or Control.XaRollback:
                Current.RollBack();
                return End(next, Ending.Commit);
            default:
                return Outcome.Inside;
        }
    }

    private Outcome AcceptFault(in BinlogEvent next)
    {
        if (!IsInsideTransaction)
        {
            Begin(next);
            Current.IsLoneFault = true;
        }

        Keep(next, -1);
        return _state == State.Open ? Outcome.Inside : End(next, Ending.Commit);
    }

    private Outcome AcceptPayload(in BinlogEvent wrapper)
    {
        if (!IsInsideTransaction) Begin(wrapper);
        (_payload ??= new PayloadReader()).Open(wrapper.Body);
        var outcome = Outcome.Inside;
        while (_payload.TryRead(out var inner))
        {
            if (outcome != Outcome.Inside || inner.Type == EventType.TransactionPayload) throw NotOneTransaction(wrapper);
            (inner.Offset, inner.End) = (wrapper.Offset, wrapper.End);
            outcome = Accept(inner);
        }

        return outcome == Outcome.Ended ? outcome : throw NotOneTransaction(wrapper);
    }

    private BinlogException NotOneTransaction(in BinlogEvent wrapper) =>
        BinlogException.Corrupt($"the compressed event at {source.FileName}:{wrapper.Offset} does not hold one whole transaction");

    private void Keep(in BinlogEvent next, int map)
    {
        var transaction = Current;
        var step = new Step(++transaction.StepCount, next.Offset, next.Body.Length, map, next.Timestamp, next.Type);
        transaction.Steps.Add(step, next.Body.Span);
    }
}
