using BinlogBus.Schema.Dialects;

namespace BinlogBus.Schema;

/// <summary>
/// Plans the statements that apply a change to the table that the target really has. That table may be made by hand or may
/// have missed a statement, so whatever the change does not touch stays as it is.
/// </summary>
public static class AlterPlanner
{
    /// <summary>Partition bounds such as <c>to_days('2024-01-01')</c>, which must be numbers to be compared.</summary>
    public static IReadOnlyList<string> BoundsToEvaluate(TableDelta delta, Table actual) =>
        delta.EmptiedPartitions.Count == 0 && delta.Before.Partitioning == delta.After.Partitioning
            ? []
            : [.. new[] { delta.Before, delta.After, actual }.SelectMany(
                table => PartitionLayout.Of(table.Partitioning)?.Formulas ?? []).Distinct()];

    /// <exception cref="RefusedChangeException">Nothing that the target can run has this effect.</exception>
    public static AlterPlan Plan(TargetDialect dialect, TableName name, Table actual, TableDelta delta)
    {
        if (delta.ColumnOrigins.Count != delta.After.Columns.Count || delta.IndexOrigins.Count != delta.After.Indexes.Count)
        {
            throw new ArgumentException(
                $"The origins in a change to {name} do not match its columns and indexes.", nameof(delta));
        }

        var edit = new TableEdit(dialect, name, actual, delta);
        ColumnEditor.Apply(edit);
        if (dialect.IsTiDb) TiDbRules.AdaptColumns(edit);
        ColumnEditor.RecreateGenerated(edit);
        IndexEditor.Apply(edit);
        ConstraintEditor.Apply(edit);
        var partitions = new PartitionPlanner(edit).Plan();
        if (dialect.IsTiDb) TiDbRules.Check(edit, partitions);
        var lenient = OldRows.Judge(edit);

        var steps = dialect.IsTiDb ? new ClauseByClause(edit).Write(partitions) : new WholeAlter(edit, lenient).Write(partitions);
        return new([.. partitions.Emptying, .. edit.Refills(), .. steps,
            .. partitions.Reshaping], [.. edit.Notices.Distinct()], [.. edit.Doubts]);
    }
}
