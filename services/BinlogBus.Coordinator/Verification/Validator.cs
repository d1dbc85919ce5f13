using System.Collections.Immutable;
using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Api;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Tasks;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Coordinator.Verification;

/// <summary>
/// Compares a task's tables again and again, as its <c>validators</c> ask, and keeps the differences as problems.
/// </summary>
internal sealed partial class Validator(ServiceContext context, TaskSettings task, ILogger log)
{
    private const int RestPerWork = 4;
    private const int RowsNamed = 3;
    private static readonly TimeSpan DefaultInterval = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan ShortestInterval = TimeSpan.FromSeconds(1);

    // A table with a problem is compared sooner, so that the problem does not long outlast its repair.
    private static readonly TimeSpan RecheckEvery = TimeSpan.FromSeconds(30);

    private volatile ImmutableSortedDictionary<string, Problem> _problems =
        ImmutableSortedDictionary.Create<string, Problem>(StringComparer.Ordinal);

    /// <summary>Safe for any thread.</summary>
    public IEnumerable<Problem> Problems => _problems.Values;

    /// <summary>It ends only when it is cancelled: a failure to compare must not disturb replication.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        var wanted = task.Instances.Select(instance => instance.Validator).Where(settings => settings.Mode != ValidatorMode.None)
            .ToList();
        if (wanted.Count == 0) await Task.Delay(Timeout.Infinite, cancellation);
        var interval = TimeSpan.FromTicks(
            Math.Max(wanted.Min(settings => settings.Interval ?? DefaultInterval).Ticks, ShortestInterval.Ticks));
        using var installation = new Installation(context);
        long? passed = null;
        while (true)
        {
            await Task.Delay(interval < RecheckEvery ? interval : RecheckEvery, context.Time, cancellation);
            var isDue = passed is not { } last || context.Time.GetElapsedTime(last) >= interval;
            if (!isDue && _problems.IsEmpty) continue;
            if (context.Config.Tasks.GetValueOrDefault(task.Name) is not { } entry || !IsUnderWay(entry)) continue;
            try
            {
                await using var scope = new Scope(installation, entry);
                var verdicts = await new Verifier(scope).RunAsync(
                    group => isDue || _problems.ContainsKey(group.Target.ToString()) ? MannerOf(group) : null,
                    findsUnknown: false,
                    Take,
                    cancellation);
                _problems = _problems.RemoveRange(_problems.Keys.Except(verdicts.Select(verdict => verdict.Table)));
            }
            catch (Exception error) when (!cancellation.IsCancellationRequested)
            {
                Failed(log, task.Name, error.Message);
            }

            if (isDue) passed = context.Time.GetTimestamp();
        }
    }

    [LoggerMessage(3401, LogLevel.Warning, "Task {Task} could not be validated: {Cause}")]
    private static partial void Failed(ILogger logger, string task, string cause);

    [LoggerMessage(3402, LogLevel.Information, "Task {Task} could not validate {Table}: {Cause}")]
    private static partial void PassedOver(ILogger logger, string task, string table, string cause);

    private bool IsUnderWay(TaskEntry entry) =>
        entry.Sources.Any(
            source => context.Status.Sink(task.Name, source.Source)?.Sink.Phase is SinkPhase.Streaming or SinkPhase.Finished);

    private Manner? MannerOf(Group group) =>
        group.Shards.Keys.Max(shard => task.FindInstance(shard.Source)?.Validator.Mode ?? ValidatorMode.None) switch
        {
            ValidatorMode.None => null,
            var mode => new(new(KeepStrays: true)) { KeysOnly = mode == ValidatorMode.Fast, Rest = RestPerWork },
        };

    private void Take(TableVerdict verdict)
    {
        if (verdict is { Outcome: TableVerdict.NotCompared, Notes: [.., var cause] })
        {
            PassedOver(log, task.Name, verdict.Table, cause);
        }
        else if (verdict.Outcome == TableVerdict.Different)
        {
            var rows = verdict.Findings.Where(finding => finding.Kind != TableVerdict.Unconfirmed).Take(RowsNamed)
                .Select(finding => $"{finding.Key} ({finding.Kind})");
            _problems = _problems.SetItem(verdict.Table, new()
            {
                Id = $"drift-{verdict.Table}",
                Message = $"{verdict.Table} differs from its shards in {verdict.DifferentRows} of its rows, "
                    + $"such as {string.Join("; ", rows)}.",
                Remedy = $"Mend it with: binlogbus verify {Shell.Word(task.Name)} "
                    + $"--table {Shell.Word(verdict.Table)} --repair",
                SinceUnixMs = _problems.GetValueOrDefault(verdict.Table)?.SinceUnixMs
                    ?? context.Time.GetUtcNow().ToUnixTimeMilliseconds(),
            });
        }
        else
        {
            _problems = _problems.Remove(verdict.Table);
        }
    }
}
