namespace BinlogBus.Coordinator.Api;

/// <param name="Repair">Mend the rows that are confirmed to differ.</param>
/// <param name="DeleteStrays">With a repair, also delete the strays that may be in their table by right.</param>
/// <param name="KeepStrays">Do not count those strays as differences.</param>
/// <param name="Tables">Target tables, as SCHEMA.TABLE. None means all.</param>
public sealed record VerifyRequest(
    bool Repair = false, bool DeleteStrays = false, bool KeepStrays = false, IReadOnlyList<string>? Tables = null);

/// <summary>A line of the answer, with one member set: progress every few seconds, and at the end a report or an error.</summary>
public sealed record VerifyLine(VerifyProgress? Progress = null, VerifyReport? Report = null, string? Error = null);

public sealed record VerifyProgress(
    string Table,
    int TablesDone,
    int TableCount,
    long Rows,
    long RowsEstimated,
    double RowsPerSecond,
    double? SecondsLeft,
    bool WaitsForSinks);

/// <summary>It has passed unless a table is different or was not compared.</summary>
public sealed record VerifyReport(string Task, bool Passed, string Message, IReadOnlyList<TableVerdict> Tables);

/// <summary><paramref name="DifferentRows"/> counts the mended ones too. <paramref name="Findings"/> may be cut short.</summary>
public sealed record TableVerdict(
    string Table,
    string Outcome,
    int Shards,
    long Rows,
    long DifferentRows,
    long MendedRows,
    long UnconfirmedRows,
    IReadOnlyList<string> Notes,
    IReadOnlyList<RowFinding> Findings)
{
    internal const string Equal = "equal";
    internal const string Unconfirmed = "unconfirmed";
    internal const string Mended = "mended";
    internal const string Different = "different";
    internal const string Skipped = "skipped";
    internal const string NotCompared = "not compared";

    internal static TableVerdict Absent(string table, string reason) => new(table, NotCompared, 0, 0, 0, 0, 0, [reason], []);
}

/// <param name="Kind">missing, stray, changed, duplicate or unconfirmed.</param>
/// <param name="Key">As the target has it. For a table without a key, some of the row's values.</param>
/// <param name="Shards">Those that hold it, as SOURCE/SCHEMA.TABLE.</param>
/// <param name="Columns">Those that differ in a changed row.</param>
/// <param name="InShards">How many times the shards hold it.</param>
/// <param name="InTarget">How many times the target does.</param>
/// <param name="Mended">A repair has mended it.</param>
/// <param name="Reason">Why a repair has not.</param>
public sealed record RowFinding(
    string Kind,
    string Key,
    IReadOnlyList<string> Shards,
    IReadOnlyList<string> Columns,
    long InShards,
    long InTarget,
    bool Mended = false,
    string? Reason = null);
