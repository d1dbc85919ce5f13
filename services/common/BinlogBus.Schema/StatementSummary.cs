namespace BinlogBus.Schema;

public enum StatementKind
{
    /// <summary>Touches no table's definition or rows: FLUSH, COMMIT, ANALYZE, DDL that says TEMPORARY.</summary>
    Other,

    /// <summary>DDL on tables, indexes or databases.</summary>
    Ddl,

    /// <summary>DDL on a trigger, view, routine, event or account.</summary>
    Notice,

    Dml,

    /// <summary>Could not be read. The touches are those that could be told.</summary>
    Unreadable,
}

public enum TouchKind { Created, Altered, Renamed, Truncated, Dropped, Written }

/// <summary>What a statement does to a table or a database.</summary>
public sealed record Touch(TableName Name, TouchKind Kind)
{
    /// <summary>The name that it is renamed to.</summary>
    public TableName? NewName { get; init; }

    /// <summary>
    /// The statement says IF [NOT] EXISTS or OR REPLACE, so it does not show whether the name was taken before.
    /// </summary>
    public bool Conditional { get; init; }
}

/// <summary>The names that a statement touches, in the order in which it does.</summary>
public sealed record StatementSummary(StatementKind Kind, IReadOnlyList<Touch> Touches);
