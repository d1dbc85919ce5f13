namespace BinlogBus.Schema.Dialects;

/// <summary>What a change of type does to values.</summary>
internal static class TypeRules
{
    /// <summary>The type without its character set.</summary>
    public static ColumnType Shape(ColumnType type) => type with { Charset = null, Collation = null };

    /// <summary>Whether every value of <paramref name="narrow"/> is a value of <paramref name="wide"/>, unchanged.</summary>
    public static bool Holds(ColumnType wide, ColumnType narrow)
    {
        if (wide.Charset != narrow.Charset && narrow.Charset is not (null or "ascii") && wide.Charset != "utf8mb4") return false;
        if (Shape(wide) == Shape(narrow) && (!wide.IsLarge || wide.Charset == narrow.Charset || narrow.IsUtf8)) return true;
        if (wide.IsInteger && narrow.IsInteger)
        {
            return wide.Unsigned == narrow.Unsigned ? wide.Kind >= narrow.Kind : narrow.Unsigned && wide.Kind > narrow.Kind;
        }

        if ((wide.IsText && narrow.IsText) || (wide.IsBytes && narrow.IsBytes)) return HoldsString(wide, narrow);
        return (narrow.Kind, wide.Kind) switch
        {
            (TypeKind.Decimal, TypeKind.Decimal) => (narrow.Unsigned || !wide.Unsigned)
                && Scale(wide) >= Scale(narrow) && wide.Length - Scale(wide) >= narrow.Length - Scale(narrow),
            (TypeKind.Float or TypeKind.Double, TypeKind.Double) => wide.Scale is null && !wide.Unsigned,
            (TypeKind.Bit, TypeKind.Bit) => wide.Length >= narrow.Length,
            (TypeKind.Time or TypeKind.DateTime or TypeKind.Timestamp, _) =>
                wide.Kind == narrow.Kind && Scale(wide) >= Scale(narrow),
            (TypeKind.Enum or TypeKind.Set, _) =>
                wide.Kind == narrow.Kind && wide.Members.Take(narrow.Members.Count).SequenceEqual(narrow.Members),
            _ => narrow.IsGeometry && wide is { Kind: TypeKind.Geometry, Srid: null },
        };
    }

    /// <summary>In strict mode the change leaves each value as it is, or fails.</summary>
    public static bool KeepsOrRefuses(ColumnType from, ColumnType to) =>
        (from.IsInteger && to.IsInteger)
        || (from.IsText && to.IsText && to.Kind != TypeKind.Char)
        || (from.IsBytes && to.IsBytes && to.Kind != TypeKind.Binary);

    /// <summary>MySQL, MariaDB and TiDB convert between these types alike. They differ on floats, fractions of seconds and more.</summary>
    public static bool IsPortable(ColumnType from, ColumnType to)
    {
        if (IsExact(from)) return IsExact(to) || (to.IsText && !from.Zerofill) || to is { Kind: TypeKind.Double, Scale: null };
        if (from.IsText) return to.HasCharset || to.IsBytes || IsExact(to) || to.Kind == TypeKind.Json;
        if (from.IsBytes) return to.IsBytes || to.IsText;
        if (from.Kind is TypeKind.Enum or TypeKind.Set) return to.Kind == from.Kind || to.IsText;
        return IsDate(from) && (to.IsText || (IsDate(to) && Scale(to) >= Scale(from)));
    }

    /// <summary>TiDB must rewrite every row for this change, which it cannot do for all columns.</summary>
    public static bool RewritesOnTiDb(ColumnType from, ColumnType to)
    {
        if (Shape(from) == Shape(to)) return false;
        var unpadded = from.Kind is not (TypeKind.Char or TypeKind.Binary);
        var sameFamily = from.Kind == to.Kind || (from.IsInteger && to.IsInteger)
            || (unpadded && ((from.IsText && to.IsText) || (from.IsBytes && to.IsBytes)));
        return !sameFamily || from.Unsigned != to.Unsigned || from.Kind == TypeKind.Decimal || !Holds(Shape(to), Shape(from));
    }

    private static bool HoldsString(ColumnType wide, ColumnType narrow)
    {
        // CHAR drops trailing spaces, and BINARY pads with zeros.
        if (wide.Kind is TypeKind.Char or TypeKind.Binary && (narrow.Kind != wide.Kind || wide.IsBytes)) return false;
        if (!wide.IsLarge) return wide.Length >= Capacity(narrow);
        var sameBytes = narrow.IsLarge && (wide.Charset == narrow.Charset || (wide.IsUtf8 && narrow.IsUtf8));
        return Capacity(wide) >= Capacity(narrow) * (sameBytes ? 1 : Charsets.MaxBytesPerCharacter(wide.Charset));
    }

    private static long Capacity(ColumnType type) => type.Kind switch
    {
        TypeKind.TinyText or TypeKind.TinyBlob => byte.MaxValue,
        TypeKind.Text or TypeKind.Blob => ushort.MaxValue,
        TypeKind.MediumText or TypeKind.MediumBlob => (1 << 24) - 1,
        TypeKind.LongText or TypeKind.LongBlob => uint.MaxValue,
        _ => type.Length ?? 1,
    };

    private static int Scale(ColumnType type) => type.Scale ?? 0;

    private static bool IsExact(ColumnType type) => type.IsInteger || type.Kind == TypeKind.Decimal;

    private static bool IsDate(ColumnType type) => type.Kind is TypeKind.Date or TypeKind.DateTime or TypeKind.Timestamp;
}
