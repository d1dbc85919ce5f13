using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Copying;

/// <summary>
/// Cuts a table at rising values of its key's first column. The first and last ranges are open, so every row is in
/// exactly one range however poor the estimates are.
/// </summary>
internal static class KeyRanges
{
    /// <summary>Yields WHERE clauses as they are found. An empty one is the whole table.</summary>
    public static async IAsyncEnumerable<string> SplitAsync(
        WireConnection connection, TableSize size, Table table, int parts, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var key = parts > 1 ? SplitColumn(table) : null;
        if (key is null)
        {
            yield return "";
            yield break;
        }

        var name = SqlText.Identifier(key.Name);
        var bounds = key.Type.IsInteger
            ? EvenBoundsAsync(connection, size.Name, name, parts, cancellation)
            : WalkedBoundsAsync(connection, size.Name, key, Math.Max(size.Rows / parts, 1000), cancellation);
        string? lower = null;
        await foreach (var upper in bounds)
        {
            yield return lower is null ? $" WHERE {name} < {upper}" : $" WHERE {name} >= {lower} AND {name} < {upper}";
            lower = upper;
        }

        yield return lower is null ? "" : $" WHERE {name} >= {lower}";
    }

    private static Column? SplitColumn(Table table) =>
        table.PrimaryKey?.Parts[0] is { Column: { } name, PrefixLength: null }
        && table.FindColumn(name) is { } column
        && (column.Type.IsInteger || column.Type.Kind is TypeKind.Char or TypeKind.VarChar or TypeKind.Binary
            or TypeKind.VarBinary or TypeKind.Decimal or TypeKind.Date or TypeKind.DateTime)
            ? column
            : null;

    private static async IAsyncEnumerable<string> EvenBoundsAsync(
        WireConnection connection, TableName table, string key, int parts, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var ends = await connection.QueryTextAsync($"SELECT MIN({key}), MAX({key}) FROM {table.Quoted}", cancellation);
        if (ends[0] is not [{ } lowText, { } highText]) yield break;

        var low = Int128.Parse(lowText, CultureInfo.InvariantCulture);
        var high = Int128.Parse(highText, CultureInfo.InvariantCulture);
        var step = (high - low) / parts + 1;
        for (var bound = low + step; bound <= high; bound += step) yield return bound.ToString(CultureInfo.InvariantCulture);
    }

    private static async IAsyncEnumerable<string> WalkedBoundsAsync(
        WireConnection connection, TableName table, Column key, long rowsApart, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var name = SqlText.Identifier(key.Name);
        var after = "";
        while (true)
        {
            var sql = string.Create(
                CultureInfo.InvariantCulture,
                $"SELECT HEX(CAST({name} AS BINARY)) FROM {table.Quoted}{after} ORDER BY {name} LIMIT 1 OFFSET {rowsApart}");
            if (await connection.QueryTextAsync(sql, cancellation) is not [[{ } hex]]) yield break;

            var bound = Literal(key.Type, hex);
            yield return bound;
            after = $" WHERE {name} > {bound}";
        }
    }

    private static string Literal(ColumnType type, string hex) => type switch
    {
        { IsText: true, Charset: { } charset } => $"_{charset} x'{hex}'",
        { IsText: true } or { IsBytes: true } => $"x'{hex}'",
        { Kind: TypeKind.Decimal } => Encoding.ASCII.GetString(Convert.FromHexString(hex)),
        _ => SqlText.Literal(Encoding.ASCII.GetString(Convert.FromHexString(hex))),
    };
}
