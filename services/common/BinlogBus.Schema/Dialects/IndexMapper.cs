using System.Text.RegularExpressions;

namespace BinlogBus.Schema.Dialects;

/// <summary>Gives an index the form that the target can build, or none.</summary>
internal sealed partial class IndexMapper(TargetDialect dialect, List<string> notices)
{
    private const int LongestKey = 3072;

    private static readonly HashSet<string> TiDbIndexFunctions = new(StringComparer.OrdinalIgnoreCase)
    {
        "cast", "char", "binary", "lower", "upper", "md5", "reverse", "json_array", "json_array_append", "json_array_insert",
        "json_contains", "json_contains_path", "json_depth", "json_extract", "json_insert", "json_keys", "json_length",
        "json_merge_patch", "json_merge_preserve", "json_object", "json_pretty", "json_quote", "json_remove", "json_replace",
        "json_search", "json_set", "json_storage_size", "json_type", "json_unquote", "json_valid",
    };

    /// <param name="index">The source's index.</param>
    /// <param name="table">The columns as the target has them.</param>
    public TableIndex? Map(TableIndex index, Table table)
    {
        if (Lacks(index) is { } feature)
        {
            Note(index, $"it is left out, for want of {feature}");
            return null;
        }

        if (index.Invisible && !(dialect.IsTiDb || dialect.IsMySqlSince(8) || dialect.IsMariaDbSince(10, 6)))
        {
            index = index with { Invisible = false };
            Note(index, "it is visible");
        }

        if (dialect.IsTiDb && index.Parts.Any(part => part.Descending))
        {
            index = index with { Parts = [.. index.Parts.Select(part => part with { Descending = false })] };
            Note(index, "it is ascending");
        }

        return Fit(index with { Clustered = false }, table);
    }

    /// <summary>Shortens a key that is too long for the target. A prefix cannot stay unique, as it would refuse more rows.</summary>
    public TableIndex? Fit(TableIndex index, Table table)
    {
        if (index.Kind is not (IndexKind.Plain or IndexKind.Unique) || !IsTooLong(index, table)) return index;
        if (index.IsUnique && dialect.IsMariaDbSince(10, 4)) return index;

        var types = index.Parts.Select(part => TypeOf(part, table)).ToList();
        if (types.Any(type => type is { Kind: TypeKind.Json } or { IsGeometry: true }))
        {
            Note(index, "it is left out, as its column's type cannot be indexed");
            return null;
        }

        var sizes = index.Parts.Select((part, i) => Bytes(part, types[i])).ToList();
        var share = LongestKey;
        while (share > 64 && sizes.Sum(size => Math.Min(size, share)) > LongestKey) share -= 4;
        var parts = index.Parts.Select((part, i) =>
            sizes[i] > share ? part with { PrefixLength = Math.Min(share, LongestPrefix(types[i]!)) / Width(types[i]!) } : part);
        Note(index, index.IsUnique ? "it is too long, so it covers a prefix and is not unique" : "it covers a prefix");
        return index with { Kind = IndexKind.Plain, Parts = [.. parts] };
    }

    public static bool IsTooLong(TableIndex index, Table table) =>
        index.Parts.Sum(part => Bytes(part, TypeOf(part, table))) > LongestKey;

    private static ColumnType? TypeOf(IndexPart part, Table table) => part.Column is null
        ? null
        : table.FindColumn(part.Column)?.Type;

    private static int Width(ColumnType type) => Charsets.MaxBytesPerCharacter(type.Charset);

    private static int LongestPrefix(ColumnType type) => type.Kind is TypeKind.TinyText or TypeKind.TinyBlob ? 255 : LongestKey;

    private static int Bytes(IndexPart part, ColumnType? type) => type switch
    {
        { IsText: true } or { IsBytes: true } => (part.PrefixLength ?? type.Length ?? LongestKey + 1) * Width(type),
        { Kind: TypeKind.Json } => LongestKey + 1,
        { Kind: TypeKind.TinyInt or TypeKind.Year } => 1,
        { Kind: TypeKind.SmallInt or TypeKind.Enum } => 2,
        { Kind: TypeKind.MediumInt or TypeKind.Date } => 3,
        { Kind: TypeKind.Int or TypeKind.Float } => 4,
        { Kind: TypeKind.Decimal } => ((type.Length ?? 10) / 2) + 1,
        _ => 8,
    };

    private string? Lacks(TableIndex index) => index.Kind switch
    {
        IndexKind.FullText when dialect.IsTiDb => "full-text indexes",
        IndexKind.Spatial when dialect.IsTiDb => "spatial indexes",
        IndexKind.Vector when !dialect.IsMariaDbSince(11, 7) => "MariaDB's vector indexes",
        _ => index.Parts.All(part => part.Expression is null || CanIndex(part.Expression))
            ? null
            : "an index on such an expression",
    };

    private bool CanIndex(string expression) => dialect.IsMySqlSince(8, 0, 13) || (dialect.IsTiDb
        && Calls().Matches(expression)
            .All(call => call.Groups["name"] is not { Success: true } name || TiDbIndexFunctions.Contains(name.Value)));

    private void Note(TableIndex index, string what) => notices.Add($"Index {index.Name} on {dialect.Name}: {what}.");

    [GeneratedRegex(@"'(?>[^'\\]+|\\.)*'|`[^`]*`|\b(?<name>(?>\w+))\(", RegexOptions.Singleline)]
    private static partial Regex Calls();
}
