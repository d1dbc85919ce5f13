namespace BinlogBus.Sink.Sql;

/// <summary>A row, or any row of its table, cannot be written faithfully.</summary>
internal class RowRefusedException(string cause, string remedy) : Exception(cause)
{
    public string Remedy { get; } = remedy;
}

internal sealed class RowMissingException()
    : RowRefusedException("the row is missing from the target", "Find out what else writes to the target, and put the row back");
