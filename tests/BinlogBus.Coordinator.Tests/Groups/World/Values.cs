global using ModelRow = System.Collections.Generic.Dictionary<string, string?>;

using System.Globalization;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Tests.Groups;

/// <summary>What a server puts in a column that it is given no value for. Sources and the target both follow this.</summary>
internal static class Values
{
    private static int _drawn;

    public static ModelRow NewRow() => new(StringComparer.OrdinalIgnoreCase);

    /// <summary>A value that no other cell has.</summary>
    public static string Fresh() => $"#{Interlocked.Increment(ref _drawn)}";

    /// <param name="column">The column.</param>
    /// <param name="unixUs">The session's time, or null for whatever time it happens to be.</param>
    public static string? DefaultOf(Column column, long? unixUs) => column switch
    {
        { AutoIncrement: true } => Fresh(),
        { Default: null, Nullable: true } => null,
        { Default: null } => column.Type.IsText ? "" : "0",
        { Default.Kind: DefaultKind.Now } when unixUs is { } time =>
            DateTime.UnixEpoch.AddMicroseconds(time).ToString("yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture),
        { Default.Kind: DefaultKind.Now or DefaultKind.Expression } => Fresh(),
        _ => column.Default.Text,
    };
}
