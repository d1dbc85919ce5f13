using BinlogBus.MySql;

namespace BinlogBus.Binlog;

/// <summary>Goes through the transactions of one of a server's files, on a connection of its own.</summary>
internal sealed class FileScan : IDisposable
{
    private readonly ReplicationStream _stream;
    private readonly TransactionAssembler _assembler;
    private readonly BinlogFile _file;
    private bool _leftFile;

    private FileScan(ReplicationStream stream, BinlogFile file, BinlogReaderOptions options) =>
        (_stream, _file, _assembler) = (stream, file, new TransactionAssembler(stream, options));

    /// <summary>What was executed before the file. Like <see cref="CreatedUnixMs"/>, it is known after the first read.</summary>
    public GtidSet? Before { get; private set; }

    public long CreatedUnixMs { get; private set; }

    public static async Task<FileScan> OpenAsync(
        ServerEndpoint endpoint, BinlogFile file, ulong offset, BinlogReaderOptions options, CancellationToken cancellation)
    {
        // A fixed server id would make the source drop the stream that asked for this scan.
        options = options with { UntilEnd = true, ServerId = 0 };
        var scan = new FileScan(new ReplicationStream(await WireConnection.OpenAsync(endpoint, cancellation), options), file, options);
        try
        {
            await scan._stream.StartAsync(file.Name, offset, cancellation);
            return scan;
        }
        catch
        {
            scan.Dispose();
            throw;
        }
    }

    /// <summary>Null at the end of the file. A transaction is valid until the next call, unless it is detached.</summary>
    public async ValueTask<Transaction?> NextAsync(CancellationToken cancellation)
    {
        while (!_leftFile && !_stream.Ended)
        {
            if (!_stream.TryRead(out var next))
            {
                if (!_stream.Ended) await _stream.WaitAsync(cancellation);
                continue;
            }

            _leftFile = _stream.FileNumber != _file.Number;
            CreatedUnixMs = _stream.FileCreatedUnixMs;
            var outcome = _assembler.Accept(next);
            if (outcome == Outcome.Listed) Before ??= _assembler.Listed;
            if (outcome == Outcome.Ended) return _assembler.Current;
        }

        return _leftFile || _stream.Offset >= _file.Size
            ? null
            : throw new ConnectionException(ConnectionException.Lost, "The source ended the binlog stream early.");
    }

    public Transaction Detach() => _assembler.Detach();

    public void Dispose()
    {
        _stream.Dispose();
        _assembler.Dispose();
    }
}
