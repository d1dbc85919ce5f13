using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>A table after an edit. The origins are the old names of its columns and indexes, or "" for new ones.</summary>
internal sealed record EditedTable(Table Table, IReadOnlyList<string> ColumnOrigins, IReadOnlyList<string> IndexOrigins);

/// <summary>Applies CREATE TABLE and ALTER TABLE to a definition, and gives the result in normal form.</summary>
internal static class TableBuilder
{
    /// <summary>The most columns, and the most clauses of any other sort: no server takes more columns.</summary>
    private const int MaxClauses = 4096;

    /// <summary>Servers take 64 or 128 indexes, and each foreign key brings one that may turn out to be spare.</summary>
    private const int MaxIndexes = 1024;

    public static Table Create(TableEdit edit, Surroundings around) =>
        Build(new([]), edit, around, around.DatabaseCollation).Table;

    public static EditedTable Alter(Table before, TableEdit edit, Surroundings around) =>
        Build(before, edit, around, () => before.Collation);

    private static EditedTable Build(Table before, TableEdit edit, Surroundings around, Func<string> inherited)
    {
        RefuseExcess(edit);
        var convertTo = edit.ConvertTo is null ? null : Collation(edit.ConvertTo, inherited, around);
        var collation = edit.Charset.IsEmpty && convertTo is not null ? convertTo : Collation(edit.Charset, inherited, around);
        var columns = new ColumnMap(new ColumnRules(before, edit, around, collation, convertTo).Apply());
        var table = before with
        {
            Charset = Charsets.CharsetOf(collation),
            Collation = collation,
            Comment = edit.Comment ?? before.Comment,
            Engine = edit.Engine ?? before.Engine,
            SystemVersioned = edit.SystemVersioned ?? before.SystemVersioned,
            IsSequence = edit.IsSequence ?? before.IsSequence,
            Period = PeriodAfter(before, edit, columns),
            Partitioning = PartitionRules.Apply(before.Partitioning, edit.Partitions, columns),
        };

        var constraints = new ConstraintRules(before, edit, around, columns);
        var indexes = new IndexRules(before, edit, around, columns, table).Apply(constraints);
        table = table with { Indexes = [.. indexes.Select(slot => slot.Index)] };

        var required = (table.PrimaryKey?.Parts ?? []).Select(part => part.Column).ToHashSet();
        required.UnionWith([table.Period?.StartColumn, table.Period?.EndColumn]);
        var finished = columns.Slots.Select(slot => Respelled(slot, columns))
            .Select(column => required.Contains(column.Name) ? NotNull(column, around.Context) : column);
        table = table with { Columns = [.. finished] };
        table = table with { ForeignKeys = constraints.ForeignKeys(table), Checks = constraints.Checks() };
        return new(table, [.. columns.Slots.Select(slot => slot.Origin?.Name ?? "")], [.. indexes.Select(slot => slot.Origin)]);
    }

    private static void RefuseExcess(TableEdit edit)
    {
        int[] counts =
        [
            edit.Columns.Count, edit.Tweaks.Count, edit.Drops.Count, edit.Checks.Count, edit.CheckEnforcement.Count,
            edit.RenamedIndexes.Count, edit.IndexVisibility.Count,
        ];
        if (counts.Max() > MaxClauses || edit.Indexes.Count > MaxIndexes)
        {
            throw new DdlException(
                $"The statement has more than {MaxClauses} clauses of one sort, or more than {MaxIndexes} keys.");
        }
    }

    private static string Collation(CharsetSpec spec, Func<string> inherited, Surroundings around) =>
        Collations.Resolve(spec, spec.Charset == CharsetSpec.Default ? around.DatabaseCollation : inherited, around.Context);

    private static ApplicationPeriod? PeriodAfter(Table before, TableEdit edit, ColumnMap columns)
    {
        if (before.Period is { } kept && !edit.DropsPeriod)
        {
            return new(kept.Name, Follow(kept.StartColumn), Follow(kept.EndColumn));
        }

        return edit.Period is { } added ? new(added.Name, columns[added.StartColumn].Name, columns[added.EndColumn].Name) : null;

        string Follow(string name) => columns.Successor(name)?.Column.Name ?? throw Names.Missing("column", name);
    }

    private static Column Respelled(ColumnSlot slot, ColumnMap columns)
    {
        var column = slot.Column;
        Func<string, string> respell = slot.Spec is null ? columns.Follow : columns.Spell;
        if (column.Generated is { } generated)
        {
            column = column with { Generated = generated with { Expression = respell(generated.Expression) } };
        }

        if (column.Default is { Kind: DefaultKind.Expression } value)
        {
            column = column with { Default = value with { Text = respell(value.Text) } };
        }

        return column;
    }

    private static Column NotNull(Column column, StatementContext context)
    {
        var startsAtZero = column is { Type.Kind: TypeKind.Timestamp, Nullable: true, Default: null }
            && context.IsMariaDb && !context.HasExplicitTimestamps;
        return column with
        {
            Nullable = false,
            Default = startsAtZero ? Defaults.Of(Expr.Number("0"), column, context) : column.Default,
        };
    }
}
