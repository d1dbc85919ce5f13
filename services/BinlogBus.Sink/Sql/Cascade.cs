using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;

namespace BinlogBus.Sink.Sql;

/// <summary>A source's foreign key that the target lacks, so that a statement must do what the key would have done.</summary>
/// <param name="key">It has only the actions that the target lacks.</param>
/// <param name="parentOrdinals">Where the key's values are in a row of the parent.</param>
/// <param name="columns">The key's columns in the child.</param>
internal sealed class Cascade(ForeignKey key, int[] parentOrdinals, TableWriter child, ColumnWriter[] columns)
{
    /// <summary>One statement gives exactly the source's result for a delete of the parent.</summary>
    public bool RepeatsDelete { get; init; }

    public bool RepeatsUpdate { get; init; }

    public static RowRefusedException Refusal(ForeignKey key, TableName child) => new(
        $"it cascades through the foreign key {key.Name}, which {child} lacks", $"Add the foreign key to {child}");

    /// <summary>Writes the statement that follows a step of the parent. False if it needs none.</summary>
    /// <param name="ifMatched">Set if the statement only looks for children, whose change cannot be repeated.</param>
    public bool TryWrite(SqlBuffer sql, in Step step, out RowRefusedException? ifMatched)
    {
        ifMatched = null;
        var (before, after) = (step.Before, step.After);
        var action = after.Exists ? key.OnUpdate : key.OnDelete;
        if (action is not (ReferenceAction.Cascade or ReferenceAction.SetNull)) return false;
        if (after.Exists && !parentOrdinals.Any(ordinal => Changes(before[ordinal], after[ordinal]))) return false;
        if (parentOrdinals.Any(ordinal => before[ordinal].Kind == CellKind.Null)) return false;
        if (parentOrdinals.Any(ordinal => before[ordinal].Kind != CellKind.Value)) throw Refusal(key, child.Target.Name);

        if (!(after.Exists ? RepeatsUpdate : RepeatsDelete)) ifMatched = Refusal(key, child.Target.Name);
        if (ifMatched is not null) sql.Append("UPDATE "u8).Append(child.Target.Sql).Append(" SET "u8).Append(child.NoChange);
        else if (action == ReferenceAction.Cascade && !after.Exists) sql.Append("DELETE FROM "u8).Append(child.Target.Sql);
        else WriteUpdate(sql, before, action == ReferenceAction.Cascade ? after : default);

        foreach (var (i, column) in columns.Index())
            column.WriteLiteral(
                sql.Append(i == 0 ? " WHERE "u8 : " AND "u8).Append(column.Name).Append('='), before[parentOrdinals[i]].Bytes);
        sql.Append(child.OriginMatch);
        return true;
    }

    private static bool Changes(Cell before, Cell after) =>
        after.Kind != CellKind.Absent && (before.Kind != after.Kind || !before.Bytes.SequenceEqual(after.Bytes));

    private void WriteUpdate(SqlBuffer sql, RowImage before, RowImage after)
    {
        sql.Append("UPDATE "u8).Append(child.Target.Sql);
        foreach (var (i, column) in columns.Index())
        {
            sql.Append(i == 0 ? " SET "u8 : ","u8).Append(column.Name).Append('=');
            if (!after.Exists) sql.Append("NULL"u8);
            else column.WriteValue(sql, (after[parentOrdinals[i]].Kind == CellKind.Absent ? before : after)[parentOrdinals[i]]);
        }

        // A cascade refreshes no column.
        foreach (var clock in child.Target.Definition.Columns.Where(column => column.OnUpdateNow).Except(
            columns.Select(column => column.Target)))
            sql.Append($",{SqlText.Identifier(clock.Name)}={SqlText.Identifier(clock.Name)}");
    }
}
