using BinlogBus.Schema;

namespace BinlogBus.Capture.Copying;

/// <summary>What to select so that a row of the text protocol is a row image as it stands.</summary>
internal static class SelectList
{
    public static string Of(Table table) => string.Join(", ", table.Columns.Select(Expression));

    private static string Expression(Column column)
    {
        var name = SqlText.Identifier(column.Name);
        return column.Type switch
        {
            // The server prints a FLOAT with six digits and a DOUBLE(m,d) with d decimals, but a product in full.
            { Kind: TypeKind.Float or TypeKind.Double } => $"{name} * 1e0",
            // Adding 0 would go through a double and lose the high members of a SET.
            { Kind: TypeKind.Bit or TypeKind.Enum or TypeKind.Set } => $"CAST({name} AS UNSIGNED)",
            { Zerofill: true, Kind: not TypeKind.Year } => $"{name} + 0",
            _ => name,
        };
    }
}
