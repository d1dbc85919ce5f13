using System.Globalization;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>What rows that were written without a column hold in it.</summary>
/// <param name="Value">Null for NULL.</param>
/// <param name="Known">False if the rows may hold something else, such as what a function gave at some moment.</param>
internal sealed record Backfill(ColumnDefault? Value, bool Known)
{
    /// <summary>What a source's old rows get when the column is added.</summary>
    public static Backfill OnAdding(Column column, StatementSession? session) => column switch
    {
        { AutoIncrement: true } => Unknown(column),
        { Default: null, Nullable: true } => new(null, Known: true),
        { Default: null } => StandIns.ZeroOf(column.Type) is { } zero ? new(zero, Known: true) : Unknown(column),
        { Default.Kind: DefaultKind.Now, Type.Kind: TypeKind.DateTime or TypeKind.Timestamp } when session is { UnixUs: > 0 } =>
            new(new(DefaultKind.Literal, Instant(column.Type, session)), Known: true),
        { Default.Kind: DefaultKind.Now } => Unknown(column),
        { Default: { Kind: DefaultKind.Expression, Text: var text } } when !Expressions.IsDeterministic(text) => Unknown(column),
        _ => new(column.Default, Known: true),
    };

    public static Backfill Unknown(Column column) => new(column.Nullable ? null : StandIns.ZeroOf(column.Type), Known: false);

    /// <summary>It is computed from the row, so it depends on when the column is added.</summary>
    public bool UsesColumns => Value is { Kind: DefaultKind.Expression, Text: var text } && Expressions.ColumnsOf(text).Count > 0;

    public bool IsSameAs(Backfill other, ColumnType type) =>
        Known && other.Known && Plain(Value, type) == Plain(other.Value, type);

    // The same number or time is written with more zeros in a wider column.
    private static ColumnDefault? Plain(ColumnDefault? value, ColumnType type) => value switch
    {
        { Kind: DefaultKind.Bytes } when type.Kind == TypeKind.Bit => value with { Text = value.Text.TrimStart('0') },
        { Kind: DefaultKind.Literal } when type.Kind is TypeKind.Decimal or TypeKind.Time or TypeKind.DateTime or TypeKind.Timestamp
            && value.Text.Contains('.', StringComparison.Ordinal) => value with { Text = value.Text.TrimEnd('0').TrimEnd('.') },
        _ => value,
    };

    private static string Instant(ColumnType type, StatementSession session)
    {
        var offset = type.Kind == TypeKind.Timestamp ? 0 : session.UtcOffsetSeconds;
        var time = DateTime.UnixEpoch.AddTicks(session.UnixUs * TimeSpan.TicksPerMicrosecond).AddSeconds(offset);
        var fraction = type.Scale is > 0 and var digits ? "." + new string('f', digits) : "";
        return time.ToString("yyyy-MM-dd HH:mm:ss" + fraction, CultureInfo.InvariantCulture);
    }
}
