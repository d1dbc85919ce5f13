using System.Globalization;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Checks;

/// <summary>Reads the definitions of a source's wanted tables, and checks each table by itself.</summary>
internal sealed class TableChecks(SourceSurvey source, ServerProbe server, CheckLog log)
{
    public async Task RunAsync(TaskSettings task)
    {
        await ReadDefinitionsAsync();
        var known = source.Shards.Where(shard => shard.Definition is not null).ToList();
        log.WarnOf(
            known.Where(shard => !HasKey(shard.Definition!)).Select(shard => shard.Name), CheckItems.PrimaryKey, source.Id,
            "With no primary key and no unique key on NOT NULL columns, each update or delete scans the target's table",
            "Add a primary key if they are large.");
        log.WarnOf(
            source.Shards.Where(shard => shard.Engine is not ("InnoDB" or "ROCKSDB" or ""))
                .Select(shard => $"{shard.Name} ({shard.Engine})"),
            CheckItems.TableSchema, source.Id, "These have no transactions, so a copy locks each against writes while it reads",
            "Convert them to InnoDB, or start at a quiet time.");
        RefuseAll(
            known.Where(_ => task.Mode != TaskMode.Full).SelectMany(CascadesFromOutside), CheckItems.ForeignKeys,
            "The source does not log the rows that a cascade changes, and these cascade from tables that the task does not replicate",
            "Add the parents to the task. To accept the loss,");
        RefuseAll(
            known.SelectMany(LabelsInDoubt), CheckItems.EnumMembers,
            "The source shows a four-byte character as a question mark, and a member of each of these columns has one",
            "Where it stands for such a character, create the target's table by hand. Then");
        log.WarnEach(known.SelectMany(RuleFaults), CheckItems.Rules, source.Id, "");
        if (!log.Runs(CheckItems.ShardKeys)) return;
        var shared = known.CountBy(shard => shard.Target).Where(pair => pair.Value > 1).Select(pair => pair.Key).ToHashSet();
        await ReadKeyRangesAsync([.. known.Where(shard => task.Instances.Count > 1 || shared.Contains(shard.Target))]);
    }

    private static bool HasKey(Table table) => table.Indexes.Any(index =>
        index.IsUnique && index.Parts.All(
            part => part.Column is not null && table.FindColumn(part.Column) is { Nullable: false }));

    private async Task ReadDefinitionsAsync()
    {
        // information_schema words defaults and expressions differently on each server, so it cannot give what the task will use.
        var answers = await server.TryQueryEachAsync(
            [.. source.Shards.Select(shard => $"SHOW CREATE TABLE {shard.Name.Quoted}")]);
        List<string> faults = [];
        foreach (var (shard, answer) in source.Shards.Zip(answers))
        {
            if (answer.Rows is not [[_, var text, ..]])
            {
                faults.Add($"The definition of {shard.Name} cannot be read: {answer.Refusal?.Message}.");
                continue;
            }

            try
            {
                shard.Definition = Ddl.ParseCreateTable(text, server.Traits, shard.Name.Schema);
            }
            catch (DdlException e)
            {
                faults.Add($"The definition of {shard.Name} is not understood: {e.Message}");
            }
        }

        log.WarnEach(faults, CheckItems.TableSchema, source.Id, "If that lasts, leave the table out with 'block-allow-list'.");
    }

    private void RefuseAll(IEnumerable<string> names, string item, string lead, string remedy)
    {
        if (CheckLog.Some(names) is { Length: > 0 } list)
            log.Error(item, source.Id, $"{lead}: {list}.", $"{remedy} list {item} under 'ignore-checking-items'.");
    }

    private IEnumerable<string> CascadesFromOutside(Shard shard) =>
        from key in shard.Definition!.ForeignKeys
        where key.Cascades && !source.Rules.Selection.Wants(key.Parent)
        where !server.Traits.LogsCascades || server.IsOn("innodb_native_foreign_keys")
        select $"{key.Name} of {shard.Name} from {key.Parent}";

    private IEnumerable<string> LabelsInDoubt(Shard shard) =>
        ShownDetails.Unknowable(shard.Definition!, server.Traits).Select(column => $"{shard.Name}.{column.Name}");

    private IEnumerable<string> RuleFaults(Shard shard)
    {
        string?[] faults = [FaultOf(() => source.Rules.RowFilterFor(shard.Name, shard.Definition!)), FaultOf(() => Map(shard))];
        return faults.OfType<string>();
    }

    private void Map(Shard shard)
    {
        if (source.Rules.ColumnMappingFor(shard.Name) is { } mapping)
        {
            shard.Mapped = shard.Definition!.Columns[mapping.IndexIn(shard.Definition)];
        }
    }

    private static string? FaultOf(Action apply)
    {
        try
        {
            apply();
            return null;
        }
        catch (RuleException e)
        {
            return e.Message;
        }
    }

    private async Task ReadKeyRangesAsync(List<Shard> shards)
    {
        // Both ends of an index are read without a scan.
        var keyed = shards.Where(shard => shard.IntegerKey is { } key && key != shard.Mapped && shard.OriginColumns.Count == 0)
            .ToList();
        var answers = await server.TryQueryEachAsync([.. keyed.Select(shard =>
            $"SELECT MIN({SqlText.Identifier(shard.IntegerKey!.Name)}), MAX({SqlText.Identifier(shard.IntegerKey.Name)}) "
            + $"FROM {shard.Name.Quoted}")]);
        foreach (var (shard, answer) in keyed.Zip(answers))
        {
            if (answer.Rows is [[not "" and var low, var high]])
            {
                shard.Keys = (Int128.Parse(low, CultureInfo.InvariantCulture), Int128.Parse(high, CultureInfo.InvariantCulture));
            }
        }
    }
}
