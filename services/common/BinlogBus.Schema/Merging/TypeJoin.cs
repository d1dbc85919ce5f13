namespace BinlogBus.Schema;

/// <summary>The order of column types: a type is below another that holds each of its values unchanged.</summary>
public static class TypeJoin
{
    private const int MostDecimalDigits = 65;
    private const int LongestUtf8mb4VarChar = 16383;

    // The widest character of any charset. The column's own would make the result depend on the order of the joins.
    private const int BytesPerCharacter = 4;

    /// <summary>The least type that holds the values of both, or null if they are unrelated.</summary>
    public static ColumnType? Join(ColumnType left, ColumnType right)
    {
        if (left == right) return left;
        if (left.IsInteger && right.IsInteger) return JoinIntegers(left, right);
        if (left.IsText && right.IsText) return WithCharset(JoinText(left, right), left, right);
        if (IsVaryingBytes(left) && IsVaryingBytes(right)) return JoinBytes(left, right);
        if (IsPlainFloat(left) && IsPlainFloat(right)) return WithSign(left.Kind >= right.Kind ? left : right, left, right);
        if (left.IsGeometry && right.IsGeometry)
            return new(left.Kind == right.Kind ? left.Kind
                : TypeKind.Geometry)
            { Srid = left.Srid == right.Srid ? left.Srid : null };

        return left.Kind != right.Kind ? null : left.Kind switch
        {
            TypeKind.Decimal => JoinDecimals(left, right),
            TypeKind.Bit or TypeKind.Vector => left with { Length = Max(left.Length, right.Length) },
            TypeKind.Time or TypeKind.DateTime or TypeKind.Timestamp => left with { Scale = Max(left.Scale, right.Scale) },
            TypeKind.Enum or TypeKind.Set => WithCharset(JoinMembers(left, right), left, right),
            _ => null,
        };
    }

    /// <summary>Whether a server that converts a column from one type to the other alters values without an error.</summary>
    public static bool Rounds(ColumnType from, ColumnType to) =>
        (from.Kind == to.Kind && (to.Scale ?? 0) < (from.Scale ?? 0))
        || (from.Kind, to.Kind) is (TypeKind.Double, TypeKind.Float)
        || (from.IsText && from.Kind != TypeKind.Char && to.Kind == TypeKind.Char);

    // BINARY is left out: it pads its values, so no other length holds them unchanged.
    private static bool IsVaryingBytes(ColumnType type) => type.IsBytes && type.Kind != TypeKind.Binary;

    private static bool IsPlainFloat(ColumnType type) => type is { Kind: TypeKind.Float or TypeKind.Double, Scale: null };

    private static ColumnType? JoinIntegers(ColumnType left, ColumnType right)
    {
        var signed = !left.Unsigned || !right.Unsigned;
        var kind = (TypeKind)Math.Max(Needs(left), Needs(right));
        return kind > TypeKind.BigInt ? null : WithSign(new(kind), left, right);

        int Needs(ColumnType type) => (int)type.Kind + (signed && type.Unsigned ? 1 : 0);
    }

    private static ColumnType? JoinDecimals(ColumnType left, ColumnType right)
    {
        var scale = Max(left.Scale, right.Scale);
        var digits = Math.Max(WholeDigits(left), WholeDigits(right)) + (scale ?? 0);
        return digits > MostDecimalDigits ? null : WithSign(left with { Length = digits, Scale = scale }, left, right);

        static int WholeDigits(ColumnType type) => (type.Length ?? 10) - (type.Scale ?? 0);
    }

    private static ColumnType JoinText(ColumnType left, ColumnType right)
    {
        var (kind, length) = (left.Kind >= right.Kind ? left.Kind : right.Kind, Max(left.Length, right.Length));
        var compressed = left.Compressed && right.Compressed;
        var tooLong = length > LongestUtf8mb4VarChar && (left.Charset == "utf8mb4" || right.Charset == "utf8mb4");
        return kind <= TypeKind.VarChar && !tooLong
            ? new(kind) { Length = length, Compressed = compressed }
            : new(TypeKind.TinyText + Math.Max(Tier(left), Tier(right))) { Compressed = compressed };

        static int Tier(ColumnType type) =>
            type.Kind >= TypeKind.TinyText ? type.Kind - TypeKind.TinyText : TierOf((type.Length ?? 1) * BytesPerCharacter);
    }

    private static ColumnType JoinBytes(ColumnType left, ColumnType right)
    {
        var compressed = left.Compressed && right.Compressed;
        return left.Kind == TypeKind.VarBinary && right.Kind == TypeKind.VarBinary
            ? left with { Length = Max(left.Length, right.Length), Compressed = compressed }
            : left with { Kind = TypeKind.TinyBlob + Math.Max(Tier(left), Tier(right)), Length = null, Compressed = compressed };

        static int Tier(ColumnType type) =>
            type.Kind >= TypeKind.TinyBlob ? type.Kind - TypeKind.TinyBlob : TierOf(type.Length ?? 1);
    }

    private static int TierOf(int bytes) => bytes <= byte.MaxValue ? 0 : bytes <= ushort.MaxValue ? 1 : 2;

    private static ColumnType? JoinMembers(ColumnType left, ColumnType right)
    {
        var (shorter, longer) = left.Members.Count <= right.Members.Count ? (left, right) : (right, left);
        return longer.Members.Take(shorter.Members.Count).SequenceEqual(shorter.Members) ? longer : null;
    }

    private static ColumnType WithSign(ColumnType type, ColumnType left, ColumnType right) =>
        type with { Unsigned = left.Unsigned && right.Unsigned, Zerofill = left.Zerofill && right.Zerofill };

    // Two collations of one charset join to its binary one, under which keys that either tells apart stay apart.
    private static ColumnType? WithCharset(ColumnType? type, ColumnType left, ColumnType right) => (left.Charset, right.Charset) switch
    {
        _ when type is null => null,
        ("utf8mb4", "utf8mb3") => type with { Charset = left.Charset, Collation = left.Collation },
        ("utf8mb3", "utf8mb4") => type with { Charset = right.Charset, Collation = right.Collation },
        ({ } charset, var other) when charset == other => type with
        {
            Charset = charset,
            Collation = left.Collation == right.Collation ? left.Collation : Charsets.BinaryCollation(charset),
        },
        _ => null,
    };

    private static int? Max(int? left, int? right) => Nullable.Compare(left, right) >= 0 ? left : right;
}
