namespace BinlogBus.Schema.Dialects;

/// <summary>What TiDB cannot do to a table. It is found out before the first step, so that no table is left half changed.</summary>
internal static class TiDbRules
{
    /// <summary>The column takes a MODIFY, which TiDB refuses while a generated column or an index's expression uses it.</summary>
    public static bool NeedsModify(ColumnEdit column) => column.Moved || (column.Redefined && !ChangesOnlyDefault(column));

    public static bool ChangesOnlyDefault(ColumnEdit column) =>
        column is { Old: { } old, New.Default: not { Kind: DefaultKind.Now or DefaultKind.Expression } }
        && old with { Name = column.New.Name, Default = column.New.Default } == column.New;

    public static bool IndexIsInTheWay(TableIndex index, ColumnEdit column)
    {
        var (from, to) = (column.Old!.Type, column.New.Type);
        return (from.Collation is not null && to.Collation is not null && Rules(from.Collation) != Rules(to.Collation))
            || (index.Kind == IndexKind.Primary && TypeRules.RewritesOnTiDb(from, to));
    }

    /// <summary>Leaves out the parts of a change that TiDB refuses and that no row depends on.</summary>
    public static void AdaptColumns(TableEdit edit)
    {
        foreach (var column in edit.Columns)
        {
            if (column.Old is not { } old) continue;
            var wanted = column.New;
            if (wanted.AutoIncrement && !old.AutoIncrement)
            {
                column.New = column.New with { AutoIncrement = false };
                edit.Notices.Add(
                    $"Column {wanted.Name} on TiDB: it cannot become AUTO_INCREMENT, and takes the source's numbers.");
            }

            if (old.Type.Charset == "utf8mb4" && wanted.Type is { Charset: "utf8mb3", Collation: { } collation })
            {
                column.New = column.New with { Type = wanted.Type with { Charset = "utf8mb4", Collation = $"utf8mb4{Rules(collation)}" } };
                edit.Notices.Add($"Column {wanted.Name} on TiDB: it stays in utf8mb4.");
            }

            if (column.New != wanted) column.Redefined = column.New != old with { Name = wanted.Name };
        }
    }

    public static void Check(TableEdit edit, PartitionPlan partitions)
    {
        if (edit.DroppedIndexes.Exists(index => index is { Kind: IndexKind.Primary, Clustered: true }))
        {
            throw Refused(edit, "drop or change a clustered primary key, nor the type or the collation of its columns");
        }

        var partitioning = partitions.Replaces ? null : edit.Actual.Partitioning;
        foreach (var column in edit.Columns)
        {
            var name = column.New.Name;
            if (column.Old is not { } old)
            {
                if (column.New.AutoIncrement) throw Refused(edit, $"add column {name} with AUTO_INCREMENT");
                if (column.New.Generated is not null && edit.AddedIndexes.Exists(index =>
                    index.Kind == IndexKind.Primary && Names.ColumnsOf(index).Contains(name, Names.Comparer)))
                {
                    throw Refused(edit, $"add generated column {name} to the primary key");
                }

                continue;
            }

            if (old.Generated is not null && column.New.Generated is null)
                throw Refused(edit, $"turn generated column {name} into a plain one");
            if (partitioning is null) continue;
            if (TypeRules.RewritesOnTiDb(old.Type, column.New.Type))
            {
                throw Refused(
                    edit, $"change column {name} from {old.Type.ToLayoutSql()} to {column.New.Type.ToLayoutSql()} in a partitioned table");
            }

            if (column.Renamed && Expressions.Uses(partitioning.Method, old.Name))
                throw Refused(edit, $"rename partitioning column {old.Name}");
        }
    }

    private static string Rules(string collation) => collation[Charsets.CharsetOf(collation).Length..];

    private static RefusedChangeException Refused(TableEdit edit, string what) => new(
        $"TiDB cannot {what}, as the change to {edit.Name} asks.",
        $"{RefusedChangeException.Recreate} If the table takes the source's rows as it is, `binlog skip` goes on without the change.");
}
