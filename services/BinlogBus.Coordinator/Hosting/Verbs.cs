using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Tasks;
using Google.Protobuf.Collections;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>Carries out an operator's command on a task's groups.</summary>
internal sealed class Verbs(string task, TaskState state, IEnumerable<string> sources)
{
    private const int MostStatements = 100;

    /// <summary>The answer, and the key of the group whose DDL must end before it is true.</summary>
    public (CommandResult Result, string? Awaited) Run(Command command) => command.VerbCase switch
    {
        Command.VerbOneofCase.Retry => (Retry(), null),
        Command.VerbOneofCase.Skip => Order(command.Skip.ProblemId, Groups.Order.Skip, "The statement was skipped."),
        Command.VerbOneofCase.Replace when OrderOf(command.Replace.Statements, command.Replace.Inject)
            is { Kind: not OrderKind.Skip } order =>
            Order(command.Replace.ProblemId, order, "The statements were run."),
        Command.VerbOneofCase.Preset when OrderOf(command.Preset.Statements, command.Preset.Inject) is { } order =>
            (Preset(command.Preset, order), null),
        Command.VerbOneofCase.Replace or Command.VerbOneofCase.Preset =>
            (No($"Give from 1 to {MostStatements} statements, none of them empty."), null),
        Command.VerbOneofCase.Revert => (Revert(command.Revert), null),
        Command.VerbOneofCase.Unlock => Unlock(command.Unlock.LockId),
        _ => (No("The coordinator does not know this command. Upgrade it, or name a source."), null),
    };

    private static CommandResult Yes(string message) => new() { Done = true, Message = message };

    private static CommandResult No(string message) => new() { Message = message };

    private static Order? OrderOf(RepeatedField<string> statements, bool inject) =>
        statements.Count > MostStatements || statements.Any(string.IsNullOrWhiteSpace) ? null
        : statements.Count == 0 ? (inject ? null : Groups.Order.Skip)
        : new(inject ? OrderKind.Inject : OrderKind.Replace) { Statements = [.. statements] };

    private CommandResult Retry()
    {
        state.ApplyToAll(new GroupInput.Retried(), group =>
            Diagnosis.NeedsWatching(group) || (group.Table is { } table && TargetView.IsAskew(table)));
        return Yes("Whatever the target refused is tried again.");
    }

    private (CommandResult, string?) Order(string problemId, Order order, string done) => Apply(
        group => Diagnosis.Problems(task, group).Any(problem => problem.Id == problemId),
        new GroupInput.Ordered(problemId, order),
        done,
        $"Task {task} has no problem {problemId}. See: binlogbus query-status {Shell.Word(task)}");

    private (CommandResult, string?) Unlock(string lockId) => Apply(
        group => Diagnosis.LockId(task, group) == lockId,
        new GroupInput.Unlocked(),
        "The lock's statement was run.",
        $"Task {task} has no lock {lockId}. See: binlogbus shard-ddl-lock {Shell.Word(task)}");

    private (CommandResult, string?) Apply(Func<Group, bool> meant, GroupInput input, string done, string missing) =>
        state.Overview.Watched.FirstOrDefault(entry => meant(entry.Value)).Key is not { } key ? (No(missing), null)
        : state.Apply(key, input) is { } reason ? (No(reason), null)
        : (Yes(done), key);

    private CommandResult Preset(PresetCommand command, Order order)
    {
        if (!sources.Contains(command.Source)) return No($"Task {task} has no source '{command.Source}'. Name one with -s.");
        if (command.Position.Split(':') is not [[_, ..], .., [_, ..] offset] || !offset.All(char.IsAsciiDigit))
            return No($"'{command.Position}' is not a binlog position. Write it as FILE:OFFSET.");

        var others = state.Overview.Record.Presets.Where(preset =>
            (preset.Source, preset.Position) != (command.Source, command.Position)).ToList();
        if (others.Count >= TaskRecord.PresetLimit && !others.Remove(others.Find(preset => preset.Shard is not null)!))
            return No($"A task keeps {TaskRecord.PresetLimit} presets. Remove some: binlogbus binlog revert {Shell.Word(task)}");
        state.SetPresets([.. others, new(command.Source, command.Position, order)]);
        return Yes($"This is set for the statement at {command.Position} of {command.Source}.");
    }

    private CommandResult Revert(RevertCommand command)
    {
        var presets = state.Overview.Record.Presets.ToLookup(preset =>
            (command.Source.Length == 0 || preset.Source == command.Source)
                && (command.Position.Length == 0 || preset.Position == command.Position));
        if (!presets.Contains(true)) return No($"No preset matches. See: binlogbus binlog list {Shell.Word(task)}");
        state.SetPresets(presets[false]);
        return Yes($"Presets removed: {presets[true].Count()}.");
    }
}
