using System.Globalization;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Baselines;

/// <summary>Mends the defaults that SHOW CREATE TABLE garbles: a FLOAT's later digits, and four-byte characters.</summary>
internal static class ExactDefaults
{
    public static async Task<Table> ReadAsync(WireConnection connection, TableName name, Table shown, CancellationToken cancellation)
    {
        var doubtful = shown.Columns.Where(IsDoubtful).ToList();
        if (doubtful.Count == 0) return shown;
        var values = string.Join(", ", doubtful.Select(column => column.Type.IsText
            ? $"CONVERT(DEFAULT({SqlText.Identifier(column.Name)}) USING utf8mb4)"
            : $"DEFAULT({SqlText.Identifier(column.Name)}) + 0e0"));

        // Without a row, a server tells only the defaults of columns that allow NULL.
        var rows = await connection.QueryTextAsync($"SELECT {values} FROM {name.Quoted} LIMIT 1", cancellation);
        if (rows.Count == 0)
            rows = await connection.QueryTextAsync($"SELECT {values}, COUNT(*) FROM {name.Quoted} WHERE FALSE", cancellation);
        return shown with
        {
            Columns = [.. shown.Columns.Select(column =>
                doubtful.IndexOf(column) is >= 0 and var i && rows[0][i] is { } exact ? With(column, exact) : column)],
        };
    }

    private static bool IsDoubtful(Column column) => column.Default is { Kind: DefaultKind.Literal, Text: var text }
        && (column.Type is { Kind: TypeKind.Float, Scale: null }
        ? text != "0" : column.Type.IsText && text.Contains('?', StringComparison.Ordinal));

    private static Column With(Column column, string exact)
    {
        if (column.Type.IsText) return column with { Default = new(DefaultKind.Literal, exact) };
        var value = (float)double.Parse(exact, CultureInfo.InvariantCulture);
        return value == (float)double.Parse(column.Default!.Text, CultureInfo.InvariantCulture)
            ? column
            : column with { Default = new(DefaultKind.Literal, value.ToString(CultureInfo.InvariantCulture)) };
    }
}
