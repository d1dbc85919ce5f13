using System.Text.RegularExpressions;
using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>What an edit does to a table's rows, beyond what its definitions show.</summary>
internal sealed record RowEffects(bool Truncated, IReadOnlyList<string> EmptiedPartitions, bool Unlogged)
{
    public static RowEffects None { get; } = new(false, [], false);

    public bool IsNone => !Truncated && !Unlogged && EmptiedPartitions.Count == 0;
}

/// <summary>Works out the partitions after an edit, and which rows go with them.</summary>
internal static partial class PartitionRules
{
    public const int MaxPartitions = 8192;

    public static IEnumerable<Partition> Numbered(int first, int count) =>
        Enumerable.Range(first, count).Select(number => new Partition($"p{number}", ""));

    public static Partitioning? Apply(Partitioning? before, PartitionEdit? edit, ColumnMap columns)
    {
        if (edit is PartitionEdit.Replace replace) return Respelled(replace.Partitioning, columns.Spell);
        if (edit is null) return Respelled(before, columns.Follow);
        if (before is null) throw new DdlException("The table has no partitions.");

        // MariaDB adds history partitions by itself and logs nothing, so the list may be short.
        var (old, history) = (before.Partitions.ToList(), before.Method == "SYSTEM_TIME");
        var names = old.Select(partition => partition.Name).ToHashSet(Names.Comparer);
        List<Partition> after = edit switch
        {
            PartitionEdit.Add { IfNotExists: true } add when add.Partitions.Any(partition => names.Contains(partition.Name)) =>
                old,
            PartitionEdit.Add add when history =>
                [.. old.SkipLast(1), .. add.Partitions, .. Numbered(old.Count - 1, add.Count), old[^1]],
            PartitionEdit.Add add => [.. old, .. add.Partitions, .. Numbered(old.Count, add.Count)],
            PartitionEdit.Drop drop => Without(drop.Names, drop.IfExists || history),
            PartitionEdit.Coalesce coalesce => [.. old.SkipLast(coalesce.Count)],
            PartitionEdit.Reorganize reorganize => Reorganized(reorganize),
            _ => old,
        };
        if (after.Count is 0 or > MaxPartitions) throw new DdlException($"The table would have {after.Count} partitions.");
        return before with { Partitions = [.. after] };

        List<Partition> Without(IReadOnlyList<string> gone, bool lenient)
        {
            if (!lenient && gone.FirstOrDefault(name => !names.Contains(name)) is { } missing)
            {
                throw Names.Missing("partition", missing);
            }

            var set = gone.ToHashSet(Names.Comparer);
            return old.FindAll(partition => !set.Contains(partition.Name));
        }

        List<Partition> Reorganized(PartitionEdit.Reorganize reorganize)
        {
            var rest = Without(reorganize.Names, history);
            rest.InsertRange(old.Zip(rest).TakeWhile(pair => pair.First == pair.Second).Count(), reorganize.Into);
            return rest;
        }
    }

    /// <summary><paramref name="before"/> is null for a table whose definition is not known.</summary>
    public static RowEffects Effects(Partitioning? before, PartitionEdit? edit) => edit switch
    {
        PartitionEdit.Truncate { Names: [] } => RowEffects.None with { Truncated = true },
        PartitionEdit.Truncate truncate => Emptied(before, truncate.Names, ifExists: false),
        PartitionEdit.Drop drop => Emptied(before, drop.Names, drop.IfExists),
        PartitionEdit.Reorganize reorganize => RowEffects.None with { Unlogged = LosesValues(before, reorganize) },
        _ => RowEffects.None,
    };

    private static RowEffects Emptied(Partitioning? before, IReadOnlyList<string> names, bool ifExists)
    {
        if (before is null) return new(false, names, false);
        var named = names.ToHashSet(Names.Comparer);
        var known = before.Partitions.Select(partition => partition.Name).Where(named.Contains).ToList();

        // The model does not list subpartitions, so the rows of one cannot be told.
        return new(false, known, !ifExists && known.Count < named.Count);
    }

    /// <summary>A server silently deletes the rows whose value no new list partition takes.</summary>
    private static bool LosesValues(Partitioning? before, PartitionEdit.Reorganize reorganize)
    {
        var named = reorganize.Names.ToHashSet(Names.Comparer);
        var kept = reorganize.Into.SelectMany(ListValues).ToHashSet();
        return before is not null && !kept.Contains("DEFAULT")
            && !kept.IsSupersetOf(before.Partitions.Where(partition => named.Contains(partition.Name)).SelectMany(ListValues));
    }

    private static IEnumerable<string> ListValues(Partition partition) =>
        partition.Values.StartsWith("IN (", StringComparison.Ordinal)
            ? ListItem().Matches(partition.Values[4..^1]).Select(item => item.Value)
            : [];

    private static Partitioning? Respelled(Partitioning? partitioning, Func<string, string> respell) =>
        partitioning is null ? null : partitioning with
        {
            Method = respell(partitioning.Method),
            Subpartitioning = partitioning.Subpartitioning is null ? null : respell(partitioning.Subpartitioning),
        };

    [GeneratedRegex(@"(?:'(?:[^'\\]|\\.)*'|\((?:'(?:[^'\\]|\\.)*'|[^'()])*\)|[^,'(])+",
        RegexOptions.Singleline | RegexOptions.NonBacktracking)]
    private static partial Regex ListItem();
}
