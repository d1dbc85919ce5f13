using BinlogBus.Contracts.V1;

namespace BinlogBus.Coordinator.Api;

/// <summary>Turns the config and the latest statuses into the API's reports.</summary>
internal sealed class Reporter(Installation installation, ProblemFinder problems, RateMeter rates)
{
    // A task is in the first of these that any of its sources is in.
    internal static readonly string[] Phases = ["starting", "loading", "streaming", "pausing", "paused", "finished"];

    public TaskList Tasks() => new([.. installation.Config.Tasks.Values.Select(Task)]);

    public TaskReport Task(TaskEntry task)
    {
        var coordinator = installation.Status.Coordinator(task.Name)?.Coordinator ?? new();
        var sinks = task.Sources.Select(source => installation.Status.Sink(task.Name, source.Source)?.Sink).OfType<SinkStatus>()
            .ToList();
        var sources = task.Sources.Select(source => Source(task, source)).ToList();
        var found = problems.Find(task);
        var unlisted = sinks.Sum(sink => Math.Max(0, sink.ProblemCount - sink.Problems.Count))
            + Math.Max(0, coordinator.ProblemCount - coordinator.Problems.Count);
        return new TaskReport(
            task.Name,
            Phases.First(phase => phase == Phases[^1] || sources.Exists(source => source.Phase == phase)),
            sources.Exists(source => source.LagSeconds is null) ? null : sources.Max(source => source.LagSeconds),
            found.Count + unlisted,
            sources,
            [.. found.Select(entry => Problem(entry.Problem))],
            [.. sinks.SelectMany(sink => sink.Notices).Concat(coordinator.Notices).OrderBy(notice => notice.UnixMs).Select(Notice)],
            [.. Locks(task)]);
    }

    public IEnumerable<LockReport> Locks(TaskEntry task) =>
        from open in installation.Status.Coordinator(task.Name)?.Coordinator.Locks ?? []
        select new LockReport(
            open.Id, task.Name, open.Mode, open.Target, open.Statement, open.Synced, open.Unsynced,
            TimeOf(open.SinceUnixMs), open.HeldRows);

    public GroupList Groups(TaskEntry task) => new([..
        from merged in installation.Status.Coordinator(task.Name)?.Coordinator.Groups ?? []
        select new GroupReport(merged.Target, [.. merged.Versions.Select(
            version => new VersionReport(version.Statement, version.Flowing, version.Held))])]);

    public PresetList Presets(TaskEntry task) => new([..
        from preset in installation.Status.Coordinator(task.Name)?.Coordinator.Presets ?? []
        select new PresetReport(preset.Source, preset.Position, preset.Action, preset.Statements, preset.Met)]);

    public MemberList Members() => new([..
        from record in installation.Status.Records
        where record.Member is not null
        orderby record.Member.Role, record.Worker
        let silent = Math.Max(0, Math.Round(installation.Status.AgeOf(record).TotalSeconds, 1))
        select new MemberReport(
            record.Worker, record.Member.Role, record.Member.Address, installation.IsFresh(record), silent, record.Member.Units)]);

    public SourceList Sources() => new([..
        from id in installation.Config.Sources.Keys
        let capture = installation.Status.Capture(id)
        let readers = installation.Config.Tasks.Values.Where(task => task.Sources.Any(source => source.Source == id))
        select new RegisteredSource(
            id,
            installation.SourceSettings(id).Endpoint.ToString(),
            capture is not null && installation.IsFresh(capture) ? capture.Worker : null,
            [.. readers.Select(task => task.Name)])]);

    private static ProblemReport Problem(Problem problem) => new(
        problem.Id,
        problem.Source,
        problem.Table,
        problem.Position,
        problem.Message.Contains(problem.Remedy, StringComparison.Ordinal) ? problem.Message : $"{problem.Message} {problem.Remedy}",
        problem.Remedy,
        TimeOf(problem.SinceUnixMs),
        problem.Skippable);

    private static NoticeReport Notice(Notice notice) =>
        new(notice.Source, notice.Table, notice.Position, notice.Message, TimeOf(notice.UnixMs));

    private static DateTimeOffset? TimeOf(long unixMs) => unixMs > 0 ? DateTimeOffset.FromUnixTimeMilliseconds(unixMs) : null;

    private static string PhaseOf(TaskSource source, SinkPhase phase) => phase switch
    {
        SinkPhase.Finished => "finished",
        SinkPhase.Paused => "paused",
        _ when source.Paused => "pausing",
        SinkPhase.Loading => "loading",
        SinkPhase.Streaming => "streaming",
        _ => "starting",
    };

    private SourceReport Source(TaskEntry task, TaskSource source)
    {
        if (installation.Status.Sink(task.Name, source.Source) is not { Sink: var sink } record)
            return new(source.Source, PhaseOf(source, SinkPhase.Starting), null, null, null, null, null, 0, 0, 0, 0, [], null);
        var (age, fresh) = (installation.Status.AgeOf(record), installation.IsFresh(record));
        return new SourceReport(
            source.Source,
            PhaseOf(source, sink.Phase),
            record.Worker,
            sink.Head?.Describe(),
            sink.Head?.Resume?.GtidSet is { Length: > 0 } gtids ? gtids : null,
            Lag.Of(record, age, sink.SettledUnixMs),
            Lag.Of(record, age, sink.HeadUnixMs),
            sink.RowsApplied,
            fresh ? rates.RateOf(sink, status => status.RowsApplied) : 0,
            sink.TableCount,
            sink.HeldCount,
            [.. sink.Held.Select(held => new HeldReport(held.Table, held.Reason, held.HeldRows))],
            sink.Load is { TablesLeft: > 0 } load
                ? Load(load, fresh ? rates.RateOf(sink, status => status.Load?.RowsLoaded ?? 0) : 0) : null);

        static LoadReport Load(LoadStatus load, double rate) => new(
            load.TablesLeft,
            load.RowsLoaded,
            load.RowsEstimated,
            rate,
            rate > 0 && load.RowsEstimated > load.RowsLoaded ? Math.Ceiling((load.RowsEstimated - load.RowsLoaded) / rate) : null);
    }
}
