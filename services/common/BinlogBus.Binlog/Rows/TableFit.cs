using BinlogBus.Schema;

namespace BinlogBus.Binlog;

/// <summary>Compares a definition with all that a table map says, so that rows are never read with the wrong columns.</summary>
internal static class TableFit
{
    public static string? FindMismatch(MapColumn[] logged, Table table, bool isMariaDb)
    {
        var count = table.Columns.Count;
        var withPeriod = count + RowHistory.HiddenIn(table);
        if (logged.Length < withPeriod || !AreHidden(logged[withPeriod..], table, isMariaDb)
            || logged[count..withPeriod].Any(column => column is not { Type: FieldType.Timestamp2, Scale: 6 }))
            return $"the binlog has {logged.Length} columns and the definition has {count}";

        for (var i = 0; i < count; i++)
        {
            var (column, actual) = (table.Columns[i], logged[i]);
            if (actual.Name is { } name && !string.Equals(name, column.Name, StringComparison.OrdinalIgnoreCase))
                return $"column {i + 1} is `{name}` in the binlog and `{column.Name}` in the definition";
            if (!IsStoredAs(column.Type, actual, isMariaDb) || !AgreesWithMetadata(column.Type, actual))
                return $"`{column.Name}` is {TableInference.TypeOf(actual).ToLayoutSql()} in the binlog "
                    + $"and {column.Type.ToLayoutSql()} in the definition";
        }

        return null;
    }

    // MariaDB adds a hash for each long unique key, and some MySQL versions a column for each indexed expression.
    private static bool AreHidden(MapColumn[] extra, Table table, bool isMariaDb)
    {
        if (extra.All(TableInference.IsNamedAsHidden)) return true;
        return isMariaDb
            ? extra.Length <= table.Indexes.Count(index => index.Hashed)
            && extra.All(column => column is { Type: FieldType.LongLong, Name: null })
            : extra.Length == table.Indexes.Sum(index => index.Parts.Count(part => part.Column is null));
    }

    private static bool IsStoredAs(ColumnType type, MapColumn actual, bool isMariaDb)
    {
        var (scale, bytes) = (type.Scale ?? 0, type.Length * Charsets.MaxBytesPerCharacter(type.Charset));

        // Only MariaDB ever kept fractions in the old temporal formats, and the map does not tell how many digits.
        var oldFormatFits = scale == 0 || (isMariaDb && scale <= 6);
        return (type.Kind, actual.Type) switch
        {
            (TypeKind.TinyInt, FieldType.Tiny) or (TypeKind.SmallInt, FieldType.Short) or (TypeKind.MediumInt, FieldType.Int24)
                or (TypeKind.Int, FieldType.Long) or (TypeKind.BigInt, FieldType.LongLong) => true,
            (TypeKind.Float, FieldType.Float) or (TypeKind.Double, FieldType.Double) => true,
            (TypeKind.Year, FieldType.Year) or (TypeKind.Date, FieldType.Date) => true,
            (TypeKind.Json, FieldType.Json or FieldType.TypedArray) => true,
            (TypeKind.Decimal, FieldType.Decimal) => (type.Length ?? 10) == actual.Size && scale == actual.Scale,
            (TypeKind.Bit, FieldType.Bit) => (type.Length ?? 1) == actual.Size,
            (TypeKind.Time, FieldType.Time2) or (TypeKind.DateTime, FieldType.DateTime2) or (TypeKind.Timestamp,
                FieldType.Timestamp2) =>
                scale == actual.Scale,
            (TypeKind.Time, FieldType.Time) or (TypeKind.DateTime, FieldType.DateTime) or (TypeKind.Timestamp, FieldType.Timestamp) =>
                oldFormatFits,
            (TypeKind.Char or TypeKind.Binary, FieldType.String) or (TypeKind.VarChar or TypeKind.VarBinary, FieldType.VarChar) =>
                bytes == actual.Size,
            (TypeKind.VarChar or TypeKind.VarBinary, FieldType.CompressedVarChar) => bytes == actual.Size - 1,
            (_, FieldType.Blob or FieldType.CompressedBlob) when type.IsLarge =>
                type.Kind - (type.IsText ? TypeKind.TinyText : TypeKind.TinyBlob) == actual.Size - 1,
            (TypeKind.Enum, FieldType.Enum) => type.Members.Count == 0 || actual.Size == (type.Members.Count < 256 ? 1 : 2),
            (TypeKind.Set, FieldType.Set) =>
                type.Members.Count == 0 || actual.Size == (type.Members.Count > 32 ? 8 : (type.Members.Count + 7) / 8),
            (TypeKind.Vector, FieldType.Vector) =>
                actual.Dimensions is null || type.Length is null || actual.Dimensions == type.Length,
            (TypeKind.Vector, FieldType.VarChar) => type.Length * sizeof(float) == actual.Size,
            (TypeKind.Uuid or TypeKind.Inet6, FieldType.String) => actual.Size == 16,
            (TypeKind.Inet4, FieldType.String) => actual.Size == 4,
            (_, FieldType.Geometry) => type.IsGeometry,
            _ => false,
        };
    }

    private static bool AgreesWithMetadata(ColumnType type, MapColumn actual)
    {
        if (type.IsInteger) return actual.Unsigned is null || actual.Unsigned == type.Unsigned;
        if (actual.Members is { } members) return members.Count == type.Members.Count;
        return !(type.IsText || type.IsBytes) || TableInference.CharsetOf(actual) is not { } charset
            || charset == (type.Charset ?? Charsets.Binary);
    }
}
