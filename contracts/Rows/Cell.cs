namespace BinlogBus.Contracts.Rows;

/// <summary>What a row image holds for one column.</summary>
public enum CellKind : byte
{
    /// <summary>A value, in the form that docs/topics.md gives for the column's type.</summary>
    Value,

    Null,

    /// <summary>The source left the column out of a MINIMAL or NOBLOB image.</summary>
    Absent,

    /// <summary>A partial JSON update: a UTF-8 JSON array of <c>{"op", "path", "value"}</c> steps.</summary>
    JsonPatch,
}

/// <summary>One column of a row image. Its bytes are a slice of the record.</summary>
public readonly ref struct Cell(CellKind kind, ReadOnlySpan<byte> bytes)
{
    public CellKind Kind { get; } = kind;

    public ReadOnlySpan<byte> Bytes { get; } = bytes;
}

/// <summary>The first byte of a cell. Values and NULL are framed as in a row of MySQL's text protocol.</summary>
internal static class CellMarker
{
    public const byte Null = 0xFB;
    public const byte TwoByteLength = 0xFC;
    public const byte ThreeByteLength = 0xFD;
    public const byte EightByteLength = 0xFE;
    public const byte Extended = 0xFF;

    // The byte after Extended.
    public const byte Absent = 0;
    public const byte JsonPatch = 1;
}
