namespace BinlogBus.Schema.Parsing;

/// <summary>A statement as it was written, with its names resolved against the session's database.</summary>
internal abstract record Statement
{
    public virtual StatementKind Kind => StatementKind.Ddl;

    public virtual IEnumerable<Touch> Touches => [];

    /// <summary>The text with its passwords masked.</summary>
    public string Text { get; init; } = "";
}

internal sealed record Harmless : Statement
{
    public override StatementKind Kind => StatementKind.Other;
}

/// <summary>It rebuilds InnoDB tables, which changes a definition only as <see cref="Tracking.Defaults.CarriedOver"/> does.</summary>
internal sealed record OptimizeTables(IReadOnlyList<TableName> Names) : Statement
{
    public override StatementKind Kind => StatementKind.Other;
}

/// <summary>DDL on something other than a table. <paramref name="Concerns"/> is its table or database, if it has one.</summary>
internal sealed record LeftOut(string What, TableName? Concerns) : Statement
{
    public override StatementKind Kind => StatementKind.Notice;
}

/// <summary>No tables means that they cannot be told.</summary>
internal sealed record Write(IReadOnlyList<TableName> Tables) : Statement
{
    public override StatementKind Kind => StatementKind.Dml;

    public override IEnumerable<Touch> Touches => Tables.Select(table => new Touch(table, TouchKind.Written));
}

internal sealed record Unreadable(string Reason, IReadOnlyList<Touch> Known) : Statement
{
    public override StatementKind Kind => StatementKind.Unreadable;

    public override IEnumerable<Touch> Touches => Known;
}

/// <summary>With neither <see cref="Edit"/> nor <see cref="Like"/>, it is filled by a query.</summary>
internal sealed record CreateTable(TableName Name, bool Temporary, bool IfNotExists, bool OrReplace) : Statement
{
    public TableEdit? Edit { get; init; }

    public TableName? Like { get; init; }

    public bool HasQuery => Edit is null && Like is null;

    public override StatementKind Kind => Temporary ? StatementKind.Other : HasQuery ? StatementKind.Dml : StatementKind.Ddl;

    public override IEnumerable<Touch> Touches =>
        Temporary ? [] : [new(Name, TouchKind.Created) { Conditional = IfNotExists || OrReplace }];
}

internal sealed record AlterTable(TableName Name, bool IfExists, TableEdit Edit) : Statement
{
    public override IEnumerable<Touch> Touches
    {
        get
        {
            if (!Edit.OnlyRenames) yield return new(Name, TouchKind.Altered) { Conditional = IfExists };
            if (Edit.NewName is { } renamed && renamed != Name)
            {
                yield return new(Name, TouchKind.Renamed) { NewName = renamed, Conditional = IfExists };
            }

            if (Edit.OtherTable is { } other) yield return other;
        }
    }
}

internal sealed record RenameTables(IReadOnlyList<(TableName From, TableName To)> Pairs, bool IfExists) : Statement
{
    public override IEnumerable<Touch> Touches =>
        Pairs.Select(pair => new Touch(pair.From, TouchKind.Renamed) { NewName = pair.To, Conditional = IfExists });
}

internal sealed record DropTables(IReadOnlyList<TableName> Names, bool Temporary, bool IfExists) : Statement
{
    public override StatementKind Kind => Temporary ? StatementKind.Other : StatementKind.Ddl;

    public override IEnumerable<Touch> Touches =>
        Temporary ? [] : Names.Select(name => new Touch(name, TouchKind.Dropped) { Conditional = IfExists });
}

internal sealed record TruncateTable(TableName Name) : Statement
{
    public override IEnumerable<Touch> Touches => [new(Name, TouchKind.Truncated)];
}

internal sealed record CreateDatabase(string Name, bool IfNotExists, bool OrReplace, CharsetSpec Charset) : Statement
{
    public override IEnumerable<Touch> Touches
    {
        get
        {
            if (OrReplace) yield return new(TableName.Database(Name), TouchKind.Dropped) { Conditional = true };
            yield return new(TableName.Database(Name), TouchKind.Created) { Conditional = IfNotExists };
        }
    }
}

internal sealed record AlterDatabase(string Name, CharsetSpec Charset) : Statement
{
    public override IEnumerable<Touch> Touches => [new(TableName.Database(Name), TouchKind.Altered)];
}

internal sealed record DropDatabase(string Name, bool IfExists) : Statement
{
    public override IEnumerable<Touch> Touches => [new(TableName.Database(Name), TouchKind.Dropped) { Conditional = IfExists }];
}
