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

    /// <summary>Digits after the point, of a number or of seconds.</summary>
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
}
