using System.Globalization;
using System.Security.Cryptography;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.Rows;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;
using Google.Protobuf;

namespace BinlogBus.Capture.Copying;

/// <summary>One reading of one table. Several connections of one snapshot may read its ranges at once.</summary>
internal sealed class TableCopy(string source, TableSize size)
{
    private const int ChunkBytes = 512 << 10;
    private const long RangeBytes = 2 << 20;
    private const int RangesPerConnection = 8;
    private const int DefinitionChanged = 1412;

    private readonly ulong _id = BitConverter.ToUInt64(RandomNumberGenerator.GetBytes(sizeof(ulong)));
    private readonly Lock _gate = new();
    private readonly Queue<Task<OffsetRange>> _publishes = new();
    private OffsetRange? _offsets;
    private Table? _definition;
    private RowLayout? _layout;
    private JsonTypes? _json;
    private int _rangesLeft;
    private uint _chunks;
    private ulong _rows;
    private volatile bool _missed;

    public TableName Name => size.Name;

    public IReadOnlyList<string> Ranges { get; private set; } = [];

    public bool Missed => _missed;

    /// <summary>Why the table cannot be copied as it is.</summary>
    public CaptureException? Refusal { get; private set; }

    public bool IsRead => _missed || Volatile.Read(ref _rangesLeft) == 0;

    public ulong RowsRead => Volatile.Read(ref _rows);

    /// <summary>Takes the table's metadata lock, which lasts as long as the connection's transaction.</summary>
    public Task TouchAsync(WireConnection connection, CancellationToken cancellation) =>
        UnlessMissedAsync(() => connection.ExecuteAsync($"SELECT 1 FROM {Name.Quoted} LIMIT 0", cancellation));

    /// <summary>Reads the definition of a table that has been touched, and plans its ranges.</summary>
    public Task DescribeAsync(
        WireConnection connection, ServerTraits server, int connections, CancellationToken cancellation) =>
        UnlessMissedAsync(async () =>
        {
            var text = await LiveTables.ShowCreateAsync(connection, Name, cancellation);
            if (text is null || (size.HasSnapshots && text.AsSpan().IndexOf("\n) ENGINE=InnoDB"u8) < 0))
            {
                // It has become a view, or got another engine, since the copy was planned.
                _missed = true;
                return;
            }

            try
            {
                _definition = await LiveTables.ParseAsync(Name, text, server, connection, cancellation);
            }
            catch (CaptureException error)
            {
                Refusal = error;
                return;
            }

            (_layout, _json) = (_definition.ToLayout(), JsonTypes.Of(_definition, server));
            var parts = connections == 1 ? 1 : (int)Math.Min(size.Bytes / RangeBytes, connections * RangesPerConnection);
            Ranges = await KeyRanges.SplitAsync(connection, size, _definition, parts, cancellation).ToListAsync(cancellation);
            _rangesLeft = Ranges.Count;
        });

    public Task ReadAsync(CopyLane lane, string range, CancellationToken cancellation) => UnlessMissedAsync(async () =>
    {
        var (columns, json, inDoubt) = (SelectList.Of(_definition!), _json, false);
        await ScanAsync(lane, columns, range, WritePlain, cancellation);

        // The rows that were left out are the same again, since the snapshot or the lock still stands.
        if (inDoubt) await ScanAsync(lane, $"{json!.SelectList}, {columns}", range, json.WriteMarked, cancellation);
        Interlocked.Decrement(ref _rangesLeft);

        bool WritePlain(ReadOnlySpan<byte> row, RowWriter output)
        {
            var isPlain = json?.IsInDoubt(row) != true;
            if (isPlain) output.WriteCells(row);
            else inDoubt = true;
            return isPlain;
        }
    });

    /// <summary>Waits until the bus has every chunk of a table that has been read.</summary>
    public async Task<CopySeal> SealAsync(SnapshotMark mark)
    {
        while (_publishes.TryDequeue(out var publish)) Cover(await publish);
        return new CopySeal
        {
            Table = Name.ToMessage(),
            CopyId = _id,
            Definition = _definition!.ToMessage(),
            Point = mark.Point,
            GuardedFrom = mark.GuardedFrom,
            ChunkCount = _chunks,
            RowCount = _rows,
            FirstOffset = _offsets?.First ?? 0,
            EndOffset = _offsets?.End ?? 0,
            BinlogOffset = mark.BinlogOffset,
        };
    }

    public CopySeal MissedSeal() => new() { Table = Name.ToMessage(), CopyId = _id, Missed = true };

    private async Task ScanAsync(
        CopyLane lane, string columns, string range, Func<ReadOnlySpan<byte>, RowWriter, bool> write, CancellationToken cancellation)
    {
        var (buffer, count) = (lane.Buffer, 0u);
        buffer.Truncate(0);
        using var reader = await lane.Connection.QueryAsync(
            $"SELECT /*M! SQL_NO_CACHE */ {columns} FROM {Name.Quoted}{range}", cancellation);
        while (await reader.ReadAsync(cancellation))
        {
            if (count > 0 && buffer.Length + reader.Row.Length > ChunkBytes)
            {
                await PublishAsync(lane.Outbox, buffer, count, cancellation);
                count = 0;
            }

            if (write(reader.Row.Span, buffer)) count++;
        }

        if (count > 0) await PublishAsync(lane.Outbox, buffer, count, cancellation);
    }

    private async ValueTask PublishAsync(Outbox outbox, RowWriter buffer, uint count, CancellationToken cancellation)
    {
        await outbox.MakeRoomAsync();
        var chunk = new CopyChunk
        {
            FormatVersion = Topics.FormatVersion,
            CopyId = _id,
            Number = Interlocked.Increment(ref _chunks) - 1,
            Table = Name.ToMessage(),
            Layout = _layout,
            RowCount = count,
            Rows = UnsafeByteOperations.UnsafeWrap(buffer.Written),
        };
        var publish = outbox.Send(chunk, EnvelopeOf(chunk), cancellation);
        buffer.Truncate(0);
        Interlocked.Add(ref _rows, count);
        lock (_gate)
        {
            _publishes.Enqueue(publish);
            while (_publishes.TryPeek(out var oldest) && oldest.IsCompletedSuccessfully) Cover(_publishes.Dequeue().Result);
        }
    }

    private Envelope EnvelopeOf(CopyChunk chunk) => new(Headers:
    [
        new("source", source),
        new("tables", Name.ToString()),
        new("chunk", chunk.Number.ToString(CultureInfo.InvariantCulture)),
        new("rows", chunk.RowCount.ToString(CultureInfo.InvariantCulture)),
    ]);

    private void Cover(OffsetRange chunk) =>
        _offsets = _offsets is { } known ? new(Math.Min(known.First, chunk.First), Math.Max(known.End, chunk.End)) : chunk;

    private async Task UnlessMissedAsync(Func<Task> step)
    {
        try
        {
            if (!_missed) await step();
        }
        catch (ServerException error) when (error.Code is ServerErrors.UnknownTable or ServerErrors.UnknownDatabase
            or ServerErrors.LockWaitTimeout or DefinitionChanged)
        {
            _missed = true;
        }
    }
}
