using System.Text.RegularExpressions;

namespace BinlogBus.Schema.Dialects;

/// <summary>Gives a column the type and the attributes that the target has for the source's.</summary>
internal sealed partial class ColumnMapper(TargetDialect dialect, List<string> notices)
{
    private const int LongestUtf8VarChar = 16383;

    public Column Map(Column source, bool inKey)
    {
        var type = MapCharset(source, MapKind(source.Type), inKey);
        if (type.Kind != source.Type.Kind) Note(source, $"{source.Type.ToLayoutSql()} becomes {type.ToLayoutSql()}");
        if (type.Compressed && !dialect.IsMariaDbSince(10, 3))
        {
            type = type with { Compressed = false };
            Note(source, "it is stored without COMPRESSED");
        }

        if (type.Srid is not null && !dialect.IsMySqlSince(8))
        {
            type = type with { Srid = null };
            Note(source, "its SRID is not enforced");
        }

        // MariaDB's SET DEFAULT accepts a column that can never use one, though no column definition does.
        if (source.AutoIncrement || source.Generated is not null) source = source with { Default = null };
        var column = source with { Type = type, Period = RowPeriod.None };
        column = column with { Default = MapDefault(column) };
        if (source.Default is not null && column.Default is null) Note(source, "its default is left out");
        if (column.Invisible && !CanHide(column))
        {
            column = column with { Invisible = false };
            Note(source, "it is visible");
        }

        if (dialect.IsMariaDb && column is { Generated: not null, Nullable: false })
        {
            column = column with { Nullable = true };
            Note(source, "a generated column cannot be NOT NULL");
        }

        return column;
    }

    private static ColumnType Text(TypeKind kind, int? length = null) =>
        new(kind) { Length = length, Charset = "utf8mb4", Collation = "utf8mb4_bin" };

    private ColumnType MapKind(ColumnType type) => type.Kind switch
    {
        TypeKind.Uuid when !dialect.IsMariaDbSince(10, 7) => Text(TypeKind.Char, 36),
        TypeKind.Inet6 when !dialect.IsMariaDbSince(10, 5) => Text(TypeKind.VarChar, 45),
        TypeKind.Inet4 when !dialect.IsMariaDbSince(10, 10) => Text(TypeKind.VarChar, 15),
        TypeKind.Json when dialect.IsMariaDb => Text(TypeKind.LongText),
        TypeKind.Vector when !HasVectors() => new(TypeKind.Blob),
        _ when type.IsGeometry && dialect.IsTiDb => new(TypeKind.LongBlob),
        _ => type,
    };

    private bool HasVectors() =>
        dialect.IsMySqlSince(9) || dialect.IsMariaDbSince(11, 7) || (dialect.IsTiDb && dialect.Server.IsAtLeast(8, 4));

    private ColumnType MapCharset(Column source, ColumnType type, bool inKey)
    {
        if (type.Collation is not { } collation) return type;
        var mapped = CollationMapper.Map(dialect, collation, inKey);
        if (mapped == collation) return type;

        if (mapped == dialect.MapCollation(collation)) notices.Add($"Collation {collation} becomes {mapped} on {dialect.Name}.");
        else Note(source, $"collation {collation} becomes {mapped}, so that its key refuses no row that the source allows");

        // The TEXT types count bytes, and a character may take up to three times as many in UTF-8.
        var kind = type.Kind switch
        {
            TypeKind.VarChar when type.Length > LongestUtf8VarChar => TypeKind.MediumText,
            TypeKind.TinyText or TypeKind.Text or TypeKind.MediumText when !type.IsUtf8 => type.Kind + 1,
            _ => type.Kind,
        };
        return type with { Kind = kind, Length = kind == type.Kind ? type.Length : null, Charset = "utf8mb4", Collation = mapped };
    }

    private ColumnDefault? MapDefault(Column column)
    {
        var (type, value) = (column.Type, column.Default);
        if (value is null || dialect.IsMariaDbSince(10, 2)) return value;

        var takesLiterals = DdlText.TakesLiteralDefault(type);
        var fits = value.Kind switch
        {
            DefaultKind.Expression => false,
            DefaultKind.Now => type.Kind is TypeKind.DateTime or TypeKind.Timestamp,
            _ => takesLiterals,
        };
        if (fits) return value;
        if (dialect.IsMySqlSince(8, 0, 13)) return value.Kind == DefaultKind.Now ? new(DefaultKind.Expression, "now()") : value;
        return takesLiterals && value.Kind == DefaultKind.Expression ? AsConstant(value.Text, type) : null;
    }

    private static ColumnDefault? AsConstant(string expression, ColumnType type)
    {
        if (Clock().IsMatch(expression) && type is { Kind: TypeKind.DateTime or TypeKind.Timestamp, Scale: null })
        {
            return new(DefaultKind.Now);
        }

        // A number means an index to ENUM and SET, and a TIMESTAMP literal would need its zone.
        if (type.Kind is TypeKind.Enum or TypeKind.Set or TypeKind.Bit or TypeKind.Year or TypeKind.Timestamp) return null;
        var constant = Constant().Match(expression);
        return constant.Success ? new(DefaultKind.Literal, constant.Groups["value"].Value) : null;
    }

    private bool CanHide(Column column) => dialect.IsMySqlSince(8, 0, 23) || (dialect.IsMariaDbSince(10, 3)
        && (column.Nullable || column.Default is not null || column.AutoIncrement || column.Generated is not null));

    private void Note(Column column, string what) => notices.Add($"Column {column.Name} on {dialect.Name}: {what}.");

    [GeneratedRegex(@"\A(?:(?:_\w+ ?)?'(?<value>[^'\\]*)'|(?<value>-?[0-9]+(?:\.[0-9]+)?))\z")]
    private static partial Regex Constant();

    [GeneratedRegex(@"\A(?:now|current_timestamp)\(0?\)\z", RegexOptions.IgnoreCase)]
    private static partial Regex Clock();
}
