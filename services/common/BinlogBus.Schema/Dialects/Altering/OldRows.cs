using System.Text.RegularExpressions;

namespace BinlogBus.Schema.Dialects;

/// <summary>Sees to it that the rows already in the table end with the source's values, and says where that is in doubt.</summary>
internal static partial class OldRows
{
    /// <summary>Gives true if the change must run without strict mode.</summary>
    public static bool Judge(TableEdit edit)
    {
        foreach (var column in edit.Columns.Where(column => column is { SourceAfter.Generated: null }))
        {
            if (column.Old is null) JudgeAdded(edit, column, column.SourceAfter!);
            else JudgeChanged(edit, column, column.SourceBefore!, column.SourceAfter!);
        }

        // Strict mode is set for a whole statement, and with it a value that would be cut is an error.
        var narrowed = edit.Columns.FindAll(column => column.Old is { } old
            && (!TypeRules.Holds(column.New.Type, old.Type) || (old.Nullable && !column.New.Nullable)));
        return !edit.Delta.Strict && !edit.Dialect.IsTiDb && narrowed.Count > 0 && narrowed.All(column => IsUnmapped(column)
            && (!column.Retyped || IsSameServer(edit) || TypeRules.KeepsOrRefuses(column.Old!.Type, column.New.Type)));
    }

    private static void JudgeAdded(TableEdit edit, ColumnEdit column, Column source)
    {
        if (source.AutoIncrement)
            edit.Doubts.Add(new("TRUE", $"The source numbered its rows in column {source.Name} in its own order."));
        if (source.Default is { Kind: DefaultKind.Expression } formula
            && !Expressions.IsDeterministic(Clock().Replace(formula.Text, "f(")))
        {
            var reason = $"The default of column {source.Name}, {formula.Text}, gave the source's rows values that cannot be repeated.";
            edit.Doubts.Add(new("TRUE", reason));
        }

        if (column.New.Default is not null || source.AutoIncrement) return;
        if (source.Default is not null && !edit.Delta.Lockstep && !edit.Delta.StandInsAfter.Contains(source.Name))
        {
            throw new RefusedChangeException(
                $"{edit.Dialect.Name} cannot give column {source.Name} its default, which the rows of shards that lack the column need.",
                "Add the column without a default with `binlog replace`, and `resync` each shard once it has the column.");
        }

        if (source.Default is not null) column.Fill = edit.Text.Default(source);
        else if (!source.Nullable && source.Type.Kind != column.New.Type.Kind) column.Fill = ImplicitValue(source.Type.Kind);
    }

    private static string? ImplicitValue(TypeKind kind) => kind switch
    {
        TypeKind.Uuid => "'00000000-0000-0000-0000-000000000000'",
        TypeKind.Inet6 => "'::'",
        TypeKind.Inet4 => "'0.0.0.0'",
        TypeKind.Json => "'null'",
        _ => null,
    };

    private static void JudgeChanged(TableEdit edit, ColumnEdit column, Column before, Column after)
    {
        var (from, to, name) = (before.Type, after.Type, SqlText.Identifier(column.Old!.Name));
        if (after.AutoIncrement && !before.AutoIncrement)
        {
            var reason = $"The source may have numbered the rows that had no value in column {after.Name}.";
            edit.Doubts.Add(new($"{name} IS NULL OR {name} = 0", reason));
        }

        if (TypeRules.Holds(to, from)) return;
        var change = $"column {after.Name} from {from.ToLayoutSql()} to {to.ToLayoutSql()}";
        if (!ConvertsAlike(edit, column, from, to))
        {
            edit.Doubts.Add(new($"{name} IS NOT NULL", $"{edit.Dialect.Name} may not convert {change} as the source did."));
        }
        else if ((from.Kind == TypeKind.Timestamp) != (to.Kind == TypeKind.Timestamp))
        {
            var reason = $"The change of {change} uses one offset from UTC, which is wrong if the source's zone has daylight saving time.";
            edit.Doubts.Add(new($"{name} IS NOT NULL", reason) { Slight = true });
        }
    }

    private static bool ConvertsAlike(TableEdit edit, ColumnEdit column, ColumnType from, ColumnType to)
    {
        var (old, result) = (column.Old!.Type, column.New.Type);
        if (IsUnmapped(column) && IsSameServer(edit)) return true;
        if (!TypeRules.IsPortable(from, to) || !TypeRules.IsPortable(old, result)) return false;

        // Between text and bytes it is the bytes that stay, and the target may hold the text in another charset.
        if (from.IsText && to.IsBytes && !SameBytes(from, old)) return false;
        if (from.IsBytes && to.IsText && !SameBytes(to, result)) return false;
        if (to.Kind == TypeKind.Json && result.Kind != TypeKind.Json) return false;

        // What the source cut to fit, a wider target would keep.
        return edit.Delta.Strict
            || (TypeRules.Shape(result) == TypeRules.Shape(to) && (from.Charset == to.Charset || result.Charset == to.Charset));
    }

    private static bool SameBytes(ColumnType one, ColumnType other) =>
        one.Charset == other.Charset || (one.IsUtf8 && other.IsUtf8);

    private static bool IsSameServer(TableEdit edit) => edit.Delta.Source == edit.Dialect.Server.Flavor;

    private static bool IsUnmapped(ColumnEdit column) =>
        column is { SourceBefore: { } before, SourceAfter: { } after, Old: { } old }
        && (before.Type with { Collation = null }) == (old.Type with { Collation = null })
        && (after.Type with { Collation = null }) == (column.New.Type with { Collation = null });

    // The plan runs at the source statement's time, so these give what they gave there.
    [GeneratedRegex(
        @"\b(?:now|curdate|curtime|current_timestamp|unix_timestamp|utc_date|utc_time|utc_timestamp)\(", RegexOptions.IgnoreCase)]
    private static partial Regex Clock();
}
