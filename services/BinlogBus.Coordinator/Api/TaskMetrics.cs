namespace BinlogBus.Coordinator.Api;

/// <summary>The metrics of the whole installation. Every coordinator gives the same.</summary>
internal static class TaskMetrics
{
    private static readonly string[] Roles = ["capture", "coordinator", "sink"];

    public static void Write(
        MetricsText page, IReadOnlyList<TaskReport> tasks, IReadOnlyList<MemberReport> members, DateTimeOffset now)
    {
        var sources = tasks.SelectMany(task => task.Sources.Select(source => (task.Task, Report: source))).ToList();
        OfTasks("binlogbus_problems", "Problems that wait for a person or a server.", task => task.ProblemCount);
        OfTasks("binlogbus_shard_locks", "Open shard DDL locks.", task => task.Locks.Count);
        OfTasks("binlogbus_shard_lock_age_seconds", "Age of the oldest open lock.", task =>
            task.Locks.Max(open => (now - open.Since)?.TotalSeconds) ?? 0);
        OfSources("binlogbus_lag_seconds", "How far the slowest table is behind its source.", source => source.LagSeconds);
        OfSources("binlogbus_flowing_lag_seconds", "The lag of the tables that are not held.", source => source.FlowingLagSeconds);
        OfSources("binlogbus_rows_applied_total", "Row changes applied since the sink took the source over.", source =>
            source.RowsApplied);
        OfSources("binlogbus_tables", "Tables that are replicated.", source => source.TableCount);
        OfSources("binlogbus_held_tables", "Tables that are held.", source => source.HeldCount);
        OfSources("binlogbus_load_tables_left", "Tables whose copy is not loaded yet.", source => source.Load?.TablesLeft ?? 0);
        OfSources("binlogbus_load_rows_loaded", "Rows loaded of the copies under way.", source => source.Load?.RowsLoaded);
        OfSources("binlogbus_load_rows_estimated", "Rows expected in the copies under way.", source => source.Load?.RowsEstimated);
        page.Add("binlogbus_phase", "1 for the phase that a task's source is in.",
            sources.SelectMany(source => Reporter.Phases.Select(phase =>
            (MetricsText.Labels(("task", source.Task), ("source", source.Report.Source), ("phase", phase)),
                (double?)(source.Report.Phase == phase ? 1 : 0)))));
        page.Add("binlogbus_members", "Workers that have reported lately.", Roles.Select(role =>
            (MetricsText.Labels(("role", role)), (double?)members.Count(member => member.Alive && member.Role == role))));

        void OfTasks(string name, string help, Func<TaskReport, double?> value) =>
            page.Add(name, help, tasks.Select(task => (MetricsText.Labels(("task", task.Task)), value(task))));

        void OfSources(string name, string help, Func<SourceReport, double?> value) =>
            page.Add(name, help, sources.Select(
                source => (MetricsText.Labels(("task", source.Task), ("source", source.Report.Source)), value(source.Report))));
    }
}
