using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Execution;

/// <summary>The statements that carry out a <see cref="TargetChange"/>. It is stored as JSON.</summary>
/// <param name="Id">Random. Each statement carries it, so that one still running on the target can be found.</param>
/// <param name="Target">The table or database that changes.</param>
/// <param name="Steps">None, if the target is already as it should be.</param>
internal sealed record TargetPlan(string Id, TableName Target, ValueList<PlanStep> Steps)
{
    /// <summary>What was mapped or left out, for the task's status.</summary>
    public ValueList<string> Notices { get; init; } = [];

    /// <summary>For <see cref="TargetChange.EnsureTable"/>: where the table comes from.</summary>
    public TableOrigin Origin { get; init; }

    /// <summary>The steps cannot give the old rows the source's values, so every shard must be copied again.</summary>
    public bool NeedsCopy { get; init; }

    /// <summary>The time and zone that the steps run under.</summary>
    public StatementSession? Session { get; init; }
}

internal enum TableOrigin { None, Created, Existing, Adopted }

internal sealed record PlanStep(string Sql)
{
    public StepKind Kind { get; init; }

    /// <summary>The source cut or rounded values without an error, so the target must as well.</summary>
    public bool Lenient { get; init; }

    /// <summary>The database that the step puts a table into. It is created if it is missing.</summary>
    public string? Database { get; init; }
}

internal enum StepKind
{
    /// <summary>It changes what SHOW CREATE TABLE prints, which tells after a crash whether it ran.</summary>
    Definition,

    /// <summary>Running it again before the next step changes nothing.</summary>
    Repeatable,

    /// <summary>Creates the target table. That it exists already is no error.</summary>
    Create,

    /// <summary>Runs only while the database holds nothing.</summary>
    DropEmptyDatabase,

    /// <summary>Written by a user.</summary>
    User,
}

/// <summary>How far a plan has come. A new plan starts at <see cref="Start"/>.</summary>
/// <param name="Step">The steps before this one are done.</param>
/// <param name="Fingerprint">The table just before that step was sent, or null if it has not been sent.</param>
internal sealed record PlanProgress(int Step, string? Fingerprint)
{
    public static PlanProgress Start { get; } = new(0, null);
}

/// <summary>Exactly one of the two is set.</summary>
internal sealed record PlanResult(TargetPlan? Plan, TargetRefusal? Refusal);

/// <summary>Why the target cannot take a change, and how to go on.</summary>
internal sealed record TargetRefusal(string Message, string Remedy)
{
    /// <summary>The statement that the server refused, if it got that far.</summary>
    public string? Statement { get; init; }

    public int? ErrorCode { get; init; }

    /// <summary>
    /// Where to run the same plan from, to try again. If its step is not 0 the table is half changed, and a new plan for the
    /// same change could repeat a rename. Null if planning was refused.
    /// </summary>
    public PlanProgress? Progress { get; init; }
}
