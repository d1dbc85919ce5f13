namespace BinlogBus.Schema;

/// <summary>What a merged table gives a column in the rows of a shard that lacks it.</summary>
public static class StandIns
{
    /// <summary>
    /// What a server puts in old rows when a NOT NULL column without a default is added, or null for a type that has no
    /// such value.
    /// </summary>
    public static ColumnDefault? ZeroOf(ColumnType type) => type.Kind switch
    {
        TypeKind.Decimal => Literal("0" + Fraction(type)),
        <= TypeKind.Double => Literal("0"),
        TypeKind.Bit => new(DefaultKind.Bytes, "00"),
        TypeKind.Date => Literal("0000-00-00"),
        TypeKind.Time => Literal("00:00:00" + Fraction(type)),
        TypeKind.DateTime or TypeKind.Timestamp => Literal("0000-00-00 00:00:00" + Fraction(type)),
        TypeKind.Year => Literal("0000"),
        TypeKind.Binary => new(DefaultKind.Bytes, new string('0', 2 * (type.Length ?? 1))),
        TypeKind.Enum => Literal(type.Members[0]),
        TypeKind.Json => Literal("null"),
        TypeKind.Uuid => Literal("00000000-0000-0000-0000-000000000000"),
        TypeKind.Inet4 => Literal("0.0.0.0"),
        TypeKind.Inet6 => Literal("::"),
        _ when type.IsBytes => new(DefaultKind.Bytes),
        _ when type.IsText || type.Kind == TypeKind.Set => Literal(""),
        _ => null,
    };

    /// <summary>The column in a form that gives rows without it this value, or NULL, and leaves that alone.</summary>
    public static Column Loosen(Column column, ColumnDefault? value) =>
        column with { Default = value, Nullable = column.Nullable || value is null, OnUpdateNow = false, AutoIncrement = false };

    private static ColumnDefault Literal(string text) => new(DefaultKind.Literal, text);

    private static string Fraction(ColumnType type) => type.Scale is > 0 and var digits ? "." + new string('0', digits) : "";
}
