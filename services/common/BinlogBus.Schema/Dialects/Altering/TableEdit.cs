namespace BinlogBus.Schema.Dialects;

/// <summary>One column of the table that a plan leaves.</summary>
internal sealed class ColumnEdit(Column? old, Column column)
{
    /// <summary>The column as the target has it now. Null if it is added.</summary>
    public Column? Old { get; set; } = old;

    public Column New { get; set; } = column;

    /// <summary>The source's column before the change. Null if it is new there, or the target's own.</summary>
    public Column? SourceBefore { get; init; }

    public Column? SourceAfter { get; init; }

    /// <summary>MariaDB's check within the column's definition.</summary>
    public string? Check { get; set; }

    public bool Moved { get; set; }

    /// <summary>SQL for what old rows get in an added column, where its definition would not give them that.</summary>
    public string? Fill { get; set; }

    public bool Renamed => Old is not null && Old.Name != New.Name;

    public bool Retyped => Old is not null && Old.Type != New.Type;

    /// <summary>More than the name and the place changes. The servers carry a rename into expressions.</summary>
    public bool Redefined { get; set; }
}

/// <summary>The difference between the table that the target has and the one that it is to have.</summary>
internal sealed class TableEdit
{
    private readonly Dictionary<string, string> _sourceRenames = new(Names.Comparer);

    public TableEdit(TargetDialect dialect, TableName name, Table actual, TableDelta delta)
    {
        (Dialect, Name, Actual, Delta) = (dialect, name, actual, delta);
        var (before, after) = (dialect.Map(delta.Before, delta.StandInsBefore), dialect.Map(delta.After, delta.StandInsAfter));
        (Before, After) = (before.Table, after.Table);
        Notices = [.. after.Notices.Except(before.Notices)];
        Text = new DdlText(dialect, delta.UtcOffset);
        if (after.Obstacles.Except(before.Obstacles).FirstOrDefault() is { } obstacle)
        {
            throw new RefusedChangeException(obstacle, RefusedChangeException.ReplaceOrSkip);
        }

        foreach (var (column, origin) in delta.After.Columns.Zip(delta.ColumnOrigins))
        {
            if (origin.Length > 0) _sourceRenames[origin] = column.Name;
        }
    }

    public TargetDialect Dialect { get; }

    public TableName Name { get; }

    public Table Actual { get; }

    public TableDelta Delta { get; }

    /// <summary>The source's table before the change, mapped to the target.</summary>
    public Table Before { get; }

    public Table After { get; }

    public DdlText Text { get; }

    public List<string> Notices { get; }

    public List<RowDoubt> Doubts { get; } = [];

    /// <summary>In their final order.</summary>
    public List<ColumnEdit> Columns { get; } = [];

    public List<Column> DroppedColumns { get; } = [];

    /// <summary>The new name of each of the target's columns that lives on, even if it is dropped and computed again.</summary>
    public Dictionary<string, string> NewNames { get; } = new(Names.Comparer);

    public List<TableIndex> DroppedIndexes { get; } = [];

    public List<TableIndex> AddedIndexes { get; } = [];

    public List<(TableIndex Old, TableIndex New)> KeptIndexes { get; } = [];

    public List<ForeignKey> DroppedForeignKeys { get; } = [];

    public List<ForeignKey> AddedForeignKeys { get; } = [];

    public List<CheckConstraint> DroppedChecks { get; } = [];

    public List<CheckConstraint> AddedChecks { get; } = [];

    /// <summary>The table's new default collation, or null. Every column names its own, so this changes no value.</summary>
    public string? Collation => After.Collation == Before.Collation || After.Collation == Actual.Collation
        || (Dialect.IsTiDb && After.Charset != Actual.Charset && After.Charset != "utf8mb4") ? null : After.Collation;

    public string? Comment => After.Comment == Before.Comment || After.Comment == Actual.Comment ? null : After.Comment;

    /// <summary>The name after the change of a source column, or null if the source drops it.</summary>
    public string? SourceName(string before) => _sourceRenames.GetValueOrDefault(before);

    public string? TargetName(string actual) => NewNames.GetValueOrDefault(actual);

    public ColumnEdit? Find(string newName) => Columns.Find(column => Names.Same(column.New.Name, newName));

    /// <summary>What becomes of one of the target's columns. Null if it is dropped, even to be added again.</summary>
    public ColumnEdit? Survivor(string actual) => Columns.Find(column => Names.Same(column.Old?.Name, actual));

    public AlterStep Alter(string clauses) => new($"ALTER TABLE {Name.Quoted} {clauses}");

    /// <summary>Replaces each NULL that stands for a default, since a shard may be about to have that column. It runs first.</summary>
    public IEnumerable<AlterStep> Refills()
    {
        var held = Actual.Columns.Where(column => column.OnUpdateNow).Select(column => SqlText.Identifier(column.Name))
            .Select(name => $", {name} = {name}");
        return
            from standIn in Delta.StandInsBefore
            where Before.FindColumn(standIn) is { Default: null } && Survivor(standIn) is { Old.Nullable: true }
            let name = SqlText.Identifier(standIn)
            let value = Text.Default(Delta.Before.FindColumn(standIn)!)
            select new AlterStep($"UPDATE {Name.Quoted} SET {name} = {value}{string.Concat(held)} WHERE {name} IS NULL")
            {
                Repeatable = true,
            };
    }

    /// <summary>Sets the added columns that have a <see cref="ColumnEdit.Fill"/>, without refreshing any ON UPDATE column.</summary>
    public IEnumerable<AlterStep> Fills()
    {
        var held = Columns.Where(column => column.New.OnUpdateNow && column.Fill is null)
            .Select(column => SqlText.Identifier(column.New.Name));
        var filled = Columns.Where(column => column.Fill is not null)
            .Select(column => $"{SqlText.Identifier(column.New.Name)} = {column.Fill}").ToList();
        if (filled.Count == 0) yield break;
        var assignments = string.Join(", ", [.. filled, .. held.Select(name => $"{name} = {name}")]);
        yield return new($"UPDATE {Name.Quoted} SET {assignments}") { Repeatable = true };
    }
}
