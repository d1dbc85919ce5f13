using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Checks;

/// <summary>Something that a check found.</summary>
/// <param name="Item">Its name in <c>ignore-checking-items</c>, or <see cref="Connection"/>.</param>
/// <param name="Source">The source's id; empty for the target or the task as a whole.</param>
/// <param name="Message">What is wrong.</param>
/// <param name="Remedy">What to do about it; empty if the message says so itself.</param>
internal sealed record CheckFinding(string Item, string Source, string Message, string Remedy)
{
    public const string Connection = "connection";

    public override string ToString() => $"{(Source.Length > 0 ? $"{Source}: " : "")}{Message} {Remedy}".TrimEnd() + $" [{Item}]";
}

/// <summary>A target table and the tables that go into it, each as <c>SOURCE/SCHEMA.TABLE</c>.</summary>
internal sealed record TableMerge(TableName Target, IReadOnlyList<string> Shards);

/// <summary>The outcome of <c>check-task</c>.</summary>
/// <param name="Errors">What makes replication impossible.</param>
/// <param name="Warnings">What the operator should know. These do not stop a task.</param>
/// <param name="Tables">Every target table, merged or not, in order of name.</param>
internal sealed record CheckReport(
    IReadOnlyList<CheckFinding> Errors, IReadOnlyList<CheckFinding> Warnings, IReadOnlyList<TableMerge> Tables)
{
    public bool Passed => Errors.Count == 0;
}
