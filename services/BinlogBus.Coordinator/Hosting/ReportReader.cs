using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>Puts one source's reports into the target's terms: routed foreign keys, and the columns that rules add or widen.</summary>
internal sealed class ReportReader(string source, TaskRules rules, bool merges)
{
    private static readonly string[] NumberedByServer = ["_ibfk_", "_chk_"];

    public Report Read(ShardState state, Func<ShardKey, Change, Order?> presetOf)
    {
        var (key, name, target) = (new ShardKey(source, state.Id), state.Name.ToModel(), state.Target.ToModel());
        var changes = state.Pending.Select(change => Read(change, name, target))
            .Select(change => change with { Preset = presetOf(key, change) });
        return new(key, name, target)
        {
            Routed = merges && UnlessAmbiguous(() => rules.Router.RoutesToNamedTable(name)),
            Extras = UnlessAmbiguous(() => name.IsDatabase ? null
                : new Extras([.. rules.Router.OriginColumns(name).Select(origin => origin.Column)])) ?? Extras.None,
            Sequence = state.Sequence,
            Version = state.Version,
            Pending = [.. changes],
            Reached = state.Reached,
            Recopying = state.Recopying,
            RecopiedChanges = state.RecopiedChanges,
            ObeyedRevision = state.ObeyedRevision,
            HeldRows = state.HeldRows,
        };
    }

    // The sink reports a table that its rules contradict each other about.
    private static T? UnlessAmbiguous<T>(Func<T> ask)
    {
        try
        {
            return ask();
        }
        catch (RuleException)
        {
            return default;
        }
    }

    private static ValueList<string> Origins(TableChange table) =>
        table.ColumnOrigins.Count == table.After.Columns.Count ? [.. table.ColumnOrigins]
        : [.. table.After.Columns.Select(column => table.Before?.Columns.FirstOrDefault(old =>
            string.Equals(old.Name, column.Name, StringComparison.OrdinalIgnoreCase))?.Name ?? "")];

    // A name that the server made from the shard's name would differ on every shard, and change with each rename.
    private static string Renamed(string constraint, TableName shard, TableName target) =>
        NumberedByServer.Any(infix => constraint.StartsWith(shard.Name + infix, StringComparison.Ordinal))
            && target.Name + constraint[shard.Name.Length..] is { Length: <= 64 } name ? name : constraint;

    private Change Read(ShardChange change, TableName shard, TableName target)
    {
        var table = change.Table;
        var (before, after) = (table?.Before?.ToModel(), table?.After?.ToModel());
        var unrouted = after?.ForeignKeys.Where(key =>
            ParentOf(key) is null && before?.ForeignKeys.Any(old => old.Parent == key.Parent) != true) ?? [];
        return new(change.Kind)
        {
            Statement = change.Statement,
            Where = change.Where,
            Session = change.Session,
            Before = before is null ? null : Prepare(before, table!.NameBefore?.ToModel() ?? shard, target),
            After = after is null ? null : Prepare(after, table!.NameAfter?.ToModel() ?? shard, target),
            Origins = after is null ? [] : Origins(table!),
            Truncated = table?.Truncated == true,
            EmptiedPartitions = table is null ? [] : [.. table.EmptiedPartitions],
            RowsUnlogged = table?.RowsUnlogged == true,
            Database = change.Database?.After,
            Filtered = change.Filtered,
            Parked = change.Parked?.ToModel(),
            Abandoned = change.Abandoned,
            RefusedBy = change.RefusedBy,
            Notes =
            [
                .. unrouted.Select(key =>
                    $"Its foreign key {SqlText.Identifier(key.Name)} is left out, because the task does not replicate {key.Parent}."
                    + (key.Cascades
                        ? " Changes that cascade from that table will not arrive, unless the source writes them to its binlog."
                        : "")),
            ],
        };
    }

    private TableName? ParentOf(ForeignKey key) =>
        UnlessAmbiguous<TableName?>(() => rules.Selection.Wants(key.Parent) ? rules.Router.Route(key.Parent) : null);

    private Table Prepare(Table table, TableName shard, TableName target)
    {
        var mapped = UnlessAmbiguous(() => rules.ColumnMappingFor(shard)) is { } mapping
            ? table.FindColumn(mapping.Column)
            : null;
        return table with
        {
            Columns = [.. table.Columns.Select(column =>
                ReferenceEquals(column, mapped) && column.Type.IsInteger ? Widened(column) : column)],
            ForeignKeys =
            [
                .. table.ForeignKeys.Where(key => ParentOf(key) is not null)
                    .Select(key => key with { Name = Renamed(key.Name, shard, target), Parent = ParentOf(key)!.Value }),
            ],
            Checks = [.. table.Checks.Select(check => check with { Name = Renamed(check.Name, shard, target) })],
        };

        static Column Widened(Column column) => column with { Type = column.Type with { Kind = TypeKind.BigInt } };
    }
}
