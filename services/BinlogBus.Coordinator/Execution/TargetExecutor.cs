using BinlogBus.MySql;
using BinlogBus.Schema;
using Microsoft.Extensions.Logging;
using MySqlConnector;
using Polly;

namespace BinlogBus.Coordinator.Execution;

/// <inheritdoc cref="ITargetExecutor"/>
/// <param name="endpoint">The target.</param>
/// <param name="sessionStatements">The task's own SET statements. The settings that DDL depends on override them.</param>
/// <param name="logger">Hears of each plan that runs, and of each error that is retried.</param>
/// <param name="dialect">What to plan for. If null, the server is asked.</param>
internal sealed partial class TargetExecutor(
    ServerEndpoint endpoint,
    IEnumerable<string> sessionStatements,
    ILogger logger,
    TargetDialect? dialect = null) : ITargetExecutor, IAsyncDisposable
{
    private static readonly TimeSpan BusyDelay = TimeSpan.FromSeconds(1);

    private readonly SessionPool _sessions = new(endpoint, sessionStatements);
    private readonly ResiliencePipeline _retries = Retries.Reporting(
        error => LogRetry(logger, ServerErrors.Explain(error, endpoint)));
    private TargetDialect? _dialect = dialect;

    public async Task<TargetDialect> GetDialectAsync(CancellationToken cancellation) =>
        _dialect ?? await UseAsync(slow: false, session => DialectAsync(session, cancellation), cancellation);

    public Task<Table?> ReadTableAsync(TableName table, CancellationToken cancellation) => UseAsync(
        slow: false,
        async session => await session.ShowAsync(table, cancellation) is { } shown && !shown.IsNamesakeOf(table, session.Server)
            ? Ddl.ParseCreateTable(shown.Definition, session.Server, table.Schema)
            : null,
        cancellation);

    public Task<PlanResult> PlanAsync(TableName target, TargetChange change, CancellationToken cancellation) =>
        UseAsync(
            slow: change is TargetChange.AlterTable, session => PlanAsync(session, target, change, cancellation), cancellation);

    public async Task<TargetRefusal?> RunAsync(
        TargetPlan plan,
        PlanProgress progress,
        Func<PlanProgress, CancellationToken, Task> saveProgress,
        CancellationToken cancellation)
    {
        if (progress.Step >= plan.Steps.Count) return null;
        var run = new PlanRun(plan, progress, saveProgress);
        var level = plan.Origin == TableOrigin.Created ? LogLevel.Debug : LogLevel.Information;
        foreach (var step in plan.Steps.Skip(progress.Step)) LogStep(logger, level, plan.Target, step.Sql);
        try
        {
            while (!await UseAsync(run.IsSlow, session => run.TryFinishAsync(session, cancellation), cancellation))
            {
                await Task.Delay(BusyDelay, cancellation);
            }
        }
        catch (ProgressNotSavedException error)
        {
            error.Cause.Throw();
        }

        return run.Refusal;
    }

    public ValueTask DisposeAsync() => _sessions.DisposeAsync();

    private async Task<PlanResult> PlanAsync(
        TargetSession session, TableName target, TargetChange change, CancellationToken cancellation)
    {
        var planner = new ChangePlanner(session, await DialectAsync(session, cancellation), target, cancellation);
        try
        {
            return new(await planner.PlanAsync(change), null);
        }
        catch (RefusedChangeException refused)
        {
            return new(null, new(refused.Message, refused.Remedy));
        }
        catch (DdlException error)
        {
            return new(null, new(
                $"The target's definition of {target} cannot be read: {error.Message}", RefusedChangeException.ReplaceOrSkip));
        }
        catch (MySqlException error) when (ServerErrors.CodeOf(error) != 0 && !ServerErrors.IsTransient(error))
        {
            return new(null, Refusals.Of(error, target, null));
        }
    }

    private async Task<TargetDialect> DialectAsync(TargetSession session, CancellationToken cancellation) =>
        _dialect ??= new TargetDialect(
            session.Server,
            (await session.QueryAsync(TargetDialect.CollationsQuery(session.Server), cancellation)).Select(row => row[0])
                .OfType<string>());

    private async Task<T> UseAsync<T>(bool slow, Func<TargetSession, Task<T>> work, CancellationToken cancellation) =>
        await _retries.ExecuteAsync(async token => await _sessions.UseAsync(slow, work, token), cancellation);

    [LoggerMessage(EventId = 3301, Message = "Changing {Target}: {Statement}")]
    private static partial void LogStep(ILogger logger, LogLevel level, TableName target, string statement);

    [LoggerMessage(3302, LogLevel.Warning, "DDL on the target will be tried again: {Cause}")]
    private static partial void LogRetry(ILogger logger, string cause);
}
