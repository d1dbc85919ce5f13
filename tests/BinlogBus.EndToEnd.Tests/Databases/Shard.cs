using BinlogBus.EndToEnd.Tests.Runner;

namespace BinlogBus.EndToEnd.Tests.Databases;

/// <summary>A table that merges into shop.orders. Each has its own range of ids, so the target shows whose row is whose.</summary>
internal sealed class Shard(SqlTable table, int firstId)
{
    private const int IdRange = 10_000_000;
    private const string Names = "abcd";
    private int _used;

    public SqlTable Table => table;

    /// <summary>The condition that its rows meet.</summary>
    public string Owns => $"id BETWEEN {firstId} AND {firstId + IdRange - 1}";

    /// <summary>The ids that the last <see cref="WriteAsync"/> left.</summary>
    public int[] Latest { get; private set; } = [];

    public static bool IsName(string name) => name.Length == 1 && Names.Contains(name[0], StringComparison.Ordinal);

    /// <summary>Shards a and b are on s1, and c and d on s2.</summary>
    public static Shard Named(string name, IReadOnlyDictionary<string, Database> servers)
    {
        var index = Names.IndexOf(name, StringComparison.Ordinal);
        var source = 1 + (index / 2);
        return new Shard(new SqlTable(servers[$"s{source}"], $"shop_{source}", $"orders_{1 + (index % 2)}"), IdRange * (1 + index));
    }

    /// <summary>Runs a statement in which <c>$t</c> is the table, and <c>$db</c> and <c>$name</c> are its two parts.</summary>
    public Task ExecuteAsync(string sql) => table.Database.ExecuteAsync(sql
        .Replace("$t", "$db.$name", StringComparison.Ordinal)
        .Replace("$db", table.Schema, StringComparison.Ordinal)
        .Replace("$name", table.Name, StringComparison.Ordinal));

    public async Task<int[]> InsertAsync(int count)
    {
        int[] ids = [.. Enumerable.Range(firstId + _used + 1, count)];
        _used += count;
        var columns = await PayloadAsync();
        var rows = ids.Select(id => $"({id}{string.Concat(columns.Select(column => $", {Sample(column, $"{id}")}"))})");
        await table.Database.ExecuteAsync(
            $"INSERT INTO {table} (id{string.Concat(columns.Select(c => $", `{c.Name}`"))}) VALUES {string.Join(", ", rows)}");
        return ids;
    }

    /// <summary>Inserts, updates and deletes, and leaves some rows untouched for good, so that a wrong backfill shows.</summary>
    public async Task WriteAsync()
    {
        var ids = await InsertAsync(4);
        await UpdateAsync($"id IN ({string.Join(", ", Latest.TakeLast(1).Append(ids[1]))})", 5_000_000);
        await ExecuteAsync($"DELETE FROM $t WHERE id = {ids[2]}");
        Latest = [ids[0], ids[1], ids[3]];
    }

    public async Task WriteAtRandomAsync(Random random)
    {
        var low = firstId + random.Next(_used);
        await InsertAsync(random.Next(1, 60));
        await UpdateAsync($"id BETWEEN {low} AND {low + random.Next(50)}", random.Next(1000));
        await ExecuteAsync($"DELETE FROM $t WHERE id BETWEEN {low} AND {low + random.Next(15)}");
    }

    /// <summary>An expression of the column's type that varies with the expression <paramref name="seed"/>.</summary>
    private static string Sample(SqlColumn column, string seed) => column.Type switch
    {
        "tinyint" => $"{seed} % 100",
        "smallint" => $"{seed} % 30000",
        "date" or "datetime" or "timestamp" => $"DATE '2021-03-01' + INTERVAL {seed} % 3000 DAY",
        "enum" => $"1 + {seed} % 2",
        "char" or "varchar" => $"RIGHT(CONCAT('v', {seed}), {Math.Min(Words.Number(column.Length), 20)})",
        _ => seed,
    };

    private async Task UpdateAsync(string where, int salt)
    {
        var changes = string.Join(", ", (await PayloadAsync()).Select(c => $"`{c.Name}` = {Sample(c, $"(id + {salt})")}"));
        if (changes.Length > 0)
        {
            await ExecuteAsync($"UPDATE $t SET {changes} WHERE {where}");
        }
    }

    private async Task<List<SqlColumn>> PayloadAsync() => (await table.ColumnsAsync()).FindAll(c => c.Name != "id" && !c.IsGenerated);
}
