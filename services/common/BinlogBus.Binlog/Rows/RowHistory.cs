using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>MariaDB logs the history of a system-versioned table as rows like any other. A row's end tells them apart.</summary>
internal static class RowHistory
{
    private const int HiddenColumns = 2;

    /// <summary>How many columns the server adds after the definition's, for the start and the end of a row.</summary>
    public static int HiddenIn(Table table) =>
        table.SystemVersioned && table.Columns.All(column => column.Period == RowPeriod.None) ? HiddenColumns : 0;

    /// <summary>The place of a row's end among the logged columns, or -1.</summary>
    public static int EndIn(Table table) =>
        HiddenIn(table) > 0 ? table.Columns.Count + 1 : table.Columns.ToList().FindIndex(column => column.Period == RowPeriod.RowEnd);

    /// <summary>A current row ends at the last TIMESTAMP, which MariaDB 11.5 moved.</summary>
    public static bool IsPast(Cell end) => end.Kind == CellKind.Value
        && !end.Bytes.SequenceEqual("2038-01-19 03:14:07.999999"u8) && !end.Bytes.SequenceEqual("2106-02-07 06:28:15.999999"u8);
}
