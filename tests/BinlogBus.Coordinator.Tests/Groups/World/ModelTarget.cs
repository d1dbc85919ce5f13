using BinlogBus.Coordinator.Execution;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Tests.Groups;

internal sealed class ModelTable(Table definition)
{
    public Table Definition { get; set; } = definition;

    /// <summary>Under a number that tells whose row it is, whatever its columns hold.</summary>
    public Dictionary<(int Owner, int Row), ModelRow> Rows { get; } = [];
}

/// <summary>A target in memory. It carries out jobs as the executor promises to, and says what each did.</summary>
internal sealed class ModelTarget
{
    public Dictionary<TableName, ModelTable> Tables { get; } = [];

    public List<string> Faults { get; } = [];

    /// <summary>Hears each change in words, if anyone listens.</summary>
    public Action<string>? Say { get; set; }

    public TableOrigin Run(Job job)
    {
        var name = job.Target;
        switch (job.Change)
        {
            case TargetChange.EnsureTable when Tables.ContainsKey(name):
                Say?.Invoke($"{name} is there");
                return TableOrigin.Existing;
            case TargetChange.EnsureTable { Parked: { } parked } when Tables.Remove(parked, out var adopted):
                Tables[name] = adopted;
                Say?.Invoke($"rename {parked} to {name}");
                return TableOrigin.Adopted;
            case TargetChange.EnsureTable ensure:
                Tables[name] = new(ensure.Table);
                Say?.Invoke($"create {name} ({string.Join(", ", Parts(ensure.Table))})");
                return TableOrigin.Created;
            case TargetChange.AlterTable alter:
                Alter(name, Tables[name], alter);
                break;
            case TargetChange.TruncateTable:
                Tables[name].Rows.Clear();
                Say?.Invoke($"truncate {name}");
                break;
            case TargetChange.DropTable:
                if (Tables.Remove(name)) Say?.Invoke($"drop {name}");
                break;
            case TargetChange.RenameTable rename:
                Tables[rename.To] = Tables[name];
                Tables.Remove(name);
                Say?.Invoke($"rename {name} to {rename.To}");
                break;
            case TargetChange.RunStatements own:
                Say?.Invoke($"run {string.Join("; ", own.Statements)}");
                break;
            default:
                Say?.Invoke($"{job.Change.GetType().Name} {name}");
                break;
        }

        return TableOrigin.None;
    }

    /// <summary>Inserts or updates a row, and notes a fault if a real server or sink would refuse it.</summary>
    public void Write(ModelShard shard, Table definition, IList<string> map, int number, ModelRow image)
    {
        if (!Tables.TryGetValue(shard.Target, out var table) || map.Count != definition.Columns.Count)
        {
            Faults.Add($"{shard} has no table, or no map for it");
            return;
        }

        var isNew = !table.Rows.TryGetValue((shard.Owner, number), out var row);
        row = table.Rows[(shard.Owner, number)] = row ?? Values.NewRow();
        foreach (var (column, name) in definition.Columns.Zip(map)
            .Where(pair => pair is { Second.Length: > 0, First.Generated: null }))
        {
            if (table.Definition.FindColumn(name) is not { } own) Faults.Add($"{shard} writes {name}, which the target lacks");
            else if (!shard.MayLag && !SchemaJoin.Holds(own, column))
                Faults.Add($"{shard} writes {Describe(column)} into {Describe(own)}");
            row[name] = image[column.Name];
        }

        foreach (var column in table.Definition.Columns.Where(column => isNew && !row.ContainsKey(column.Name)))
        {
            if (column is { Nullable: false, Default: null, Generated: null })
                Faults.Add($"{shard} gives no value for {Describe(column)}");
            row[column.Name] = Values.DefaultOf(column, unixUs: null);
        }

        var keys = definition.Indexes.Where(index => index.IsUnique)
            .Select(index => index.Parts.Select(part => map[definition.IndexOfColumn(part.Column!)]));
        foreach (var index in table.Definition.Indexes.Where(index => index.IsUnique && !shard.MayLag))
        {
            if (!keys.Any(key => key.All(name => index.Parts.Any(part => part.Column == name))))
                Faults.Add($"{shard} lacks the target's key {index.Name}");
        }
    }

    /// <summary>The table's columns and constraints in words.</summary>
    public static IEnumerable<string> Parts(Table table) => table.Columns.Select(Describe).Concat(ConstraintsOf(table));

    private static IEnumerable<string> ConstraintsOf(Table table) =>
    [
        .. table.Indexes.Select(Describe),
        .. table.ForeignKeys.Select(key => $"foreign key {key.Name} ({string.Join(", ", key.Columns)}) to {key.Parent}"),
        .. table.Checks.Select(check => $"check {check.Name} ({check.Expression.Replace("`", "", StringComparison.Ordinal)})"),
        .. table.Partitioning is { } spread
        ? [$"partitions {string.Join(' ', spread.Partitions.Select(partition => partition.Name))}"]
        : Array.Empty<string>(),
    ];

    private static string Describe(Column column) =>
        Wording.Column(column, column.Name).Replace("`", "", StringComparison.Ordinal);

    private static string Describe(TableIndex index) =>
        $"{(index.IsUnique ? "unique" : "index")} {index.Name} "
            + $"({string.Join(", ", index.Parts.Select(part => part.Column ?? part.Expression))})";

    private void Alter(TableName name, ModelTable table, TargetChange.AlterTable alter)
    {
        var (before, after) = (alter.Before, alter.After);
        var foreign = table.Definition.Columns.Where(column => before.FindColumn(column.Name) is null).ToList();
        var absent = after.Columns.Where((_, i) =>
            alter.ColumnOrigins[i] is [_, ..] origin && table.Definition.FindColumn(origin) is null);
        table.Definition = after with
        {
            Columns = [.. after.Columns.Except(absent), .. foreign.Where(column => after.FindColumn(column.Name) is null)],
        };
        foreach (var (key, old) in table.Rows.ToList())
        {
            var row = table.Rows[key] = Values.NewRow();
            foreach (var (column, origin) in after.Columns.Zip(alter.ColumnOrigins))
                row[column.Name] = origin.Length > 0
                    ? old.GetValueOrDefault(origin)
                    : Values.DefaultOf(column, alter.Session?.UnixUs);
            foreach (var column in foreign) row[column.Name] = old[column.Name];
        }

        if (Say is not null) Say($"alter {name}: {string.Join(", ", Clauses(alter).DefaultIfEmpty("order or options"))}");
    }

    private static IEnumerable<string> Clauses(TargetChange.AlterTable alter)
    {
        var (before, after) = (alter.Before, alter.After);
        var renames = after.Columns.Zip(alter.ColumnOrigins).Where(pair => pair.Second.Length > 0)
            .ToDictionary(pair => pair.Second, pair => pair.First.Name);
        var indexRenames = after.Indexes.Zip(alter.IndexOrigins)
            .Where(pair => pair.Second.Length > 0 && pair.Second != pair.First.Name).ToList();
        var followed = new Layout(before, []).Named(renames);
        var old = ConstraintsOf(
            followed with { Indexes = [.. followed.Indexes.Where(index => indexRenames.All(pair => pair.Second != index.Name))] })
                .ToList();
        var now = ConstraintsOf(after with { Indexes = [.. after.Indexes.Except(indexRenames.Select(pair => pair.First))] })
            .ToList();
        return
        [
            .. old.Except(now).Select(constraint => $"drop {constraint}"),
            .. before.Columns.Where(column => !renames.ContainsKey(column.Name)).Select(column => $"drop {column.Name}"),
            .. after.Columns.Zip(alter.ColumnOrigins).Where(pair => before.FindColumn(pair.Second) != pair.First).Select(pair =>
                pair.Second.Length == 0 ? $"add {Describe(pair.First)}" : pair.Second == pair.First.Name
                    ? $"modify {Describe(pair.First)}"
                    : $"change {pair.Second} to {Describe(pair.First)}"),
            .. indexRenames.Select(pair => $"rename index {pair.Second} to {pair.First.Name}"),
            .. now.Except(old).Select(constraint => $"add {constraint}"),
            .. alter.EmptiedPartitions.Select(partition => $"empty {partition}"),
        ];
    }
}
