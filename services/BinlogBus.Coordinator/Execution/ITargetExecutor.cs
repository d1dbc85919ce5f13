using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Execution;

/// <summary>
/// Plans and runs DDL on one task's target. Any number of calls may be under way. Transient errors are retried until the call
/// is cancelled; an error that no table is to blame for, such as a wrong password, is thrown.
/// </summary>
internal interface ITargetExecutor
{
    Task<TargetDialect> GetDialectAsync(CancellationToken cancellation);

    /// <summary>The table as the target has it, or null if there is none.</summary>
    Task<Table?> ReadTableAsync(TableName table, CancellationToken cancellation);

    /// <summary>Only reads. Store the plan before running it, and after a crash run that plan rather than a new one.</summary>
    Task<PlanResult> PlanAsync(TableName target, TargetChange change, CancellationToken cancellation);

    /// <summary>Runs the steps that are left. Gives null once all are done.</summary>
    /// <param name="plan">The stored plan.</param>
    /// <param name="progress">What was last saved, or <see cref="PlanProgress.Start"/>.</param>
    /// <param name="saveProgress">
    /// Called just before each step, under a lock on the target name. It must store durably, and throw if this coordinator has
    /// been replaced. What it throws comes out of this call.
    /// </param>
    /// <param name="cancellation">A statement that was already sent may still finish.</param>
    Task<TargetRefusal?> RunAsync(
        TargetPlan plan,
        PlanProgress progress,
        Func<PlanProgress, CancellationToken, Task> saveProgress,
        CancellationToken cancellation);
}
