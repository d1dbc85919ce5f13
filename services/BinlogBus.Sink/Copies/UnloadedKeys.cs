using System.Buffers.Binary;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink.Copies;

/// <summary>
/// Finds the keys that a shard had at an unfinished copy and that the load never gave it in the target. A row with such a
/// key is another shard's: that may be why the load stopped.
/// </summary>
/// <param name="writer">For the shard's definition at that copy.</param>
internal sealed class UnloadedKeys(IBus bus, Topic topic, Target target, UnfinishedCopy copy, TableWriter writer) : IDisposable
{
    private readonly IBusReader _reader = bus.Read(topic, copy.Seal.FirstOffset);
    private HashSet<uint>? _seen;
    private long _read = copy.Seal.FirstOffset;

    public bool IsDone => IsComplete || _read >= copy.Seal.EndOffset;

    /// <summary>False once it is done means that the bus has lost chunks.</summary>
    public bool IsComplete => _seen?.Count == copy.Seal.ChunkCount;

    /// <summary>Those in the topic's next record.</summary>
    public async Task<IReadOnlyCollection<UInt128>> NextAsync(CancellationToken cancellation)
    {
        var id = copy.Seal.CopyId;
        _seen ??= [.. (await target.Store.ReadMarksAsync(target.Control, [id], sizeof(uint), cancellation))
            .Select(loaded => BinaryPrimitives.ReadUInt32BigEndian(loaded.Mark))];
        if (IsDone) return [];
        if (await _reader.ReadAsync(TimeSpan.FromSeconds(1), cancellation) is not { } record)
        {
            var offsets = await bus.GetOffsetsAsync(topic, cancellation);
            if (Math.Max(_read, offsets.First) >= offsets.End) _read = copy.Seal.EndOffset;
            return [];
        }

        _read = record.End;
        if (record.ParseOrNull(topic, CopyChunk.Parser) is not { } chunk || chunk.CopyId != id || !_seen.Add(chunk.Number)) return [];
        List<UInt128> keys = [];
        for (var images = RowImage.ArrayOf(chunk.Rows.Memory); images.Count > 0;)
            keys.Add(writer.IdentityHash(RowImage.Take(ref images, writer.ColumnCount)));

        // Under a key that it did not mark, a copy that was to replace older rows has left the shard's own.
        return copy.Replaces ? await target.Store.FindMarksAsync(target.Control, id, keys, cancellation) : keys;
    }

    public void Dispose() => _reader.Dispose();
}
