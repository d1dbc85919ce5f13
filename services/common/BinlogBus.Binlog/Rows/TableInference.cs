using System.Text;
using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>Makes as much of a table's definition as its table map tells.</summary>
internal static class TableInference
{
    private const int BinaryCollation = 63;

    public static Table Infer(MapColumn[] all)
    {
        // What the server added for its indexes stays hidden, as it is in the table's own definition.
        var count = all.Length;
        while (count > 1 && IsNamedAsHidden(all[count - 1])) count--;

        ValueList<Column> columns = [.. all.Take(count).Select((column, i) => new Column(column.Name ?? $"@{i + 1}", TypeOf(column))
        {
            Nullable = column.Nullable,
            Invisible = column.Invisible,
        })];
        ValueList<IndexPart> key = [.. Enumerable.Range(0, count)
            .Where(i => all[i].KeyPart is not null)
            .OrderBy(i => all[i].KeyPart!.Value.Place)
            .Select(i => new IndexPart(columns[i].Name) { PrefixLength = all[i].KeyPart is (_, > 0 and var prefix) ? prefix : null })];
        return new Table(columns) { Indexes = key.Count == 0 ? [] : [new TableIndex("PRIMARY", IndexKind.Primary, key)] };
    }

    public static bool IsNamedAsHidden(MapColumn column) => column.Name is { } name
        && (name.StartsWith("DB_ROW_HASH_", StringComparison.Ordinal) || name.StartsWith("!hidden!", StringComparison.Ordinal));

    /// <summary>The character set that the metadata names, or null if it names none that is known.</summary>
    public static string? CharsetOf(MapColumn column) =>
        column.Collation is { } id && Charsets.CollationName(id) is { } collation ? Charsets.CharsetOf(collation) : null;

    public static ColumnType TypeOf(MapColumn column) => column.Type switch
    {
        FieldType.Tiny => Number(TypeKind.TinyInt, column),
        FieldType.Short => Number(TypeKind.SmallInt, column),
        FieldType.Int24 => Number(TypeKind.MediumInt, column),
        FieldType.Long => Number(TypeKind.Int, column),
        FieldType.LongLong => Number(TypeKind.BigInt, column),
        FieldType.Float => Number(TypeKind.Float, column),
        FieldType.Double => Number(TypeKind.Double, column),
        FieldType.Decimal => Number(TypeKind.Decimal, column) with { Length = column.Size, Scale = column.Scale },
        FieldType.Bit => new(TypeKind.Bit) { Length = column.Size },
        FieldType.Year => new(TypeKind.Year),
        FieldType.Date => new(TypeKind.Date),
        FieldType.Time or FieldType.Time2 => Temporal(TypeKind.Time, column),
        FieldType.DateTime or FieldType.DateTime2 => Temporal(TypeKind.DateTime, column),
        FieldType.Timestamp or FieldType.Timestamp2 => Temporal(TypeKind.Timestamp, column),
        FieldType.String => Sized(TypeKind.Char, TypeKind.Binary, column, column.Size),
        FieldType.VarChar => Sized(TypeKind.VarChar, TypeKind.VarBinary, column, column.Size),
        FieldType.CompressedVarChar => Sized(TypeKind.VarChar, TypeKind.VarBinary, column, column.Size - 1) with { Compressed = true },
        FieldType.Blob => Large(column),
        FieldType.CompressedBlob => Large(column) with { Compressed = true },
        FieldType.Enum => Listed(TypeKind.Enum, column),
        FieldType.Set => Listed(TypeKind.Set, column),
        FieldType.Vector => new(TypeKind.Vector) { Length = column.Dimensions },
        FieldType.Geometry => new(TypeKind.Geometry + (column.GeometryKind is int kind and <= 7 ? kind : 0)),
        _ => new(TypeKind.Json),
    };

    private static ColumnType Number(TypeKind kind, MapColumn column) => new(kind) { Unsigned = column.Unsigned ?? false };

    private static ColumnType Temporal(TypeKind kind, MapColumn column) =>
        new(kind) { Scale = column.Scale > 0 ? column.Scale : null };

    private static ColumnType Text(TypeKind kind, MapColumn column) =>
        new(kind) { Charset = CharsetOf(column), Collation = column.Collation is { } id ? Charsets.CollationName(id) : null };

    private static ColumnType Sized(TypeKind text, TypeKind bytes, MapColumn column, int size) => column.Collation == BinaryCollation
        ? new(bytes) { Length = size }
        : Text(text, column) with { Length = size / Charsets.MaxBytesPerCharacter(CharsetOf(column)) };

    private static ColumnType Large(MapColumn column) =>
        column.Collation == BinaryCollation
            ? new(TypeKind.TinyBlob + column.Size - 1) : Text(TypeKind.TinyText + column.Size - 1, column);

    private static ColumnType Listed(TypeKind kind, MapColumn column)
    {
        var encoding = (Encoding)(Charsets.EncodingOf(CharsetOf(column)) ?? Encoding.UTF8).Clone();
        encoding.DecoderFallback = DecoderFallback.ReplacementFallback;
        return Text(kind, column) with { Members = [.. (column.Members ?? []).Select(encoding.GetString)] };
    }
}
