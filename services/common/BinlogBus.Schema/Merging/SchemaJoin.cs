namespace BinlogBus.Schema;

/// <summary>Two columns of one name that no one column can stand for.</summary>
public sealed record JoinConflict(Column Left, Column Right);

/// <summary>
/// The least table that takes the rows of two others: the columns of either and the constraints of both. It is
/// commutative, associative and idempotent, up to the order of columns and the names of constraints. A column that one
/// table lacks also needs <see cref="StandIns.Loosen"/>.
/// </summary>
public static class SchemaJoin
{
    /// <summary>The join, which has no partitioning, or null with the first conflict.</summary>
    public static Table? Join(Table left, Table right, out JoinConflict? conflict)
    {
        var columns = new OrderedDictionary<string, Column>(StringComparer.OrdinalIgnoreCase);
        foreach (var column in left.Columns.Concat(right.Columns))
        {
            var earlier = columns.GetValueOrDefault(column.Name, column);
            if (Join(earlier, column) is not { } joined)
            {
                conflict = new(earlier, column);
                return null;
            }

            columns[column.Name] = joined;
        }

        conflict = null;
        var defaults = string.CompareOrdinal(left.Collation, right.Collation) >= 0 ? left : right;
        return new([.. columns.Values])
        {
            Indexes = Common(left.Indexes, right.Indexes, Constraints.KeyOf),
            ForeignKeys = Common(left.ForeignKeys, right.ForeignKeys, Constraints.KeyOf),
            Checks = Common(left.Checks, right.Checks, Constraints.KeyOf),
            Charset = defaults.Charset,
            Collation = defaults.Collation,
            Comment = Later(left.Comment, right.Comment),
        };
    }

    /// <summary>Null if their types are unrelated, or if they are not computed in the same way.</summary>
    public static Column? Join(Column left, Column right) =>
        ReferenceEquals(left, right) ? left
        : left.Generated != right.Generated || TypeJoin.Join(left.Type, right.Type) is not { } type ? null
        : left with
        {
            Type = type,
            Nullable = left.Nullable || right.Nullable,
            Default = JoinDefaults(left.Default, right.Default),
            OnUpdateNow = left.OnUpdateNow && right.OnUpdateNow,
            AutoIncrement = left.AutoIncrement && right.AutoIncrement,
            Invisible = left.Invisible && right.Invisible,
            Comment = Later(left.Comment, right.Comment),
        };

    /// <summary>Whether one column holds every value of another unchanged.</summary>
    public static bool Holds(Column wide, Column narrow) =>
        Join(wide, narrow) is { } joined && joined.Type == wide.Type && joined.Nullable == wide.Nullable;

    // A row carries its values, so either default takes it. The choice need only be the same in any order.
    private static ColumnDefault? JoinDefaults(ColumnDefault? left, ColumnDefault? right) =>
        left is null || right is null ? left ?? right
        : left.Kind != right.Kind ? (left.Kind > right.Kind ? left : right)
        : left with { Text = Later(left.Text, right.Text) };

    private static string Later(string left, string right) => string.CompareOrdinal(left, right) >= 0 ? left : right;

    private static ValueList<T> Common<T>(ValueList<T> left, ValueList<T> right, Func<T, string> keyOf)
    {
        var unmatched = right.Select(keyOf).ToList();
        return [.. left.Where(item => unmatched.Remove(keyOf(item)))];
    }
}
