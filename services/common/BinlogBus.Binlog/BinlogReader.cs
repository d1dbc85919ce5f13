using System.Runtime.CompilerServices;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>
/// Gives the steps of committed transactions in order, and the boundaries between them. An item is valid until the next
/// read. After any exception the reader is spent: open another at the last <see cref="Point"/> that was taken.
/// </summary>
public sealed class BinlogReader : IDisposable, IAsyncDisposable
{
    // A buffer is at most 256 KiB, so a transaction of many megabytes does not keep the caller from flushing.
    private const int MaxWaitsWithoutItem = 32;

    private readonly EventSource _source;
    private readonly BinlogReaderOptions _options;
    private readonly TransactionAssembler _assembler;
    private readonly PreparedTransactions _prepared = new();
    private readonly StreamCursor _cursor;
    private readonly StreamPoint _start;
    private readonly ServerEndpoint? _endpoint;
    private readonly Position _endAtOpen;

    // The transaction whose items are being given, and the one that holds its steps: itself, or its XA prepare.
    private Transaction? _ending;
    private Transaction? _steps;
    private bool _lacksPrepare;

    internal BinlogReader(EventSource source, StreamStart start, BinlogReaderOptions options)
    {
        (_source, _options, _assembler) = (source, options, new TransactionAssembler(source, options));
        (_start, _cursor, _endpoint, _endAtOpen) = start;
        _cursor.CommitUnixMs = _start.CommitUnixMs;
        Position = Position.Of(_start);
    }

    public BinlogItem Item { get; private set; } = BinlogItem.Drained;

    /// <summary>The position of the last step or boundary. At first it is the start.</summary>
    public Position Position { get; private set; }

    public string FileName => _cursor.FileName;

    /// <summary>Where a step's event starts in <see cref="FileName"/>. For an XA transaction, where its commit starts.</summary>
    public ulong FileOffset { get; private set; }

    /// <summary>When the source committed the step's transaction, or the last one before the boundary.</summary>
    public long CommitUnixMs => _ending?.CommitUnixMs ?? _cursor.CommitUnixMs;

    public RowsEvent Rows { get; private set; }

    public BinlogStatement Statement { get => field ?? throw new InvalidOperationException("No statement was read."); private set; }

    public Remark Remark { get => field ?? throw new InvalidOperationException("No fault or notice was read."); private set; }

    /// <summary>Whether what was read ends in a transaction with no commit, as a file that a crash cut short does.</summary>
    internal bool IsInsideTransaction => _assembler.IsInsideTransaction;

    internal bool HasUndecidedXa => _prepared.Oldest is not null;

    /// <summary>Reads a source from after a point. The point says whether positions count GTIDs: its file is 0 if they do.</summary>
    /// <exception cref="BinlogException">The source cannot go on from there.</exception>
    public static async Task<BinlogReader> OpenAsync(
        ServerEndpoint endpoint, StreamPoint start, BinlogReaderOptions options, CancellationToken cancellation)
    {
        var connection = await WireConnection.OpenAsync(endpoint, cancellation);
        try
        {
            var stream = new ReplicationStream(connection, options);
            var server = await SourceServer.DescribeAsync(connection, cancellation);
            return new BinlogReader(stream, await StreamStart.BeginAsync(server, stream, start.Clone(), cancellation), options);
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    /// <summary>Reads one local file from its start, with positions by file and offset.</summary>
    public static BinlogReader OpenFile(string path, BinlogReaderOptions options) => OpenFile(
        new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 1 << 16), Path.GetFileName(
            path), options);

    /// <summary>Moves to the next item; false at the end. It completes at once, without allocating, while events are buffered.</summary>
    public ValueTask<bool> ReadAsync(CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        return TryRead() ? new(true) : WaitAndReadAsync(cancellation);
    }

    /// <summary><see cref="Position"/> and how to get back to it. It allocates, so take it once a record.</summary>
    public StreamPoint Point()
    {
        if (_cursor.Boundary < Position with { Step = 0 }) return _start.Clone();
        var held = _prepared.Oldest;
        return new StreamPoint
        {
            Position = Position.ToMessage(),
            Resume = held?.Clone() ?? _cursor.ToCoordinates(),
            GtidSet = held is null ? "" : _cursor.ExecutedText,
            CommitUnixMs = CommitUnixMs,
        };
    }

    public void Dispose()
    {
        _source.Dispose();
        _assembler.Dispose();
        _prepared.Dispose();
    }

    public ValueTask DisposeAsync()
    {
        Dispose();
        return ValueTask.CompletedTask;
    }

    internal static BinlogReader OpenFile(Stream content, string name, BinlogReaderOptions options)
    {
        var file = new LocalFile(content, name);
        return new BinlogReader(file, StreamStart.Of(file), options);
    }

    /// <summary>Moves to the next item if that needs no waiting. For a local file, false is the end.</summary>
    internal bool TryRead()
    {
        while (true)
        {
            // Only a server can be searched for a prepare, and that takes waiting.
            if (_lacksPrepare && _endpoint is not null) return false;
            if (_lacksPrepare && ResumeWithPrepare()) return true;
            if (_ending is not null && (TryStep() || Leave())) return true;
            if (!_source.TryRead(out var next)) return false;
            if (Accept(next)) return true;
        }
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<bool> WaitAndReadAsync(CancellationToken cancellation)
    {
        var waits = 0;
        do
        {
            if (_source.Ended)
            {
                // A server that shuts down ends the stream in the same way as one that has sent everything.
                return _cursor.Boundary >= _endAtOpen
                    ? false
                    : throw new ConnectionException(ConnectionException.Lost, "The source ended the binlog stream early.");
            }

            if (Item != BinlogItem.Drained && (_lacksPrepare || ++waits > MaxWaitsWithoutItem || _source.WouldWait))
                return Give(BinlogItem.Drained);

            if (_lacksPrepare)
            {
                await _prepared.SearchAsync(_ending!, _endpoint!, _options, cancellation);
                if (ResumeWithPrepare()) return true;
            }
            else
            {
                await _source.WaitAsync(cancellation);
            }
        }
        while (!TryRead());

        return true;
    }

    private bool Accept(in BinlogEvent next)
    {
        switch (_assembler.Accept(next))
        {
            case Outcome.Ended:
                Enter(_assembler.Current);
                return false;
            case Outcome.Heartbeat:
                // MySQL also sends heartbeats while it passes over transactions on its way to the start.
                return _cursor.Boundary >= _endAtOpen && Give(BinlogItem.Heartbeat);
            case Outcome.Inside:
                return false;
            case var between:
                _cursor.MoveTo(_source.FileName, _source.FileNumber, _source.Offset);
                if (between == Outcome.Listed) _cursor.Compare(_assembler.Listed!, next.IsArtificial);
                return TryBoundary();
        }
    }

    private void Enter(Transaction transaction)
    {
        if (!_cursor.Enter(transaction)) return;
        _ending = transaction;
        if (_cursor.Boundary < Position with { Step = 0 })
        {
            // It is read again only for the sake of the XA transactions that it may prepare.
            if (transaction.FileNumber == Position.File && transaction.End > Position.Offset)
                throw new BinlogException(
                    BinlogError.InvalidPosition, $"{FileName}:{Position.Offset} is in the middle of a transaction.");
            return;
        }

        _steps = transaction.Ending switch
        {
            Ending.Commit => transaction,
            Ending.XaCommit => _prepared.Find(transaction.Xid),
            _ => null,
        };
        _steps?.Steps.Rewind();
        _lacksPrepare = transaction.Ending == Ending.XaCommit && _steps is null;
    }

    private bool ResumeWithPrepare()
    {
        _lacksPrepare = false;
        _steps = _prepared.Find(_ending!.Xid);
        _steps?.Steps.Rewind();
        if (_steps is not null) return TryStep();

        // If some of its steps were given before a restart, the fault must still come after them.
        Position = _cursor.Boundary with { Step = Math.Max(Position.Step, _cursor.StepsTaken) + 1 };
        FileOffset = _ending.Offset;
        return Give(BinlogItem.Fault, Remarks.MissingPrepare(_ending.Xid));
    }

    private bool TryStep()
    {
        while (_steps is { } owner && owner.Steps.TryRead(out var step, out var body))
        {
            var position = _cursor.Boundary with { Step = _cursor.StepsTaken + step.Number };
            if (position <= Position || !(step.Map >= 0 ? TryRows(owner, step, body) : TryOther(owner, step, body.Span))) continue;
            Position = position;
            FileOffset = owner == _ending ? step.Offset : _ending!.Offset;
            return true;
        }

        return false;
    }

    private bool TryRows(Transaction owner, in Step step, ReadOnlyMemory<byte> body)
    {
        var map = owner.Maps[step.Map];
        switch (owner.FateOf(step.Number))
        {
            case Fate.Kept:
                Rows = new RowsEvent(map, step.Type, body);
                return Give(BinlogItem.Rows);
            case Fate.Doubtful:
                return Give(BinlogItem.Fault, Remarks.UnknownSavepoint(map.Name));
            default:
                if (_options.FindTable(map.Name) is not { } table) return Give(BinlogItem.Notice, Remarks.RolledBack(map.Name));
                return !CanRollBack(table) && Give(BinlogItem.Fault, Remarks.KeptDespiteRollback(map.Name, table.Engine));
        }
    }

    private static bool CanRollBack(Table table) =>
        table.Engine.ToUpperInvariant() is "INNODB" or "ROCKSDB" or "TOKUDB" or "NDBCLUSTER";

    private bool TryOther(Transaction owner, in Step step, ReadOnlySpan<byte> body)
    {
        if (step.Type is not (EventType.Query or EventType.CompressedQuery))
            return Give(BinlogItem.Fault, Remarks.OfEvent(step.Type, body));
        if (new QueryEvent(step.Type, body).ToStatement(step.Timestamp, owner.Server!) is not { } statement) return false;
        Statement = statement;
        return Give(BinlogItem.Statement);
    }

    private bool Leave()
    {
        var transaction = _ending!;
        (_ending, _steps) = (null, null);
        if (transaction.Ending == Ending.XaPrepare) _prepared.Add(_assembler.Detach(), _cursor.ToCoordinates());
        else if (transaction.Ending == Ending.Commit) transaction.Steps.Clear();
        else _prepared.Remove(transaction.Xid);
        _cursor.Leave(transaction);
        return TryBoundary();
    }

    private bool TryBoundary()
    {
        if (_cursor.Boundary <= Position) return false;
        (Position, FileOffset) = (_cursor.Boundary, _cursor.Offset);
        return Give(BinlogItem.Boundary);
    }

    private bool Give(BinlogItem item, Remark remark)
    {
        Remark = remark;
        return Give(item);
    }

    private bool Give(BinlogItem item)
    {
        Item = item;
        return true;
    }
}
