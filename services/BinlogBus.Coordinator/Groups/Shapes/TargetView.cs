using System.Collections.Immutable;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>Turns a group's table from identities into the names that the target has.</summary>
internal static class TargetView
{
    private const int FormerLimit = 64;

    // A source id, a schema name and a table name all fit.
    private static readonly ColumnType OriginType = new(TypeKind.VarChar)
    {
        Length = 64,
        Charset = "utf8mb4",
        Collation = "utf8mb4_bin",
    };

    /// <summary>The definition to create.</summary>
    public static Table Definition(TargetTable table) => WithExtras(table.Layout.Named(table.Physical), table.Extras);

    public static TargetChange.EnsureTable Ensure(TargetTable table) => new(Definition(table)) { StandIns = StandInsOf(table) };

    /// <summary>The new table with the physical names that it has once the DDL from the old one has run.</summary>
    public static TargetTable AfterRunning(TargetTable? old, TargetTable table)
    {
        var was = old?.Layout.NamesById() ?? [];
        var live = table.Layout.NamesById().ToDictionary(
            entry => entry.Key, entry =>
                was.GetValueOrDefault(entry.Key) == entry.Value ? old!.Physical[entry.Key] : entry.Value);
        return Named(old, table, live, (old?.Physical ?? []).Where(entry => !was.ContainsKey(entry.Key)));
    }

    /// <summary>The new table with the physical names that it has if that DDL was not run, or not by us.</summary>
    /// <param name="old">The table before.</param>
    /// <param name="table">The table after.</param>
    /// <param name="found">The columns that the target has, if they were read.</param>
    /// <param name="replaced">An operator's statements ran instead.</param>
    public static TargetTable AfterSkipping(TargetTable? old, TargetTable table, IReadOnlyCollection<string>? found,
        bool replaced)
    {
        var physical = old?.Physical ?? [];
        var live = table.Layout.NamesById().ToDictionary(entry => entry.Key, entry =>
            physical.GetValueOrDefault(entry.Key) is { } name && !(Has(entry.Value) && (replaced || !Has(name)))
                ? name
                : entry.Value);
        return Named(old, table, live,
            physical.Where(entry => !live.ContainsKey(entry.Key) && (found is null || Has(entry.Value))));

        bool Has(string name) => found?.Contains(name, StringComparer.OrdinalIgnoreCase) ?? false;
    }

    /// <summary>Whether the target has a column under another name than it should, or one that it should not have.</summary>
    public static bool IsAskew(TargetTable table) =>
        table.Physical.Count != table.Layout.Names.Count
            || table.Layout.NamesById().Any(entry => table.Physical[entry.Key] != entry.Value);

    /// <summary>The change from one table to another.</summary>
    /// <param name="old">The table before.</param>
    /// <param name="table">The table after, with its physical names.</param>
    /// <param name="followsParents">A foreign key whose parent differs has followed a rename, as the target's does by itself.</param>
    public static TargetChange.AlterTable Alter(TargetTable old, TargetTable table, bool followsParents)
    {
        var from = old.Layout.Without([.. old.Unmade.Except(table.Unmade).Where(id => table.Layout.Find(id) is not null)]);
        var (before, after) = (Definition(old with { Layout = from }), Definition(table));
        if (followsParents)
            before = before with { ForeignKeys = [.. before.ForeignKeys.Select(key => Followed(key, after))] };

        var ids = from.Ids.ToHashSet();
        var added = after.Columns.Skip(table.Layout.Names.Count).Select(column => before.FindColumn(column.Name)?.Name ?? "");
        ValueList<string> origins = [.. table.Layout.Ids.Select(id => ids.Contains(id) ? old.Physical[id] : ""), .. added];
        return new(before, after, origins, IndexOrigins(from.Table.Indexes, table.Layout.Table.Indexes))
        {
            StandInsBefore = StandInsOf(old with { Layout = from }),
            StandInsAfter = StandInsOf(table),
        };
    }

    public static bool ChangesNothing(TargetChange.AlterTable alter)
    {
        var (before, after) = (alter.Before, alter.After);
        return alter.EmptiedPartitions.Count == 0 && alter.StandInsBefore == alter.StandInsAfter
            && alter.ColumnOrigins.SequenceEqual(after.Columns.Select(column => column.Name))
            && before with { Indexes = after.Indexes, ForeignKeys = after.ForeignKeys, Checks = after.Checks } == after
            && SameItems(before.Indexes, after.Indexes) && SameItems(before.ForeignKeys, after.ForeignKeys)
            && SameItems(before.Checks, after.Checks);
    }

    /// <summary>Whether rows that are sent while the table changes could meet names or keys that their sink does not expect.</summary>
    public static bool NeedsHalt(TargetTable old, TargetTable table, IEnumerable<Shape> shapes) =>
        old.Physical.Any(entry => table.Physical.TryGetValue(entry.Key, out var name) ? name != entry.Value
            : shapes.Any(shape => shape.Binds(entry.Key)))
        || !UniqueKeys(old.Layout).SetEquals(UniqueKeys(table.Layout));

    /// <summary>The columns whose default stands in for a shard's value, and is one that some target cannot hold.</summary>
    public static ValueList<string> StandInsOf(TargetTable table, bool nullable = false) =>
    [
        .. table.Layout.Table.Columns
            .Where(column => column is { Default: { } value } && column.Nullable == nullable && table.Fills.ContainsKey(column.Name)
                && (value.Kind == DefaultKind.Expression || column.Type.IsLarge || column.Type.Kind == TypeKind.Json))
            .Select(column => table.Physical[column.Name]),
    ];

    private static HashSet<(string, ValueList<ColumnType?>)> UniqueKeys(Layout layout) =>
    [
        .. layout.Table.Indexes.Where(index => index.IsUnique)
            .Select(index =>
                (Constraints.KeyOf(index),
                    (ValueList<ColumnType?>)[.. Constraints.ColumnsOf(index).Select(id => layout.Find(id)?.Type)])),
    ];

    private static TargetTable Named(TargetTable? old, TargetTable table, Dictionary<string, string> live,
        IEnumerable<KeyValuePair<string, string>> orphans)
    {
        var used = live.Values.ToHashSet(StringComparer.OrdinalIgnoreCase);
        var changed = old is null || old.Layout == table.Layout ? [] : Delta.Between(old.Layout, table.Layout).Columns
            .Where(edit => edit.Before is { } was
                && (edit.After is not { } now || edit.Renames || TypeJoin.Join(was.Type, now.Type) is null))
            .Select(edit => new FormerColumn(edit.Id, edit.OldName!, edit.Before!.Type));
        return table with
        {
            Physical = live.Concat(orphans.Where(entry => !used.Contains(entry.Value))).ToImmutableDictionary(),
            Unmade = [.. table.Unmade.Where(live.ContainsKey)],
            Former = [.. changed.Concat(table.Former).Distinct().Take(FormerLimit)],
        };
    }

    private static ForeignKey Followed(ForeignKey key, Table after) =>
        after.ForeignKeys.FirstOrDefault(other =>
            other with { Parent = key.Parent, ParentColumns = key.ParentColumns } == key) ?? key;

    private static bool SameItems<T>(ValueList<T> left, ValueList<T> right) =>
        left.Count == right.Count && left.All(right.Contains);

    private static ValueList<string> IndexOrigins(ValueList<TableIndex> before, ValueList<TableIndex> after)
    {
        var free = before.ToList();
        var origins = after.Select(index =>
            Take(old => old.Name == index.Name && Constraints.KeyOf(old) == Constraints.KeyOf(index))).ToList();
        return [.. after.Zip(origins, (index, origin) =>
            origin ?? Take(old => Constraints.KeyOf(old) == Constraints.KeyOf(index)) ?? "")];

        string? Take(Predicate<TableIndex> matches) => free.Find(matches) is { } old && free.Remove(old) ? old.Name : null;
    }

    // A row's origin is part of every unique key, so that shards may use the same values.
    private static Table WithExtras(Table table, Extras extras)
    {
        if (extras.OriginColumns.Count == 0) return table;
        var added = extras.OriginColumns.Where(name => table.FindColumn(name) is null)
            .Select(name => new Column(name, OriginType) { Nullable = false, Default = new(DefaultKind.Literal) });
        return table with
        {
            Columns = [.. table.Columns, .. added],
            Indexes = [.. table.Indexes.Select(index => index.IsUnique ? Widen(index) : index)],
        };

        TableIndex Widen(TableIndex index) => index with
        {
            Parts = [.. index.Parts, .. extras.OriginColumns.Except(Constraints.ColumnsOf(index),
                StringComparer.OrdinalIgnoreCase).Select(name => new IndexPart(name))],
        };
    }
}
