using System.Globalization;
using System.Runtime.CompilerServices;

namespace BinlogBus.Coordinator.Verification;

/// <summary>
/// Finds the rows that may differ. A table is cut into ranges of its integer key, or taken whole. The servers sum a hash of
/// each row of a range by bucket, and only buckets whose sums differ are read.
/// </summary>
/// <param name="reader">The table.</param>
/// <param name="estimate">About how many rows it has.</param>
/// <param name="paced">Runs each piece of work, and is told how many of the shards' rows that has covered.</param>
internal sealed class Scanner(TableReader reader, long estimate, Func<Func<Task<long>>, Task> paced)
{
    private const int RowsPerRange = 50_000;
    private const int RowsPerShardAndRange = 2000;
    private const int RowsPerBucket = 200;
    private const int MostBuckets = 1 << 18;
    private const int BucketsPerRead = 2000;
    private const int RowsInMemory = 50_000;

    private readonly TablePlan _plan = reader.Plan;

    public async IAsyncEnumerable<Difference> ScanAsync([EnumeratorCancellation] CancellationToken cancellation)
    {
        await foreach (var range in RangesAsync(cancellation))
        {
            List<(int Bucket, long Rows)> unequal = [];
            await paced(() => SumAsync(range, unequal, cancellation));
            foreach (var buckets in Batches(unequal))
            {
                // A bucket of very many rows is read several times, each time for a share of its keys.
                var shares = (ulong)(((buckets.Sum(bucket => bucket.Rows) - 1) / RowsInMemory) + 1);
                var list = string.Join(',', buckets.Select(bucket => bucket.Bucket));
                for (var share = 0UL; share < shares; share++)
                {
                    foreach (var difference in await ReadAsync(range, list, share, shares, cancellation)) yield return difference;
                }
            }
        }
    }

    private static IEnumerable<List<(int Bucket, long Rows)>> Batches(List<(int Bucket, long Rows)> buckets)
    {
        var (batch, rows) = (new List<(int Bucket, long Rows)>(), 0L);
        foreach (var bucket in buckets)
        {
            if (batch.Count > 0 && (batch.Count == BucketsPerRead || rows + bucket.Rows > RowsInMemory))
            {
                yield return batch;
                (batch, rows) = ([], 0);
            }

            batch.Add(bucket);
            rows += bucket.Rows;
        }

        if (batch.Count > 0) yield return batch;
    }

    private static int BucketsFor(long rows) => (int)Math.Clamp(rows / RowsPerBucket, RowsPerRange / RowsPerBucket, MostBuckets);

    private static Int128 Integer(string? text) => Int128.Parse(text!, CultureInfo.InvariantCulture);

    private static long PrefixOf(Side side) => side.Operands[0]!.Mapping?.Prefix ?? 0;

    // The first and last ranges are open. A shard's row beyond the ends noted here came later, and at worst is looked up.
    private async IAsyncEnumerable<KeyRange> RangesAsync([EnumeratorCancellation] CancellationToken cancellation)
    {
        if (!_plan.HasRanges)
        {
            yield return new(null, null, [.. _plan.Shards, _plan.Target], BucketsFor(estimate));
            yield break;
        }

        List<(Side Side, Int128 Low, Int128 High)> spans = [];
        foreach (var shard in _plan.Shards)
        {
            var sql = $"SELECT MIN({shard.Operands[0]!.Sql}), MAX({shard.Operands[0]!.Sql}) FROM {shard.Table.Quoted}";
            if (await reader.ServerOf(shard).QueryAsync(sql, cancellation) is [[{ } least, { } most]])
                spans.Add((shard, Integer(least) + PrefixOf(shard), Integer(most) + PrefixOf(shard)));
        }

        var (rows, key) = (Math.Max(RowsPerRange, RowsPerShardAndRange * spans.Count), _plan.Target.Operands[0]!.Sql);
        Int128? low = null;
        do
        {
            var after = low is null ? "" : string.Create(CultureInfo.InvariantCulture, $" WHERE {key} > {low}");
            var sql = $"SELECT {key} FROM {_plan.Target.Table.Quoted}{after} ORDER BY {key} LIMIT 1 OFFSET {rows}";
            Int128? high = await reader.ServerOf(_plan.Target).QueryAsync(sql, cancellation) is [[var bound]]
                ? Integer(bound)
                : null;
            var within = spans.Where(span => !(span.High <= low) && !(span.Low > high)).Select(span => span.Side);
            yield return new(low, high, [.. within, _plan.Target], BucketsFor(rows));
            low = high;
        }
        while (low is not null);
    }

    private async Task<long> SumAsync(KeyRange range, List<(int Bucket, long Rows)> unequal, CancellationToken cancellation)
    {
        var columns = _plan.All.Where(
            i => i < _plan.KeyLength || range.Sides.SkipLast(1).Any(shard => shard.Operands[i] is not null)).ToList();
        var buckets = new (long Source, long Target, Int128 Balance)[range.Buckets];
        await TableReader.ForEachAsync(range.Sides, async side =>
        {
            // Sums, unlike XOR, notice a row that is there twice, and can be added over shards.
            var sql = $"SELECT {_plan.Bucket(side, range.Buckets)}, COUNT(*), "
                + $"SUM(CAST(CONV(LEFT({_plan.RowHash(side, columns)}, 15), 16, 10) AS UNSIGNED)) "
                + $"FROM {side.Table.Quoted} WHERE {range.Condition(side)} GROUP BY 1";
            var rows = await reader.ServerOf(side).QueryAsync(sql, cancellation);
            lock (buckets)
            {
                foreach (var row in rows)
                {
                    if (row is not [{ } place, { } count, { } sum])
                        throw new NotComparedException($"The server of {side.Table} gives no SHA2 of its rows.");
                    var (source, target, balance) = buckets[(int)Integer(place)];
                    buckets[(int)Integer(place)] = reader.IsTarget(side)
                        ? (source, target + (long)Integer(count), balance - Integer(sum))
                        : (source + (long)Integer(count), target, balance + Integer(sum));
                }
            }
        });
        unequal.AddRange(buckets.Index().Where(entry => entry.Item.Source != entry.Item.Target || entry.Item.Balance != 0)
            .Select(entry => (entry.Index, Math.Max(entry.Item.Source, entry.Item.Target))));
        return buckets.Sum(bucket => bucket.Source);
    }

    private async Task<List<Difference>> ReadAsync(
        KeyRange range, string buckets, ulong share, ulong shares, CancellationToken cancellation)
    {
        var (source, target) = (new Holdings(), new Holdings());
        await paced(async () =>
        {
            await TableReader.ForEachAsync(range.Sides, side => reader.ReadAsync(
                side,
                $"{range.Condition(side)} AND {_plan.Bucket(side, range.Buckets)} IN ({buckets})",
                key => (ulong)key.Hash % shares == share,
                reader.IsTarget(side) ? target : source,
                forRepair: false,
                cancellation));
            return 0;
        });
        var keys = source.Keys.Union(target.Keys);
        return [.. keys.Select(key => Difference.Between(_plan, key, source[key], target[key])).OfType<Difference>()];
    }

    /// <summary>
    /// The target's keys above <paramref name="After"/> and up to <paramref name="Through"/>. The last side is the target.
    /// </summary>
    private sealed record KeyRange(Int128? After, Int128? Through, Side[] Sides, int Buckets)
    {
        public string Condition(Side side) => $"{Bound(side, ">", After)} AND {Bound(side, "<=", Through)}";

        private static string Bound(Side side, string relation, Int128? value) =>
            value is { } bound
                ? string.Create(CultureInfo.InvariantCulture, $"{side.Operands[0]!.Sql} {relation} {bound - PrefixOf(side)}")
                : "TRUE";
    }
}
