using BinlogBus.EndToEnd.Tests.Product;
using BinlogBus.EndToEnd.Tests.Runner;

namespace BinlogBus.EndToEnd.Tests.Steps;

/// <summary>Checks on what the product says of the task.</summary>
internal static class StatusChecks
{
    [Step("reports")]
    public static Task ReportsAsync(ScenarioRun run, string words) =>
        AwaitAsync(run, status => status.Problems.Any(problem => Words.AreIn(words, problem)), "No problem has those words.");

    [Step("notices")]
    public static Task NoticesAsync(ScenarioRun run, string words) =>
        AwaitAsync(run, status => status.Notices.Any(notice => Words.AreIn(words, notice)), "No notice has those words.");

    [Step("no-problems")]
    public static Task NoProblemsAsync(ScenarioRun run) => AwaitAsync(run, status => status.Problems.Count == 0, "A problem is reported.");

    [Step("status-has")]
    public static Task StatusHasAsync(ScenarioRun run, string words) =>
        AwaitAsync(run, status => Words.AreIn(words, status.Json), "The status lacks those words.");

    [Step("waits-for")]
    public static Task WaitsForAsync(ScenarioRun run, string member) => AwaitAsync(
        run, status => status.Locks.Any(open => open.Unsynced.Any(name => Words.AreIn(member, name))), "No lock waits for it.");

    private static Task AwaitAsync(ScenarioRun run, Func<TaskReport, bool> holds, string complaint) =>
        run.EventuallyAsync(async () => Check.That(holds(await run.Product.StatusAsync()), complaint));
}
