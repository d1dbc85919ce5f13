namespace BinlogBus.Coordinator.Api;

/// <param name="Yaml">A task or source file that names no other file and no environment variable.</param>
public sealed record FileRequest(string Yaml);

/// <param name="Yaml">As in <see cref="FileRequest"/>.</param>
/// <param name="RemoveMeta">Forget the task's stored progress first.</param>
/// <param name="StartTime">Where an incremental task with no stored progress starts.</param>
public sealed record StartRequest(string Yaml, bool RemoveMeta = false, DateTimeOffset? StartTime = null);

/// <param name="Sources">None means all of the task's.</param>
public sealed record SourcesRequest(IReadOnlyList<string>? Sources = null);

/// <summary>Picks a problem by any of its source, table and id. With a position, it names a statement that may be yet to come.</summary>
public sealed record BinlogRequest(
    string? Source = null, string? Table = null, string? ProblemId = null, string? Position = null,
        IReadOnlyList<string>? Statements = null);

public sealed record UnlockRequest(string LockId);

/// <summary>A table of a source. The source may be left out if the task has one.</summary>
public sealed record TableRequest(string Schema, string Table, string? Source = null, string? CreateTable = null);

/// <param name="TimeoutSeconds">None waits for as long as it takes.</param>
public sealed record WaitRequest(double? TimeoutSeconds = null);
