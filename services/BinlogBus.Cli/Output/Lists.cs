using BinlogBus.Coordinator.Api;
using static BinlogBus.Cli.Output.Amounts;

namespace BinlogBus.Cli.Output;

/// <summary>The API's lists, for people.</summary>
internal static class Lists
{
    public static void Tasks(Terminal terminal, TaskList list) => Tables.Show(
        terminal,
        ["task", "phase", "sources", "lag", "locks", "problems"],
        list.Tasks.Select(task => new[]
        {
            task.Task, task.Phase, Number(task.Sources.Count), Duration(task.LagSeconds), Number(task.Locks.Count),
            Number(task.ProblemCount),
        }),
        "There are no tasks.");

    public static void Sources(Terminal terminal, SourceList list) => Tables.Show(
        terminal,
        ["source", "address", "capture", "tasks"],
        list.Sources.Select(source => new[] { source.Source, source.Address, source.Worker, Some(source.Tasks) }),
        "There are no sources.");

    public static void Members(Terminal terminal, MemberList list) => Tables.Show(
        terminal,
        ["worker", "role", "address", "state", "holds"],
        list.Members.Select(member => new[]
        {
            member.Worker, member.Role, member.Address, member.Alive ? "alive" : $"silent for {Duration(member.SilentSeconds)}",
            Some(member.Units),
        }),
        "No worker has reported.");

    public static void Presets(Terminal terminal, PresetList list) => Tables.Show(
        terminal,
        ["source", "position", "action", "met", "statements"],
        list.Presets.Select(preset =>
            new[] { preset.Source, preset.Position, preset.Action, preset.Met ? "yes" : "no", string.Join("; ", preset.Statements) }),
        "Nothing is preset.");

    public static void Locks(Terminal terminal, LockList list)
    {
        if (list.Locks.Count == 0)
            terminal.Say("No lock is open.");
        foreach (var open in list.Locks)
        {
            terminal.Say($"Lock {open.Id} on {open.Target} ({open.Mode}), open for {Since(open.Since)}, "
                + $"holding {Count((long)open.HeldRows, "row")}");
            terminal.Say($"  statement:   {open.Statement}");
            terminal.Say($"  reached by:  {Some(open.Synced)}");
            terminal.Say($"  waiting for: {Some(open.Unsynced)}");

            // The id has backticks, which a shell would run.
            var quoted = $"'{open.Id.Replace("'", @"'\''", StringComparison.Ordinal)}'";
            if (open.Unsynced.Count > 0)
                terminal.Say($"  To go on without those: binlogbus shard-ddl-lock unlock {quoted}");
        }
    }

    public static void Check(Terminal terminal, CheckOutcome outcome)
    {
        if (outcome.Tables.Count > 0)
            Tables.Show(terminal, ["target", "shards", "from"], outcome.Tables.Select(
                table => new[] { table.Target, Number(table.Shards.Count), Some(table.Shards) }), "");
        foreach (var warning in outcome.Warnings)
            terminal.Warn(warning);
        if (outcome.Passed)
            terminal.Say(
                $"The check passed{(outcome.Warnings.Count > 0 ? $", with {Count(outcome.Warnings.Count, "warning")}" : "")}.");
    }
}
