using BinlogBus.MySql;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Checks;

/// <summary>Checks a task against its live servers, and changes nothing on them.</summary>
internal static class Precheck
{
    private const int ServersAtOnce = 16;
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    /// <summary>A server that cannot be reached is an error in the report, not an exception.</summary>
    /// <param name="task">With <c>all</c> among its ignored checks, no server is contacted.</param>
    /// <param name="sources">Those that the task names. Any other is a warning.</param>
    /// <param name="cancellation">Ends the check.</param>
    public static async Task<CheckReport> RunAsync(
        TaskSettings task, IEnumerable<SourceSettings> sources, CancellationToken cancellation)
    {
        var log = new CheckLog(task);
        var known = sources.DistinctBy(source => source.Id).ToDictionary(source => source.Id);
        foreach (var instance in task.Instances.Where(instance => !known.ContainsKey(instance.SourceId)))
        {
            log.Error(
                CheckFinding.Connection, instance.SourceId,
                $"There is no such source{(known.Count > 0 ? $", only {CheckLog.Some(known.Keys)}" : "")}.",
                "Add its file with 'operate-source create' or 'run --source', or correct the task's 'source-id'.");
        }

        foreach (var unread in UnreadSources(task, known.Keys)) log.Warn(unread.Item, unread.Source, unread.Message, unread.Remedy);
        if (!log.Runs(CheckItems.All)) return log.Report([]);
        var surveys = new SourceSurvey?[task.Instances.Count];
        var options = new ParallelOptions { MaxDegreeOfParallelism = ServersAtOnce, CancellationToken = cancellation };
        await Parallel.ForAsync(0, surveys.Length, options, async (i, stop) =>
        {
            if (!known.TryGetValue(task.Instances[i].SourceId, out var source)) return;
            await VisitAsync(source.Endpoint, source.Id, log, async server =>
            {
                var survey = await SourceSurvey.ReadAsync(server, source.Id, task.Instances[i].Rules.With(source), log);
                await new SourceChecks(task, task.Instances[i], source, server, log).RunAsync(survey.Databases, survey.Wanted);
                await new TableChecks(survey, server, log).RunAsync(task);
                surveys[i] = survey;
            }, stop);
        });

        var reached = surveys.OfType<SourceSurvey>().ToList();
        var targets = reached.SelectMany(survey => survey.Shards).ToLookup(shard => shard.Target);
        ShardChecks.Run(task, reached, targets, log);
        var databases = reached.SelectMany(survey => survey.TargetDatabases).Distinct().ToList();
        await VisitAsync(task.Target, "", log, server => new TargetChecks(task, server, targets, log).RunAsync(databases), cancellation);
        return log.Report([.. targets.OrderBy(group => group.Key.ToString(), StringComparer.Ordinal)
            .Select(group => new TableMerge(group.Key, [.. group.Select(shard => shard.ToString())]))]);
    }

    /// <summary>A source that is given with a task, and that the task leaves out, is most likely a forgotten shard.</summary>
    public static IEnumerable<CheckFinding> UnreadSources(TaskSettings task, IEnumerable<string> given) =>
        from id in given
        where task.FindInstance(id) is null && !task.IgnoredChecks.Contains(CheckItems.Rules)
        select new CheckFinding(
            CheckItems.Rules, id, "The task does not name this source, so none of its tables is replicated.",
            "Add an item for it to 'mysql-instances'.");

    private static async Task VisitAsync(
        ServerEndpoint endpoint, string source, CheckLog log, Func<ServerProbe, Task> check, CancellationToken cancellation)
    {
        var role = source.Length == 0 ? "the target" : "the source";
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        deadline.CancelAfter(Patience);
        var connected = false;
        try
        {
            await using var server = await ServerProbe.OpenAsync(endpoint, deadline.Token);
            connected = true;
            await check(server);
        }
        catch (Exception e)
        {
            cancellation.ThrowIfCancellationRequested();
            var cause = deadline.IsCancellationRequested
                ? $"{endpoint} took more than {Patience.TotalMinutes} minutes."
                : ServerErrors.Explain(e, endpoint);

            // A check that cannot finish says nothing against the task.
            if (connected)
            {
                log.Warn(
                    CheckFinding.Connection, source, $"The checks of {role} did not finish. {cause}", "Run 'check-task' again.");
            }
            else log.Error(CheckFinding.Connection, source, $"Cannot connect to {role}. {cause}", "");
        }
    }
}
