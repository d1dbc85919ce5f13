namespace BinlogBus.Binlog;

/// <summary>The servers' numbers for how a column is stored.</summary>
internal enum FieldType : byte
{
    Tiny = 1,
    Short = 2,
    Long = 3,
    Float = 4,
    Double = 5,
    Timestamp = 7,
    LongLong = 8,
    Int24 = 9,
    Date = 10,
    Time = 11,
    DateTime = 12,
    Year = 13,
    NewDate = 14,
    VarChar = 15,
    Bit = 16,
    Timestamp2 = 17,
    DateTime2 = 18,
    Time2 = 19,
    TypedArray = 20,
    CompressedBlob = 140,
    CompressedVarChar = 141,
    Vector = 242,
    Json = 245,
    Decimal = 246,
    Enum = 247,
    Set = 248,
    Blob = 252,
    String = 254,
    Geometry = 255,
}

/// <summary>One column of a table map. What the optional metadata does not give stays null.</summary>
internal sealed class MapColumn(FieldType type, int size, int scale)
{
    public FieldType Type { get; } = type;

    /// <summary>The most bytes of a string, the bytes of a blob's length or of an ENUM or SET, digits, or bits.</summary>
    public int Size { get; } = size;

    /// <summary>Digits after the point.</summary>
    public int Scale { get; } = scale;

    public bool Nullable { get; set; }

    public bool? Unsigned { get; set; }

    public int? Collation { get; set; }

    public string? Name { get; set; }

    public List<byte[]>? Members { get; set; }

    public int? GeometryKind { get; set; }

    public int? Dimensions { get; set; }

    public bool Invisible { get; set; }

    /// <summary>Its place in the primary key, and the length of its prefix there or 0.</summary>
    public (int Place, int Prefix)? KeyPart { get; set; }
}
