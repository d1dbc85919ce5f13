using BinlogBus.Coordinator.Execution;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Schema;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>Runs groups' jobs on the target, each on its own, and tells each group how it went.</summary>
/// <param name="task">The task's name.</param>
/// <param name="executor">Plans and runs them.</param>
/// <param name="outages">Hears of errors that no table is to blame for.</param>
/// <param name="tell">Gives a group an input, and completes once the outcome is stored.</param>
/// <param name="log">Hears of unexpected errors.</param>
internal sealed class JobRunner(string task, ITargetExecutor executor, Outages outages, Func<string, GroupInput, Task> tell,
    ILogger log)
{
    // For each database: its own latest job, and the jobs since then that put a table into it. Only Start uses this.
    private readonly Dictionary<string, (Task Own, List<Task> Entering)> _databases = new(StringComparer.OrdinalIgnoreCase);
    private readonly HashSet<Task> _running = [];
    private int _pruneAt = 64;

    /// <summary>One caller at a time.</summary>
    public void Start(string key, Group group, CancellationToken cancellation)
    {
        // A database is not found empty and dropped while a table is on its way into it.
        var work = group.Work!;
        var enters = work.Jobs is [{ Change: TargetChange.EnsureTable }, ..];
        var (own, entering) = _databases.GetValueOrDefault(group.Target.Schema, (Task.CompletedTask, []));
        var turn = group.Target.IsDatabase ? Task.WhenAll([own, .. entering]) : enters ? own : Task.CompletedTask;
        var run = Task.Run(() => RunAsync(key, group.Target, work, turn, cancellation), CancellationToken.None);
        if (enters) entering.Add(run);
        if (enters || group.Target.IsDatabase) _databases[group.Target.Schema] = enters ? (own, entering) : (run, []);

        _running.Add(run);
        if (_running.Count >= _pruneAt) Prune();
    }

    /// <summary>After cancellation, completes once no job is left.</summary>
    public async Task DrainAsync() => await Task.WhenAll(_running).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private void Prune()
    {
        _running.RemoveWhere(run => run.IsCompleted);
        _pruneAt = Math.Max(64, 2 * _running.Count);
        foreach (var (name, (own, entering)) in _databases)
        {
            entering.RemoveAll(run => run.IsCompleted);
            if (own.IsCompleted && entering.Count == 0) _databases.Remove(name);
        }
    }

    private async Task RunAsync(string key, TableName target, Work work, Task turn, CancellationToken cancellation)
    {
        await turn.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        var (plan, progress) = (work.Plan, work.Progress);
        GroupInput outcome;
        try
        {
            outcome = await outages.PersistAsync(AttemptAsync, cancellation);
        }
        catch (Exception error) when (!cancellation.IsCancellationRequested)
        {
            log.Faulted(task, target, error);
            var refusal = new TargetRefusal($"The change could not be planned or run: {error.Message}",
                "Look at the target and at the coordinator's log.");
            outcome = new GroupInput.Refused(refusal with { Progress = progress }, plan);
        }

        await tell(key, outcome);

        async Task<GroupInput> AttemptAsync()
        {
            if (work.Jobs is [var job, ..])
            {
                if (plan is null)
                {
                    (plan, var unplannable) = await executor.PlanAsync(job.Target, job.Change, cancellation);
                    if (plan is null) return new GroupInput.Refused(unplannable!);
                }

                if (await executor.RunAsync(plan, progress ?? PlanProgress.Start, SaveAsync, cancellation) is { } refused)
                    return new GroupInput.Refused(refused, plan);
                progress = new(plan.Steps.Count, null);
            }

            var table = work is { Inspects: true, Jobs.Count: <= 1 } && !target.IsDatabase
                ? await executor.ReadTableAsync(target, cancellation)
                : null;
            return new GroupInput.Finished(plan, table?.Columns.Select(column => column.Name).ToList());
        }

        async Task SaveAsync(PlanProgress next, CancellationToken _)
        {
            await tell(key, new GroupInput.Progressed(plan!, next));
            progress = next;
        }
    }
}
