using System.Runtime.ExceptionServices;
using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;
using BinlogBus.MySql;
using BinlogBus.Schema;
using MySqlConnector;

namespace BinlogBus.Coordinator.Execution;

/// <summary>What <c>saveProgress</c> threw. It hides the cause from the retries, which are only for the plan's own errors.</summary>
internal sealed class ProgressNotSavedException(Exception cause) : Exception(cause.Message)
{
    public ExceptionDispatchInfo Cause { get; } = ExceptionDispatchInfo.Capture(cause);
}

/// <summary>
/// Runs the steps of one plan. Progress is saved before each step, with a fingerprint of the table. After a crash or a lost
/// connection the step is first awaited, and sent again only if the table still has that fingerprint.
/// </summary>
internal sealed partial class PlanRun(
    TargetPlan plan, PlanProgress progress, Func<PlanProgress, CancellationToken, Task> saveProgress)
{
    private const int TableExists = 1050;
    private const string Unread = "-";

    private readonly TargetLocks _locks = new(plan);

    public TargetRefusal? Refusal { get; private set; }

    /// <summary>It may rewrite or scan a table.</summary>
    public bool IsSlow =>
        plan.Steps.Any(step => step.Kind == StepKind.User || (step.Database is null && !plan.Target.IsDatabase));

    private string Tag => $"/* binlogbus:{plan.Id}:{progress.Step} */";

    /// <summary>Gives false if another session is in the way, and true once the plan is done or refused.</summary>
    public async Task<bool> TryFinishAsync(TargetSession session, CancellationToken cancellation)
    {
        if (progress.Step >= plan.Steps.Count) return true;
        if (!await _locks.TryTakeAsync(session, cancellation)) return false;
        var busy = progress.Fingerprint is not null && await IsStillRunningAsync(session, cancellation);
        while (!busy && Refusal is null && progress.Step < plan.Steps.Count)
            await StepAsync(session, plan.Steps[progress.Step], cancellation);
        await _locks.ReleaseAsync(session, cancellation);
        return !busy;
    }

    // A TiDB job outlives its session and that session's locks.
    private async Task<bool> IsStillRunningAsync(TargetSession session, CancellationToken cancellation)
    {
        var sessions = $"SELECT 1 FROM information_schema.processlist WHERE id <> CONNECTION_ID() AND INSTR(info, '{Tag}') = 1";
        var jobs = "SELECT 1 FROM information_schema.ddl_jobs WHERE state NOT IN ('synced', 'cancelled', 'rollback done')"
            + $" AND INSTR(query, '{Tag}') > 0 LIMIT 1";
        return (await session.QueryAsync(sessions, cancellation)).Count > 0
            || (session.Server.Flavor == SqlFlavor.TiDb && (await session.QueryAsync(jobs, cancellation)).Count > 0);
    }

    private async Task StepAsync(TargetSession session, PlanStep step, CancellationToken cancellation)
    {
        try
        {
            var fingerprint = await FingerprintAsync(session, step, cancellation);
            if (progress.Fingerprint is null || progress.Fingerprint == fingerprint)
            {
                if (progress.Fingerprint is not null && step.Kind == StepKind.User && !Definition().IsMatch(step.Sql))
                {
                    await RefuseAsync(Refusals.OutcomeUnknown(step), cancellation);
                    return;
                }

                await SaveAsync(new(progress.Step, fingerprint), cancellation);
                await SendAsync(session, step, cancellation);
            }

            progress = new(progress.Step + 1, null);
        }
        catch (MySqlException error) when (ServerErrors.CodeOf(error) != 0 && !ServerErrors.IsTransient(error))
        {
            await RefuseAsync(Refusals.Of(error, plan.Target, step.Sql), cancellation);
        }
    }

    // The step is known not to have run. Without a fingerprint, mending the table by hand is not mistaken for it.
    private async Task RefuseAsync(TargetRefusal refusal, CancellationToken cancellation)
    {
        await SaveAsync(progress with { Fingerprint = null }, cancellation);
        Refusal = refusal with { Progress = progress };
    }

    private async Task SaveAsync(PlanProgress next, CancellationToken cancellation)
    {
        try
        {
            await saveProgress(next, cancellation);
            progress = next;
        }
        catch (Exception error)
        {
            throw new ProgressNotSavedException(error);
        }
    }

    private async Task<string> FingerprintAsync(TargetSession session, PlanStep step, CancellationToken cancellation)
    {
        if (step.Kind is not (StepKind.Definition or StepKind.User) || plan.Target.IsDatabase) return Unread;
        var definition = Encoding.Latin1.GetString((await session.ShowAsync(plan.Target, cancellation))?.Definition ?? []);
        return Convert.ToHexStringLower(SHA256.HashData(Encoding.Latin1.GetBytes(Counters().Replace(definition, ""))), 0, 16);
    }

    private async Task SendAsync(TargetSession session, PlanStep step, CancellationToken cancellation)
    {
        if (step.Kind == StepKind.DropEmptyDatabase && !await IsEmptyDatabaseAsync(session, cancellation)) return;

        // A user's own SET holds for the statements after it.
        if (!session.Spoiled) await session.AssumeAsync(plan.Session, step.Lenient, cancellation);
        if (step.Kind == StepKind.Create)
        {
            await CreateAsync(session, step, cancellation);
            return;
        }

        if (step.Database is { } database) await EnterAsync(session, database, cancellation);
        session.Spoiled |= step.Kind == StepKind.User;
        await session.ExecuteAsync($"{Tag} {step.Sql}", cancellation);
    }

    private async Task CreateAsync(TargetSession session, PlanStep step, CancellationToken cancellation)
    {
        try
        {
            await session.ExecuteAsync($"{Tag} {step.Sql}", cancellation);
        }
        catch (MySqlException error) when (error.Number == ServerErrors.UnknownDatabase)
        {
            await EnterAsync(session, plan.Target.Schema, cancellation);
            await session.ExecuteAsync($"{Tag} {step.Sql}", cancellation);
        }
        catch (MySqlException error) when (error.Number == TableExists)
        {
            if (await session.ShowAsync(plan.Target, cancellation) is not { } shown
                || shown.IsNamesakeOf(plan.Target, session.Server))
                throw;
        }
    }

    // CREATE DATABASE IF NOT EXISTS alone would wait for every slow ALTER in a database that exists.
    private static async Task EnterAsync(TargetSession session, string database, CancellationToken cancellation)
    {
        var name = SqlText.Identifier(database);
        try
        {
            await session.ExecuteAsync($"USE {name}", cancellation);
        }
        catch (MySqlException error) when (error.Number == ServerErrors.UnknownDatabase)
        {
            await session.ExecuteAsync($"CREATE DATABASE IF NOT EXISTS {name}", cancellation);
            await session.ExecuteAsync($"USE {name}", cancellation);
        }
    }

    private async Task<bool> IsEmptyDatabaseAsync(TargetSession session, CancellationToken cancellation)
    {
        var name = SqlText.Literal(plan.Target.Schema);
        var programs = $"SELECT 1 FROM information_schema.routines WHERE routine_schema = {name}"
            + $" UNION ALL SELECT 1 FROM information_schema.events WHERE event_schema = {name}";
        try
        {
            return (await session.QueryAsync($"SHOW TABLES FROM {plan.Target.Quoted}", cancellation)).Count == 0
                && (session.Server.Flavor == SqlFlavor.TiDb || (await session.QueryAsync(programs, cancellation)).Count == 0);
        }
        catch (MySqlException error) when (error.Number == ServerErrors.UnknownDatabase)
        {
            return false;
        }
    }

    // Rows that flow meanwhile move these.
    [GeneratedRegex(@" AUTO_INCREMENT=[0-9]+| /\*T!\[auto_rand_base\] AUTO_RANDOM_BASE=[0-9]+ \*/")]
    private static partial Regex Counters();

    // Such a statement either shows in the fingerprint, or does no harm when it is sent again.
    [GeneratedRegex(@"\A\s*(?:ALTER|CREATE|DROP|TRUNCATE|SET)\b", RegexOptions.IgnoreCase)]
    private static partial Regex Definition();
}
