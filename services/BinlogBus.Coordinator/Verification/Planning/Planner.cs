using BinlogBus.Coordinator.Groups;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Verification;

/// <summary>A shard, and what it writes into each target column, by that column's name.</summary>
internal sealed record ShardColumns(string Source, TableName Table, IReadOnlyDictionary<string, Operand> Writes);

/// <summary>Works out what to compare from a group's column maps and the definitions that the servers have now.</summary>
internal static class Planner
{
    /// <summary>Why the target is not meant to have its shards' rows, if it is not.</summary>
    public static string? Filtering(Scope scope, Group group)
    {
        foreach (var shard in group.Shards.Values.OrderBy(shard => shard.Key))
        {
            if (scope.Sources.GetValueOrDefault(shard.Key.Source)?.Rules is not { } rules) continue;
            if (rules.FiltersRowsOf(shard.Name)) return $"An expression filter leaves out rows of {shard} on purpose.";
            foreach (var verdict in Enum.GetValues<RowEvent>().Select(kind => rules.Events.ForRows(shard.Name, kind)))
            {
                if (verdict.Action == EventAction.Ignore)
                    return $"The filter '{verdict.Rule}' leaves out changes of {shard} on purpose.";
            }
        }

        return null;
    }

    /// <exception cref="NotComparedException"/>
    public static async Task<TablePlan> PlanAsync(Scope scope, Group group, bool keysOnly, CancellationToken cancellation)
    {
        if (group is not { Work: null, Table: { } table }
            || group.Shards.Values.Any(shard => shard.Shape is null || shard.Pending.Count > 0))
            throw NotComparedException.Changing();

        var target = await scope.Target.DescribeAsync(group.Target, cancellation);
        List<ShardColumns> shards = [];
        foreach (var shard in group.Shards.Values.OrderBy(shard => shard.Key.Source, StringComparer.Ordinal)
            .ThenBy(shard => shard.Name.Quoted, StringComparer.Ordinal))
        {
            var source = scope.Sources.GetValueOrDefault(shard.Key.Source) ?? throw NotComparedException.Changing();
            shards.Add(ColumnsOf(shard, await source.Server.DescribeAsync(shard.Name, cancellation), table, source.Rules));
        }

        var rounded = group.Members.Keys.SelectMany(shape => shape.Rounded)
            .Select(id => table.Physical.GetValueOrDefault(id, ""));
        return Plan(group.Target, target, scope.Target.Traits.Flavor, shards, [.. rounded], keysOnly);
    }

    /// <param name="rounded">Target columns that still hold finer values than some shard does.</param>
    public static TablePlan Plan(
        TableName name,
        Table target,
        SqlFlavor flavor,
        IReadOnlyList<ShardColumns> shards,
        IReadOnlyList<string> rounded,
        bool keysOnly)
    {
        var written = shards.SelectMany(shard => shard.Writes.Keys).Distinct(StringComparer.OrdinalIgnoreCase).ToList();
        var lacking = written.Find(column => target.FindColumn(column) is null);
        if (lacking is not null)
            throw new NotComparedException($"The target has no column {SqlText.Identifier(lacking)}.") { MayPass = true };

        var key = target.Indexes.Where(index => index.IsUnique)
            .Select(index => index.Parts.Select(part => target.FindColumn(part.Column ?? "")).ToList())
            .FirstOrDefault(
                parts => parts.TrueForAll(column => column is { Nullable: false } && AllWrite(column) && !IsRounded(column)))
            ?.OfType<Column>().ToList();
        var stored = target.Columns.Where(
            column => column.Generated is null && shards.Any(shard => shard.Writes.ContainsKey(column.Name))).ToList();
        var left = stored.FindAll(column => IsRounded(column) || (key is null && !AllWrite(column)));
        List<Column> columns = key is null ? [.. stored.Except(left)] : keysOnly ? key : [.. key.Union(stored.Except(left))];
        if (columns.Count == 0) throw new NotComparedException("Its shards have no column in common.");

        var compared = columns.Select(column => new ComparedColumn(column, [.. TypesOf(column).Distinct()], flavor)).ToArray();
        var own = new Side("", name, [.. compared.Select(column => column.Own)]);
        var sides = shards.Select(shard =>
            new Side(shard.Source, shard.Table, [.. columns.Select(column => shard.Writes.GetValueOrDefault(column.Name))]));
        return new(compared, key?.Count ?? columns.Count, key is not null, own, [.. sides])
        {
            IsPartial = stored.Except(columns).Any(),
            Notes =
            [
                .. left.Select(column => $"Column {SqlText.Identifier(column.Name)} is not compared: " + (IsRounded(column)
                    ? "some shards have rounded it, and the target waits for the rest."
                    : "some shards lack it, and no key tells whose a row is.")),
            ],
        };

        IEnumerable<ColumnType> TypesOf(Column column) =>
            shards.Select(shard => shard.Writes.GetValueOrDefault(column.Name)?.Type).OfType<ColumnType>();

        bool AllWrite(Column column) => shards.All(shard => shard.Writes.ContainsKey(column.Name));

        bool IsRounded(Column column) => rounded.Contains(column.Name, StringComparer.OrdinalIgnoreCase);
    }

    private static ShardColumns ColumnsOf(Shard shard, Table definition, TargetTable table, TaskRules rules)
    {
        var bindings = shard.Shape!.Bindings;
        if (!bindings.Select(binding => binding.Name)
            .SequenceEqual(definition.Columns.Select(column => column.Name), StringComparer.OrdinalIgnoreCase))
            throw new NotComparedException($"{shard} has other columns than the task knows of.") { MayPass = true };
        try
        {
            var mapping = rules.ColumnMappingFor(shard.Name);
            var mapped = mapping?.IndexIn(definition);
            Dictionary<string, Operand> writes = new(StringComparer.OrdinalIgnoreCase);
            foreach (var (i, binding) in bindings.Index())
            {
                if (!binding.LeftOut && table.Physical.TryGetValue(binding.Id, out var name))
                    writes[name] = Operand.Of(definition.Columns[i]) with { Mapping = i == mapped ? mapping : null };
            }

            foreach (var origin in rules.Router.OriginColumns(shard.Name)) writes[origin.Column] = Operand.Constant(origin.Value);
            return new(shard.Key.Source, shard.Name, writes);
        }
        catch (RuleException error)
        {
            throw new NotComparedException(error.Message, error);
        }
    }
}
