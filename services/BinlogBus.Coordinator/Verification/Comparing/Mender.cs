using System.Globalization;
using System.IO.Hashing;
using System.Text;
using BinlogBus.MySql;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Verification;

/// <summary>
/// Writes the shards' rows over confirmed differences. The shards are read once more after the writing and before the
/// commit. A change that they make after that reaches the target behind this transaction's locks.
/// </summary>
internal sealed class Mender(TableReader reader)
{
    private const int RowsAtOnce = 50;
    private const int BytesAtOnce = 8 << 20;
    private const string Moved = "It changed while it was being mended. Verify it again.";

    private readonly TablePlan _plan = reader.Plan;
    private readonly Server _target = reader.ServerOf(reader.Plan.Target);

    /// <summary>Tells of each difference as soon as it is committed, or why it was not mended.</summary>
    public async Task MendAsync(
        IEnumerable<Difference> differences, Action<Difference, string?> tell, CancellationToken cancellation)
    {
        var (batch, bytes) = (new List<Difference>(), 0L);
        foreach (var difference in differences.OrderBy(difference => difference.Kind))
        {
            if (Objection(difference) is { } objection)
            {
                tell(difference, objection);
                continue;
            }

            batch.Add(difference);
            bytes += (long)difference.Source.Bytes + difference.Target.Bytes;
            if (batch.Count < RowsAtOnce && bytes < BytesAtOnce) continue;
            await MendBatchAsync(batch, tell, cancellation);
            (batch, bytes) = ([], 0);
        }

        if (batch.Count > 0) await MendBatchAsync(batch, tell, cancellation);
    }

    private string? Objection(Difference difference) => difference.Kind switch
    {
        DifferenceKind.Duplicate => "Two shards hold this key. Change it in one of them.",
        _ when _plan.IsPartial && (!_plan.HasKey || difference.Kind == DifferenceKind.Missing) =>
            "Not all of its columns can be compared until the shards agree on them.",
        _ => null,
    };

    private async Task MendBatchAsync(List<Difference> batch, Action<Difference, string?> tell, CancellationToken cancellation)
    {
        var failure = await CommitAsync(batch, cancellation);
        foreach (var difference in batch)
            tell(difference, failure is null || batch.Count == 1 ? failure : await CommitAsync([difference], cancellation));
    }

    private async Task<string?> CommitAsync(List<Difference> batch, CancellationToken cancellation)
    {
        // Without a key, nothing else would keep two repairs from both adding a missing row.
        var name = string.Create(
            CultureInfo.InvariantCulture,
            $"'binlogbus-repair-{XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(_plan.Target.Table.Quoted)):x}'");
        if (await _target.QueryAsync($"SELECT GET_LOCK({name}, 30)", cancellation) is not [["1"]])
            throw new NotComparedException("Another repair of this table is under way.");
        try
        {
            await _target.ExecuteAsync("BEGIN", cancellation);
            var failure = await WriteAsync(batch, cancellation);
            await _target.ExecuteAsync($"{(failure is null ? "COMMIT" : "ROLLBACK")}; SELECT RELEASE_LOCK({name})", cancellation);
            return failure;
        }
        catch (Exception error)
        {
            await _target.DisposeAsync();
            if (error is NotComparedException { InnerException: ServerException, MayPass: false }) return error.Message;
            throw;
        }
    }

    private async Task<string?> WriteAsync(List<Difference> batch, CancellationToken cancellation)
    {
        var keys = batch.ConvertAll(difference => difference.Key);
        var source = await reader.FindInShardsAsync(keys, forRepair: true, cancellation);
        var target = await reader.FindInTargetAsync(keys, forRepair: true, cancellation);
        if (!batch.TrueForAll(seen => seen.Source.IsSameAs(source[seen.Key]) && seen.Target.IsSameAs(target[seen.Key])))
            return Moved;

        foreach (var (kind, key, _, _) in batch)
        {
            var (from, to) = (source[key], target[key]);
            if (kind != DifferenceKind.Stray && Unfit(from) is { } unfit) return unfit;
            var sql = Statement(kind, key, from, to);
            for (var copies = kind == DifferenceKind.Missing ? from.Count - to.Count : 1; copies > 0; copies--)
                await _target.ExecuteAsync(sql, cancellation);
        }

        // Even a strict server rounds and trims.
        var written = await reader.FindInTargetAsync(keys, forRepair: false, cancellation);
        if (keys.Exists(key => Difference.Between(_plan, key, source[key], written[key]) is not null))
            return "The target does not keep the shard's values as they are. Give its columns types that hold them.";
        var latest = await reader.FindInShardsAsync(keys, forRepair: false, cancellation);
        return keys.TrueForAll(key => source[key].IsSameAs(latest[key])) ? null : Moved;
    }

    private string? Unfit(Holding row)
    {
        if (row.Proof != "1")
        {
            return "It holds characters that cannot be converted to the target's character set without loss, "
                + "or JSON with dates, bytes or long decimals, which only `resync` copies with their types.";
        }

        var overflows = _plan.All.Any(i => row.Side!.Operands[i]?.Mapping is { } mapping && row.Values![i] is { } value
            && !(Int128.TryParse(value, CultureInfo.InvariantCulture, out var id) && id >= mapping.Prefix
                && id - mapping.Prefix < ColumnMapping.Limit));
        return overflows ? "Its id does not fit the 'partition id' mapping." : null;
    }

    private string Statement(DifferenceKind kind, RowKey key, Holding source, Holding target)
    {
        var table = _plan.Target.Table.Quoted;
        var where = $"WHERE {reader.Near(_plan.Target, key)} AND {_plan.RowHash(_plan.Target, _plan.All)} = '{target.Proof}'";
        if (kind == DifferenceKind.Stray) return $"DELETE FROM {table} {where} LIMIT {target.Count - source.Count}";

        // All are assigned, since a column that refreshes itself stays as it is only then.
        var cells = _plan.All.Where(i => source.Side!.Operands[i] is not null && _plan.Columns[i].Target.Generated is null)
            .Select(i => (Column: _plan.Columns[i], Value: source.Values![i])).ToList();
        var (names, values) = (cells.Select(cell => cell.Column.Own.Sql), cells.Select(cell => cell.Column.Literal(cell.Value)));
        var sql = kind == DifferenceKind.Missing
            ? $"INSERT INTO {table} ({string.Join(", ", names)}) VALUES ({string.Join(", ", values)})"
            : $"UPDATE {table} SET {string.Join(", ", names.Zip(values, (name, value) => $"{name} = {value}"))} {where}";

        // Whatever else the lenient mode lets through is caught when the row is read back.
        return cells.Exists(cell => cell.Column.IsInvalidEnum(cell.Value))
            ? $"SET sql_mode = '{Server.LenientMode}'; {sql}; SET sql_mode = '{Server.StrictMode}'"
            : sql;
    }
}
