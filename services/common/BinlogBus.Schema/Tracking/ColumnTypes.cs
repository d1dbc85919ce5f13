using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>Settles a type once its collation is known.</summary>
internal static class ColumnTypes
{
    private const int MaxVarBytes = 65535;

    public static ColumnType Of(ColumnSpec spec, string collation)
    {
        var type = spec.Column.Type;
        if (type.HasCharset) type = type with { Charset = Charsets.CharsetOf(collation), Collation = collation };
        if (spec.Members.Count > 0)
        {
            var members = spec.Members.Select(member => Defaults.Characters(member, type.Charset));
            if (type.Charset != Charsets.Binary) members = members.Select(member => member.TrimEnd(' '));
            type = type with { Members = [.. members] };
        }

        return Fit(type, spec.Capacity);
    }

    /// <summary>CONVERT TO keeps the number of characters that a column holds, so a TEXT may become a MEDIUMTEXT.</summary>
    public static ColumnType Convert(ColumnType type, string collation)
    {
        if (!type.HasCharset || type.Charset == Charsets.Binary) return type;
        long? characters = type.IsLarge ? MaxBytes(type) / Charsets.MaxBytesPerCharacter(type.Charset) : null;
        return Fit(type with { Charset = Charsets.CharsetOf(collation), Collation = collation }, characters);
    }

    /// <summary>The most bytes of a string type.</summary>
    public static long MaxBytes(ColumnType type) => type.Kind switch
    {
        TypeKind.TinyText or TypeKind.TinyBlob => byte.MaxValue,
        TypeKind.Text or TypeKind.Blob => ushort.MaxValue,
        TypeKind.MediumText or TypeKind.MediumBlob => (1 << 24) - 1,
        TypeKind.LongText or TypeKind.LongBlob => uint.MaxValue,
        _ => (long)(type.Length ?? 0) * Charsets.MaxBytesPerCharacter(type.Charset),
    };

    private static ColumnType Fit(ColumnType type, long? characters)
    {
        if (type.Kind is TypeKind.VarChar or TypeKind.VarBinary && MaxBytes(type) > MaxVarBytes) characters = type.Length;
        if (characters * Charsets.MaxBytesPerCharacter(type.Charset) is { } bytes)
        {
            var size = bytes < 1 << 8 ? 0 : bytes < 1 << 16 ? 1 : bytes < 1 << 24 ? 2 : 3;
            type = type with { Kind = (type.IsText ? TypeKind.TinyText : TypeKind.TinyBlob) + size, Length = null };
        }

        return type.IsText && type.Charset == Charsets.Binary
            ? type with { Kind = TypeKind.Binary + (type.Kind - TypeKind.Char), Charset = null, Collation = null }
            : type;
    }
}
