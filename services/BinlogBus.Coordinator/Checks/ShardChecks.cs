using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Checks;

/// <summary>Checks what shows only when the sources are seen together.</summary>
internal static class ShardChecks
{
    public static void Run(
        TaskSettings task, IReadOnlyList<SourceSurvey> sources, ILookup<TableName, Shard> targets, CheckLog log)
    {
        var merged = targets.Where(group => group.Count() > 1).ToList();
        if (task.ShardMode == ShardMode.None && task.Mode != TaskMode.Full)
        {
            log.WarnOf(
                merged.Select(group => group.Key), CheckItems.ShardSchema, "",
                "The task has no 'shard-mode', and several tables go into each of",
                "Set 'shard-mode' to say how their schema changes are coordinated.");
        }

        log.WarnEach(
            merged.SelectMany(group => Differences(group.Key, [.. group.Where(shard => shard.Definition is not null)])),
            CheckItems.ShardSchema, "",
            task.ShardMode == ShardMode.Optimistic
                ? "The target gets the columns of all shards, and a shard that conflicts is held."
                : "Make the shards equal, or use 'shard-mode: optimistic'.");
        log.WarnEach(
            merged.Select(group => Overlap(group.Key, group)).OfType<string>(), CheckItems.ShardKeys, "",
            "A row whose key another shard has is refused. If ids can repeat, "
            + "use 'partition id' or 'extract-source' and 'extract-table'.");
        log.WarnEach(
            from same in sources.GroupBy(source => source.Identity)
            let twice = same.SelectMany(source => source.Shards).GroupBy(shard => (shard.Name, shard.Target))
                .Where(shards => shards.Count() > 1)
            where twice.Any()
            select $"{CheckLog.Some(same.Select(source => source.Id))} are one server, "
                + $"so {CheckLog.Some(twice.Select(shards => shards.Key.Name))} would arrive twice.",
            CheckItems.ServerId, "", "Correct the host and port in their source files.");

        // A rule that several instances share needs a match on only one of them.
        if (sources.Count < task.Instances.Count) return;
        var uses = sources.SelectMany(source => source.Rules.Matches(source.Wanted)).GroupBy(use => (use.Key, use.Name));
        log.WarnEach(
            uses.Where(rule => !rule.Any(use => use.Matched))
                .Select(rule => $"'{rule.Key.Name}' under '{rule.Key.Key}' matches no table that the task wants."),
            CheckItems.Rules, "", "Check its patterns, unless its tables are yet to be created.");
    }

    private static IEnumerable<string> Differences(TableName target, List<Shard> shards)
    {
        var shapes = shards.GroupBy(shard => shard.Definition!, ReferenceEqualityComparer.Instance)
            .GroupBy(same => Shape(same.First().Definition!))
            .Select(alike => (Shape: alike.Key, Shards: alike.SelectMany(same => same).ToList()))
            .OrderByDescending(variant => variant.Shards.Count).ToList();
        return shapes.Skip(1).Select(odd =>
            $"Shards of {target} differ: against {shapes[0].Shards[0]}, "
            + $"{CheckLog.Some(odd.Shards)} {Describe(shapes[0].Shape, odd.Shape, odd.Shards.Count)}.");
    }

    // What decides which rows a table takes, in words.
    private static ValueList<string> Shape(Table table) =>
    [
        .. table.Columns.Select(column =>
            $"column {column.Name} {column.Type.ToSql()}{(column.Type.Collation is { } collation ? $" {collation}" : "")}"
            + (column.Nullable ? "" : " NOT NULL")),
        .. table.Indexes.Where(index => index.IsUnique).Select(index =>
            $"{(index.Kind == IndexKind.Primary ? "primary" : "unique")} key "
            + $"({string.Join(", ", index.Parts.Select(part => part.Column ?? part.Expression))})")
            .Order(StringComparer.Ordinal),
    ];

    private static string Describe(ValueList<string> usual, ValueList<string> odd, int shards)
    {
        var (has, lacks) = shards == 1 ? ("has", "lacks") : ("have", "lack");
        return (CheckLog.Some(odd.Except(usual)), CheckLog.Some(usual.Except(odd))) switch
        {
            ("", "") => $"{has} the columns in another order",
            (var extra, "") => $"also {has} {extra}",
            ("", var missing) => $"{lacks} {missing}",
            var (extra, missing) => $"{has} {extra} in place of {missing}",
        };
    }

    // In order of their low ends, some two neighbours overlap if any two ranges do.
    private static string? Overlap(TableName target, IEnumerable<Shard> shards)
    {
        var ranges = shards.Where(shard => shard.Keys is not null).OrderBy(shard => shard.Keys!.Value.Low).ToList();
        return ranges.Zip(ranges.Skip(1)).Where(pair => pair.Second.Keys!.Value.Low <= pair.First.Keys!.Value.High)
            .Select(pair => $"Primary keys of {target} overlap: {Range(pair.First)}, and {Range(pair.Second)}.").FirstOrDefault();

        static string Range(Shard shard) =>
            FormattableString.Invariant($"{shard} has {shard.Keys!.Value.Low} to {shard.Keys.Value.High}");
    }
}
