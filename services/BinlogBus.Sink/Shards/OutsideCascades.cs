using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Sink.Shards;

/// <summary>Finds the tables that a schema change leaves with a cascade that neither the binlog nor the target would make.</summary>
internal static class OutsideCascades
{
    public static IEnumerable<(Shard Shard, Remark Fault)> After(SchemaChange change, Ledger ledger, SourceRules rules) =>
        from table in change.Tables
        where table is { NameAfter: not null, After.ForeignKeys.Count: > 0 } && !rules.Task.IgnoredChecks.Contains(CheckItems.ForeignKeys)
        let shard = ledger.AtHead(table.NameAfter.ToModel())
        where shard is not null && !ServerTraits.Parse(ledger.Header.SourceVersion).LogsCascades
        let key = table.After.ToModel().ForeignKeys.FirstOrDefault(key => key.Cascades && IsOutside(key.Parent, rules))
        where key is not null
        select (shard, new Remark
        {
            Message = $"Foreign key {key.Name} cascades from {key.Parent}, which the task does not replicate. "
                + "The source does not log the rows that it changes.",
            Remedy = "Add the parent to the task with `binlogbus update-task`, or accept the loss by listing "
                + $"{CheckItems.ForeignKeys} under ignore-checking-items.",
        });

    // During an online schema change, keys point at the parent's working tables for a moment.
    private static bool IsOutside(TableName parent, SourceRules rules) =>
        !rules.Wants(rules.ShadowOf(parent) ?? rules.TrashOf(parent) ?? parent);
}
