using System.Buffers.Binary;
using System.IO.Hashing;
using System.Text;
using BinlogBus.Contracts.Rows;

namespace BinlogBus.Coordinator.Verification;

/// <summary>Reads rows of a table's shards and of its target, and keeps only their keys and hashes.</summary>
internal sealed class TableReader(Scope scope, TablePlan plan)
{
    private const int KeysPerStatement = 200;
    private const int LongestKeyValue = 3072;

    // A row without a key is found by a few of its shorter values.
    private const int LongestOtherValue = 100;
    private const int MostOtherValues = 8;

    public TablePlan Plan => plan;

    public Server ServerOf(Side side) => IsTarget(side) ? scope.Target : scope.Sources[side.Source].Server;

    public bool IsTarget(Side side) => ReferenceEquals(side, plan.Target);

    /// <summary>Servers work at the same time, and each on one side after another.</summary>
    public static Task ForEachAsync(IEnumerable<Side> sides, Func<Side, Task> work) =>
        Task.WhenAll(sides.GroupBy(side => side.Source).Select(async ofServer =>
        {
            foreach (var side in ofServer) await work(side);
        }));

    /// <summary>Asks every shard, since a row may be in any.</summary>
    public Task<Holdings> FindInShardsAsync(IEnumerable<RowKey> keys, bool forRepair, CancellationToken cancellation) =>
        FindAsync(plan.Shards, keys, forRepair, cancellation);

    /// <summary>For a repair it locks the rows.</summary>
    public Task<Holdings> FindInTargetAsync(IEnumerable<RowKey> keys, bool forRepair, CancellationToken cancellation) =>
        FindAsync([plan.Target], keys, forRepair, cancellation);

    /// <summary>A condition that the key's rows meet, and perhaps others.</summary>
    public string Near(Side side, RowKey key) => string.Join(" AND ", key.Values
        .Select(part => plan.Columns[part.Column].Condition(side.Operands[part.Column]!, part.Value)).OfType<string>()
        .DefaultIfEmpty("TRUE"));

    public Task ReadAsync(
        Side side, string where, Func<RowKey, bool> wanted, Holdings into, bool forRepair, CancellationToken cancellation)
    {
        var list = plan.All.Select(i => side.Operands[i] is { } operand ? plan.Columns[i].Read(operand) : "NULL");
        if (forRepair) list = list.Append(Proof(side));
        var locking = forRepair && IsTarget(side) ? " FOR UPDATE" : "";
        var sql = $"SELECT {string.Join(", ", list)} FROM {side.Table.Quoted} WHERE {where}{locking}";
        var hasher = new XxHash128();
        return ServerOf(side).StreamAsync(sql, Take, cancellation);

        void Take(ReadOnlyMemory<byte> row)
        {
            var cells = new RowReader(row.Span);
            var key = ReadKey(side, ref cells, hasher);
            if (!wanted(key)) return;
            var hashes = new ulong[plan.Columns.Length - plan.KeyLength];
            for (var i = 0; i < hashes.Length; i++)
                hashes[i] = Normalize(side, plan.KeyLength + i, cells.Read()) is { } value ? XxHash3.HashToUInt64(value) : 0;
            var holding = new Holding(1, side, hashes) { Bytes = row.Length };
            if (forRepair)
                holding = holding with { Values = ValuesOf(row.Span), Proof = Encoding.ASCII.GetString(cells.Read().Bytes) };
            into.Add(key, holding);
        }
    }

    private async Task<Holdings> FindAsync(Side[] sides, IEnumerable<RowKey> keys, bool forRepair, CancellationToken cancellation)
    {
        var found = new Holdings();
        foreach (var some in keys.Chunk(KeysPerStatement).Select(chunk => chunk.ToHashSet()))
        {
            await ForEachAsync(sides, side => ReadAsync(
                side,
                string.Join(" OR ", some.Select(key => $"({Near(side, key)})").Distinct()),
                some.Contains,
                found,
                forRepair,
                cancellation));
        }

        return found;
    }

    private string Proof(Side side) => IsTarget(side) ? plan.RowHash(side, plan.All) : string.Join(" AND ", plan.All
        .Select(i => side.Operands[i] is { } operand ? plan.Columns[i].ReadsWhole(operand) : null).OfType<string>()
        .DefaultIfEmpty("1"));

    private RowKey ReadKey(Side side, ref RowReader cells, XxHash128 hasher)
    {
        List<(int, byte[]?)> kept = [];
        Span<byte> length = stackalloc byte[sizeof(int)];
        hasher.Reset();
        for (var i = 0; i < plan.KeyLength; i++)
        {
            var value = Normalize(side, i, cells.Read());
            BinaryPrimitives.WriteInt32LittleEndian(length, value?.Length ?? -1);
            hasher.Append(length);
            hasher.Append(value.AsSpan());
            var size = value?.Length ?? 0;
            if (plan.HasKey ? size <= LongestKeyValue : size <= LongestOtherValue && kept.Count < MostOtherValues)
                kept.Add((i, value));
        }

        return new(hasher.GetCurrentHashAsUInt128(), [.. kept]);
    }

    private byte[]? Normalize(Side side, int column, Cell cell) =>
        cell.Kind == CellKind.Null ? null : plan.Columns[column].Normalize(side.Operands[column]!, cell.Bytes);

    private byte[]?[] ValuesOf(ReadOnlySpan<byte> row)
    {
        var cells = new RowReader(row);
        var values = new byte[]?[plan.Columns.Length];
        for (var i = 0; i < values.Length; i++)
            values[i] = cells.Read() is { Kind: CellKind.Value } cell ? cell.Bytes.ToArray() : null;
        return values;
    }
}
