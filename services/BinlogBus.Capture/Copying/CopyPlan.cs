using System.Globalization;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Copying;

/// <summary>What the source's statistics say of a table.</summary>
/// <param name="HasSnapshots">Its engine can read it as of a moment. Any other table is exact only while it is locked.</param>
internal sealed record TableSize(TableName Name, long Rows = 0, long Bytes = 0, bool HasSnapshots = true);

/// <summary>The units that are read in one snapshot.</summary>
internal sealed record Round(IReadOnlyList<IReadOnlyList<TableSize>> Units)
{
    public IEnumerable<TableSize> Tables => Units.SelectMany(unit => unit);

    public bool HasSnapshots => Tables.All(table => table.HasSnapshots);

    public long Bytes => Tables.Sum(table => table.Bytes);
}

/// <summary>
/// Deals a request's units into rounds. A snapshot keeps DDL off its tables until it ends, so a round is one large unit
/// or a few moments' worth of small ones.
/// </summary>
internal static class CopyPlan
{
    public const long RoundBytes = 8 << 20;
    public const int RoundTables = 250;

    private const int NamesPerQuery = 1000;
    private const int LeastRowBytes = 40;

    public static async Task<List<Round>> MakeAsync(
        WireConnection connection, List<List<TableName>> units, CancellationToken cancellation)
    {
        var sizes = await MeasureAsync(connection, units.SelectMany(unit => unit), cancellation);
        return Deal(units.Select(unit => unit.ConvertAll(name => sizes.GetValueOrDefault(name) ?? new TableSize(name))));
    }

    /// <summary>Small units come first, so that loading starts early.</summary>
    public static List<Round> Deal(IEnumerable<IReadOnlyList<TableSize>> units)
    {
        var rounds = new List<Round>();
        var open = new List<IReadOnlyList<TableSize>>();
        var (tables, bytes) = (0, 0L);
        var alone = units.Where(unit => unit.Count > 0).Select(unit => new Round([unit])).OrderBy(round => round.Bytes).ToList();
        foreach (var round in alone.Where(round => round.HasSnapshots))
        {
            var unit = round.Units[0];
            if (open.Count > 0 && (tables + unit.Count > RoundTables || bytes + round.Bytes > RoundBytes))
            {
                rounds.Add(new Round(open));
                (open, tables, bytes) = ([], 0, 0);
            }

            open.Add(unit);
            tables += unit.Count;
            bytes += round.Bytes;
        }

        if (open.Count > 0) rounds.Add(new Round(open));
        rounds.AddRange(alone.Where(round => !round.HasSnapshots));
        return rounds;
    }

    private static async Task<Dictionary<TableName, TableSize>> MeasureAsync(
        WireConnection connection, IEnumerable<TableName> tables, CancellationToken cancellation)
    {
        var sizes = new Dictionary<TableName, TableSize>();
        foreach (var schema in tables.GroupBy(table => table.Schema))
        {
            foreach (var batch in schema.Chunk(NamesPerQuery))
            {
                var rows = await connection.QueryTextAsync(
                    "SELECT table_name, table_rows, data_length, engine FROM information_schema.tables"
                    + $" WHERE table_schema = {SqlText.Literal(schema.Key)}"
                    + $" AND table_name IN ({string.Join(", ", batch.Select(table => SqlText.Literal(table.Name)))})",
                    cancellation);
                foreach (var row in rows)
                {
                    var name = new TableName(schema.Key, row[0]!);

                    // The row count follows a bulk load at once, the length only when statistics are next gathered.
                    var bytes = Math.Max(Number(row[2]), Number(row[1]) * LeastRowBytes);
                    sizes[name] = new TableSize(name, Number(row[1]), bytes, row[3] is null or "InnoDB");
                }
            }
        }

        return sizes;
    }

    private static long Number(string? text) => long.TryParse(text, CultureInfo.InvariantCulture, out var number) ? number : 0;
}
