using BinlogBus.Coordinator.Api;
using static BinlogBus.Cli.Output.Amounts;

namespace BinlogBus.Cli.Output;

/// <summary>One task's status, for people. Problems come last, where the eye ends.</summary>
internal static class StatusPage
{
    private const int NoticesShown = 10;
    private const int HeldShown = 20;

    public static void Show(Terminal terminal, TaskReport task)
    {
        terminal.Say($"{Summary(task)}\n");
        Tables.Show(
            terminal,
            ["source", "phase", "position", "lag", "rows/s", "applied", "tables", "held", "sink"],
            task.Sources.Select(source => new[]
            {
                source.Source, source.Phase, source.Position, Duration(source.LagSeconds), Number(source.RowsPerSecond),
                Number(source.RowsApplied), Number(source.TableCount), Number(source.HeldCount), source.Worker,
            }),
            "It has no sources.");
        Section(terminal, "Loading", task.Sources.Where(source => source.Load is not null)
            .Select(source => $"{source.Source}: {Load(source.Load!)}"));
        Section(terminal, "Held tables", task.Sources
            .SelectMany(source =>
            source.Held.Select(held => $"{source.Source} {held.Table}: {held.Reason} ({Count((long)held.HeldRows, "row")})"))
            .Take(HeldShown));
        Section(terminal, "Latest notices", task.Notices.TakeLast(NoticesShown)
            .Select(notice => $"{Place(notice.Source, notice.Table, notice.Position)}{notice.Message}"));
        if (task.Locks.Count > 0)
        {
            terminal.Say("");
            Lists.Locks(terminal, new LockList(task.Locks));
        }

        Section(terminal, "Problems", task.Problems.Select(
            problem => $"[{problem.Id}] {Place(problem.Source, problem.Table, problem.Position)}{CauseAndRemedy(problem)}"));
    }

    /// <summary>One line, for a verb that waits.</summary>
    public static string Progress(TaskReport task) => string.Join(' ', task.Sources
        .Where(source => source.Load is not null)
        .Take(3)
        .Select(source => $"{source.Source}: {Load(source.Load!)}.")
        .Prepend($"{Summary(task)} It applies {Number(task.Sources.Sum(source => source.RowsPerSecond))} rows/s."));

    /// <summary>What most likely keeps a verb waiting, if anything does.</summary>
    public static string? Obstacle(TaskReport task) => task switch
    {
        { Problems: [var problem, ..] } => Place(problem.Source, problem.Table, problem.Position) + CauseAndRemedy(problem),
        { Locks: [{ Unsynced.Count: > 0 } open, ..] } => $"The lock on {open.Target} waits for {Some(open.Unsynced)}.",
        _ => null,
    };

    private static string Summary(TaskReport task) =>
        $"Task {task.Task} is {task.Phase}{(task.LagSeconds is null ? "" : $", lag {Duration(task.LagSeconds)}")}, "
        + $"with {Count(task.Locks.Count, "open lock")} and {Count(task.ProblemCount, "problem")}.";

    private static string CauseAndRemedy(ProblemReport problem) =>
        problem.Remedy.Length > 0 && problem.Message.EndsWith(problem.Remedy, StringComparison.Ordinal)
            ? $"{problem.Message[..^problem.Remedy.Length].TrimEnd()}\nRemedy: {problem.Remedy}"
            : problem.Message;

    private static string Load(LoadReport load) =>
        $"{Number(load.RowsLoaded)} of about {Number(Math.Max(load.RowsLoaded, load.RowsEstimated))} rows, "
        + $"{Count(load.TablesLeft, "table")} left, {Number(load.RowsPerSecond)} rows/s"
        + (load.SecondsLeft is null ? "" : $", about {Duration(load.SecondsLeft)} to go");

    private static string Place(string source, string table, string position)
    {
        string[] parts = [source, table, position.Length > 0 ? $"at {position}" : ""];
        return string.Join(' ', parts.Where(part => part.Length > 0)) is { Length: > 0 } place ? $"{place}: " : "";
    }

    private static void Section(Terminal terminal, string title, IEnumerable<string> lines)
    {
        foreach (var (index, line) in lines.Index())
            terminal.Say($"{(index == 0 ? $"\n{title}:\n" : "")}  {line.ReplaceLineEndings("\n    ")}");
    }
}
