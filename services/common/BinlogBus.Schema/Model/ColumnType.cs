using System.Globalization;
using System.Text;

namespace BinlogBus.Schema;

public enum TypeKind
{
    TinyInt, SmallInt, MediumInt, Int, BigInt,
    Decimal, Float, Double, Bit,
    Date, Time, DateTime, Timestamp, Year,
    Char, VarChar, TinyText, Text, MediumText, LongText,
    Binary, VarBinary, TinyBlob, Blob, MediumBlob, LongBlob,
    Enum, Set,

    /// <summary>MySQL's binary JSON. MariaDB's JSON is a LONGTEXT with a check.</summary>
    Json,
    Vector,
    Geometry, Point, LineString, Polygon, MultiPoint, MultiLineString, MultiPolygon, GeometryCollection,
    Uuid, Inet4, Inet6,
}

/// <summary>A type in normal form: two spellings of one type are equal, and integer display widths are gone.</summary>
public sealed record ColumnType(TypeKind Kind)
{
    /// <summary>Characters of CHAR and VARCHAR, bytes of BINARY, digits of DECIMAL, bits of BIT, dimensions of VECTOR.</summary>
    public int? Length { get; init; }

    /// <summary>Digits after the point, of a number or of seconds. Null, not 0, for whole seconds.</summary>
    public int? Scale { get; init; }

    public bool Unsigned { get; init; }

    public bool Zerofill { get; init; }

    /// <summary>Set for text, ENUM and SET, never left to be inherited. Lower case; <c>utf8</c> is <c>utf8mb3</c>.</summary>
    public string? Charset { get; init; }

    public string? Collation { get; init; }

    public ValueList<string> Members { get; init; } = [];

    public uint? Srid { get; init; }

    public bool Compressed { get; init; }

    public bool IsInteger => Kind <= TypeKind.BigInt;

    public bool IsText => Kind is >= TypeKind.Char and <= TypeKind.LongText;

    public bool IsBytes => Kind is >= TypeKind.Binary and <= TypeKind.LongBlob;

    public bool IsGeometry => Kind is >= TypeKind.Geometry and <= TypeKind.GeometryCollection;

    /// <summary>Text, ENUM or SET.</summary>
    public bool HasCharset => IsText || Kind is TypeKind.Enum or TypeKind.Set;

    /// <summary>One of the four TEXT or four BLOB types.</summary>
    public bool IsLarge =>
        Kind is (>= TypeKind.TinyText and <= TypeKind.LongText) or (>= TypeKind.TinyBlob and <= TypeKind.LongBlob);

    /// <summary>The bytes of a value are valid UTF-8.</summary>
    public bool IsUtf8 => Charset is "utf8mb4" or "utf8mb3" or "ascii";

    /// <summary>The type as in a column definition, with its character set and collation, less SRID and COMPRESSED.</summary>
    public string ToSql() =>
        (this with { Charset = null }).ToLayoutSql()
        + (Charset is null ? "" : $" character set {Charset}")
        + (Collation is null ? "" : $" collate {Collation}");

    /// <summary>The type with what a reader of its values needs: the character set, but no collation.</summary>
    public string ToLayoutSql()
    {
        var sql = new StringBuilder(Kind.ToString().ToLowerInvariant());
        if (Members.Count > 0) sql.Append('(').AppendJoin(',', Members.Select(SqlText.Literal)).Append(')');
        else if (Length is not null && Scale is not null) sql.Append(CultureInfo.InvariantCulture, $"({Length},{Scale})");
        else if (Length is not null || Scale > 0) sql.Append(CultureInfo.InvariantCulture, $"({Length ?? Scale})");
        if (Unsigned) sql.Append(" unsigned");
        if (Zerofill) sql.Append(" zerofill");
        if (Charset is not null) sql.Append(" character set ").Append(Charset);
        return sql.ToString();
    }
}
