using System.Text;

namespace BinlogBus.Binlog;

/// <summary>Reads the columns of a table map: their count, types, sizes and null bits, then the optional metadata.</summary>
internal static class MapColumnParser
{
    // The servers allow 4096 columns, hidden ones aside.
    private const int MaxColumns = 8192;

    private enum Metadata : byte
    {
        Signedness = 1,
        DefaultCharset = 2,
        ColumnCharsets = 3,
        Names = 4,
        SetMembers = 5,
        EnumMembers = 6,
        GeometryKinds = 7,
        PrimaryKey = 8,
        PrimaryKeyWithPrefixes = 9,
        EnumAndSetDefaultCharset = 10,
        EnumAndSetColumnCharsets = 11,
        Visibility = 12,
        VectorDimensions = 13,
    }

    public static MapColumn[] Parse(ReadOnlySpan<byte> bytes, bool isMariaDb)
    {
        var reader = new ByteReader(bytes);
        var types = reader.PackedBytes();
        if (types.Length is 0 or > MaxColumns) throw BinlogException.Corrupt($"a table map has {types.Length} columns");

        var sizes = new ByteReader(reader.PackedBytes());
        var nullable = reader.Take((types.Length + 7) / 8);
        var columns = new MapColumn[types.Length];
        for (var i = 0; i < columns.Length; i++)
        {
            columns[i] = ReadColumn((FieldType)types[i], ref sizes);
            columns[i].Nullable = (nullable[i >> 3] >> (i & 7) & 1) != 0;
            if (!HasValidSize(columns[i]))
                throw BinlogException.Corrupt($"column {i + 1} of a table map has a size that its type cannot have");
        }

        while (!reader.AtEnd) ReadMetadata((Metadata)reader.Byte(), new ByteReader(reader.PackedBytes()), columns, isMariaDb);
        return columns;
    }

    private static MapColumn ReadColumn(FieldType type, ref ByteReader sizes)
    {
        switch (type)
        {
            case FieldType.Float or FieldType.Double or FieldType.Blob or FieldType.CompressedBlob or FieldType.Geometry
                or FieldType.Json or FieldType.Vector:
                return new(type, sizes.Byte(), 0);
            case FieldType.Timestamp2 or FieldType.DateTime2 or FieldType.Time2:
                return new(type, 0, sizes.Byte());
            case FieldType.VarChar or FieldType.CompressedVarChar:
                return new(type, sizes.UInt16(), 0);
            case FieldType.Decimal:
                return new(type, sizes.Byte(), sizes.Byte());
            case FieldType.Bit:
                return new(type, sizes.Byte() + (sizes.Byte() * 8), 0);
            case FieldType.String or FieldType.Enum or FieldType.Set:
                // The first byte is the real type. Two of its bits, inverted, are the high bits of the size.
                var first = sizes.Byte();
                var real = (FieldType)(first | 0x30);
                if (real is not (FieldType.String or FieldType.Enum or FieldType.Set)) throw Unknown(real);
                return new(real, sizes.Byte() | (~first & 0x30) << 4, 0);
            case FieldType.TypedArray:
                // The hidden column of a multi-valued index names its element's type, and is stored as JSON.
                var element = (FieldType)sizes.Byte();
                sizes.Take(element switch
                {
                    FieldType.VarChar => 3,
                    FieldType.Decimal => 2,
                    FieldType.Time2 or FieldType.DateTime2 or FieldType.Timestamp2 => 1,
                    _ => 0,
                });
                return new(type, 4, 0);
            default:
                return Enum.IsDefined(type) ? new(type == FieldType.NewDate ? FieldType.Date : type, 0, 0) : throw Unknown(type);
        }
    }

    private static BinlogException Unknown(FieldType type) =>
        new(BinlogError.Unsupported, $"A table has a column of the unknown storage type {(int)type}.");

    private static bool HasValidSize(MapColumn column) => column.Type switch
    {
        FieldType.Blob or FieldType.CompressedBlob or FieldType.Geometry or FieldType.Json or FieldType.Vector =>
            column.Size is >= 1 and <= 4,
        FieldType.Decimal => DecimalText.IsValid(column.Size, column.Scale),
        FieldType.Bit => column.Size is >= 1 and <= 64,
        FieldType.Enum => column.Size is 1 or 2,
        FieldType.Set => column.Size is >= 1 and <= 8,
        _ => column.Scale <= 6,
    };

    // Each field lists only the columns that it applies to.
    private static void ReadMetadata(Metadata field, ByteReader value, MapColumn[] columns, bool isMariaDb)
    {
        switch (field)
        {
            case Metadata.Signedness:
                ReadBits(ref value, [.. columns.Where(IsNumber)], (column, bit) => column.Unsigned = bit);
                break;
            case Metadata.Visibility:
                ReadBits(ref value, columns, (column, bit) => column.Invisible = !bit);
                break;
            case Metadata.DefaultCharset or Metadata.ColumnCharsets:
                ReadCollations(
                    ref value, [.. columns.Where(column => HasCharset(column, isMariaDb))], field == Metadata.DefaultCharset);
                break;
            case Metadata.EnumAndSetDefaultCharset or Metadata.EnumAndSetColumnCharsets:
                MapColumn[] listed = [.. columns.Where(column => column.Type is FieldType.Enum or FieldType.Set)];
                ReadCollations(ref value, listed, field == Metadata.EnumAndSetDefaultCharset);
                break;
            case Metadata.Names:
                foreach (var column in columns) column.Name = Encoding.UTF8.GetString(value.PackedBytes());
                break;
            case Metadata.SetMembers or Metadata.EnumMembers:
                foreach (var column in OfType(columns, field == Metadata.SetMembers ? FieldType.Set : FieldType.Enum))
                {
                    column.Members = [];
                    for (var count = value.Packed(); count > 0; count--) column.Members.Add(value.PackedBytes().ToArray());
                }

                break;
            case Metadata.GeometryKinds:
                foreach (var column in OfType(columns, FieldType.Geometry)) column.GeometryKind = Small(ref value);
                break;
            case Metadata.VectorDimensions:
                foreach (var column in OfType(columns, FieldType.Vector)) column.Dimensions = Small(ref value);
                break;
            case Metadata.PrimaryKey or Metadata.PrimaryKeyWithPrefixes:
                for (var place = 0; !value.AtEnd; place++)
                    At(columns, Small(ref value)).KeyPart = (place, field == Metadata.PrimaryKey ? 0 : Small(ref value));
                break;
        }
    }

    private static void ReadBits(ref ByteReader value, MapColumn[] columns, Action<MapColumn, bool> set)
    {
        var bits = value.Take((columns.Length + 7) / 8);
        for (var i = 0; i < columns.Length; i++) set(columns[i], (bits[i >> 3] << (i & 7) & 0x80) != 0);
    }

    // Either one collation for each column, or a default and then pairs of a column and its exception.
    private static void ReadCollations(ref ByteReader value, MapColumn[] columns, bool hasDefault)
    {
        var usual = hasDefault ? Small(ref value) : 0;
        foreach (var column in columns) column.Collation = hasDefault ? usual : Small(ref value);
        while (hasDefault && !value.AtEnd) At(columns, Small(ref value)).Collation = Small(ref value);
    }

    private static IEnumerable<MapColumn> OfType(MapColumn[] columns, FieldType type) => columns.Where(column => column.Type == type);

    private static int Small(ref ByteReader value) => (int)Math.Min(value.Packed(), int.MaxValue);

    private static MapColumn At(MapColumn[] columns, int index) =>
        index < columns.Length
            ? columns[index] : throw BinlogException.Corrupt("a table map describes a column that it does not have");

    private static bool IsNumber(MapColumn column) => column.Type is
        (>= FieldType.Tiny and <= FieldType.Double) or FieldType.LongLong or FieldType.Int24 or FieldType.Year or FieldType.Decimal;

    private static bool HasCharset(MapColumn column, bool isMariaDb) =>
        (isMariaDb && column.Type == FieldType.Geometry) || column.Type is
        FieldType.String or FieldType.VarChar or FieldType.Blob
            or FieldType.CompressedVarChar or FieldType.CompressedBlob or FieldType.Vector;
}
