using BinlogBus.Contracts.V1;

namespace BinlogBus.Schema;

/// <summary>What a statement means to those who replicate the tracked tables.</summary>
public abstract record StatementOutcome
{
    private StatementOutcome()
    {
    }

    /// <summary>No tracked table is any different.</summary>
    public sealed record Nothing : StatementOutcome;

    public sealed record Changed(SchemaChange Change) : StatementOutcome;

    /// <summary>Something that is left out on purpose. The message never quotes the statement.</summary>
    /// <param name="Message">What was left out.</param>
    /// <param name="Tables">A sequence, a trigger's table, the database of a view, routine or event, or none.</param>
    public sealed record Notice(string Message, IReadOnlyList<TableName> Tables) : StatementOutcome;

    /// <summary>Statement-format DML, with the tracked tables that it may write. None means that they cannot be told.</summary>
    public sealed record Writes(IReadOnlyList<TableName> Tables) : StatementOutcome;

    /// <summary>
    /// DDL that cannot be followed. The tables' definitions are now unknown. None means that they cannot be told.
    /// </summary>
    public sealed record Fault(string Message, string Remedy, IReadOnlyList<TableName> Tables) : StatementOutcome;
}
