namespace BinlogBus.Coordinator.Api;

/// <summary>What a verb did.</summary>
public sealed record Outcome(string Message, IReadOnlyList<string> Warnings)
{
    internal static Outcome Of(string message) => new(message, []);
}

public sealed record ErrorReport(string Error);

/// <summary>A task as its sinks, captures and coordinator last reported it. Its lag is that of its slowest source.</summary>
public sealed record TaskReport(
    string Task,
    string Phase,
    double? LagSeconds,
    long ProblemCount,
    IReadOnlyList<SourceReport> Sources,
    IReadOnlyList<ProblemReport> Problems,
    IReadOnlyList<NoticeReport> Notices,
    IReadOnlyList<LockReport> Locks);

/// <summary>
/// One source of a task. <paramref name="LagSeconds"/> counts held tables too, is 0 only while nothing is unapplied, and is
/// null while it is not known. <paramref name="FlowingLagSeconds"/> leaves the held tables out.
/// </summary>
public sealed record SourceReport(
    string Source,
    string Phase,
    string? Worker,
    string? Position,
    string? GtidSet,
    double? LagSeconds,
    double? FlowingLagSeconds,
    ulong RowsApplied,
    double RowsPerSecond,
    uint TableCount,
    uint HeldCount,
    IReadOnlyList<HeldReport> Held,
    LoadReport? Load);

public sealed record HeldReport(string Table, string Reason, ulong HeldRows);

public sealed record LoadReport(uint TablesLeft, ulong RowsLoaded, ulong RowsEstimated, double RowsPerSecond, double? SecondsLeft);

/// <summary><paramref name="Message"/> is the cause followed by the remedy.</summary>
public sealed record ProblemReport(
    string Id, string Source, string Table, string Position, string Message, string Remedy, DateTimeOffset? Since, bool Skippable);

public sealed record NoticeReport(string Source, string Table, string Position, string Message, DateTimeOffset? Time);

public sealed record LockReport(
    string Id,
    string Task,
    string Mode,
    string Target,
    string Statement,
    IReadOnlyList<string> Synced,
    IReadOnlyList<string> Unsynced,
    DateTimeOffset? Since,
    ulong HeldRows);

/// <summary>A merged table, and which shards stand at each version of its definition.</summary>
public sealed record GroupReport(string Target, IReadOnlyList<VersionReport> Versions);

public sealed record VersionReport(string Statement, IReadOnlyList<string> Flowing, IReadOnlyList<string> Held);

/// <summary>A task's recent past, oldest first. Each list of a source has one item for each of <paramref name="Times"/>.</summary>
public sealed record HistoryReport(IReadOnlyList<DateTimeOffset> Times, IReadOnlyList<SourceHistory> Sources);

/// <summary>An item is null where it was not known. The rows are those applied and those loaded.</summary>
public sealed record SourceHistory(string Source, IReadOnlyList<double?> LagSeconds, IReadOnlyList<double?> RowsPerSecond);

public sealed record PresetReport(string Source, string Position, string Action, IReadOnlyList<string> Statements, bool Met);

public sealed record MemberReport(
    string Worker, string Role, string Address, bool Alive, double SilentSeconds, IReadOnlyList<string> Units);

public sealed record RegisteredSource(string Source, string Address, string? Worker, IReadOnlyList<string> Tasks);

/// <summary>A stored file, without its secrets.</summary>
public sealed record FileReport(string Name, string Yaml);

public sealed record CheckOutcome(
    bool Passed, IReadOnlyList<string> Errors, IReadOnlyList<string> Warnings, IReadOnlyList<MergeReport> Tables);

public sealed record MergeReport(string Target, IReadOnlyList<string> Shards);

public sealed record TaskList(IReadOnlyList<TaskReport> Tasks);

public sealed record LockList(IReadOnlyList<LockReport> Locks);

public sealed record GroupList(IReadOnlyList<GroupReport> Groups);

public sealed record PresetList(IReadOnlyList<PresetReport> Presets);

public sealed record MemberList(IReadOnlyList<MemberReport> Members);

public sealed record SourceList(IReadOnlyList<RegisteredSource> Sources);
