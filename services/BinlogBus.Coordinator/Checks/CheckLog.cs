using System.Collections.Concurrent;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Checks;

/// <summary>Collects the findings that the task does not ignore. Safe for many threads.</summary>
internal sealed class CheckLog(TaskSettings task)
{
    private const int NamesShown = 5;
    private const int FindingsOfOneKind = 20;

    private readonly ConcurrentQueue<CheckFinding> _errors = [];
    private readonly ConcurrentQueue<CheckFinding> _warnings = [];

    /// <summary>The first few, and how many more there are.</summary>
    public static string Some<T>(IEnumerable<T> names)
    {
        var all = names.ToList();
        return string.Join(", ", all.Take(NamesShown)) + (all.Count > NamesShown ? $" and {all.Count - NamesShown} more" : "");
    }

    public bool Runs(string item) => !task.IgnoredChecks.Contains(item);

    public void Error(string item, string source, string message, string remedy)
    {
        if (Runs(item)) _errors.Enqueue(new CheckFinding(item, source, message, remedy));
    }

    public void Warn(string item, string source, string message, string remedy)
    {
        if (Runs(item)) _warnings.Enqueue(new CheckFinding(item, source, message, remedy));
    }

    /// <summary>One warning that ends in the names, if there are any.</summary>
    public void WarnOf<T>(IEnumerable<T> names, string item, string source, string lead, string remedy)
    {
        if (Some(names) is { Length: > 0 } list) Warn(item, source, $"{lead}: {list}.", remedy);
    }

    /// <summary>A warning for each fault, but not thousands that would bury the others.</summary>
    public void WarnEach(IEnumerable<string> messages, string item, string source, string remedy)
    {
        var all = messages.ToList();
        foreach (var message in all.Take(FindingsOfOneKind)) Warn(item, source, message, remedy);
        if (all.Count > FindingsOfOneKind)
        {
            Warn(item, source, $"There are {all.Count - FindingsOfOneKind} more like the last.", "");
        }
    }

    public CheckReport Report(IReadOnlyList<TableMerge> tables) => new(Sorted(_errors), Sorted(_warnings), tables);

    private static List<CheckFinding> Sorted(IEnumerable<CheckFinding> findings) =>
        [.. findings.Distinct().OrderBy(finding => finding.Source, StringComparer.Ordinal)];
}
