using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Copies;
using BinlogBus.Sink.Rows;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Streams;

namespace BinlogBus.Sink;

/// <summary>A command that waits for the session to get to it.</summary>
internal sealed record CommandCall(Command Command)
{
    public TaskCompletionSource<CommandResult> Answer { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public void Refuse(string why) => Answer.TrySetResult(new CommandResult { Message = why });
}

/// <summary>Carries out an operator's commands on the ledger. The session answers once that is stored.</summary>
internal sealed class Verbs(
    Ledger ledger, Scheduler scheduler, Target target, Refusals refusals, Standing standing, Wording wording,
    HeadTrack head, CopyDesk desk, Copier copier)
{
    public async Task<CommandResult> RunAsync(Command command, CancellationToken cancellation) => command.VerbCase switch
    {
        Command.VerbOneofCase.Retry => Retry(),
        Command.VerbOneofCase.Skip => Skip(command.Skip.ProblemId),
        Command.VerbOneofCase.Resync => await ResyncAsync(new(command.Resync.Schema, command.Resync.Table), cancellation),
        Command.VerbOneofCase.Schema => Schema(new(command.Schema.Schema, command.Schema.Table), command.Schema.CreateTable),
        _ => Refused("Only a schema change can be replaced or unlocked, and this problem is not one."),
    };

    private static CommandResult Done(string message) => new() { Done = true, Message = message };

    private static CommandResult Refused(string message) => new() { Message = message };

    private static CommandResult Unknown(TableName name) => Refused($"The task does not replicate a table {name} from this source.");

    private CommandResult Retry()
    {
        var refused = ledger.Behind.Where(shard => shard.Stored.Refusal is not null).ToList();
        foreach (var shard in refused) refusals.Lift(shard);
        return Done($"{refused.Count} tables are tried again.");
    }

    private CommandResult Skip(string id)
    {
        var shard = ledger.Behind.FirstOrDefault(shard => standing.ProblemOf(shard)?.Id == id);
        var problem = shard is null ? head.Problem : standing.ProblemOf(shard);
        if (problem?.Id != id) return Refused("The problem is gone already.");
        if (!problem.Skippable) return Refused($"This problem cannot be skipped. {problem.Remedy}");

        if (shard is null) head.SkipObstacle();
        else if (shard.Stored.Copy is { Arrived: false }) copier.Arrive(shard);
        else if (shard.Stored.Copy is not null) GiveUpCopy(shard);
        else if (shard.Stored.Refusal is not null) refusals.SkipRow(shard);
        else if (shard.Next!.Fault is not null) scheduler.Pass(shard);
        else new Definitions(ledger).Define(shard, shard.Next.Change.Table.Before);
        ledger.Notify(wording.Notice(shard?.Name, problem.Position, $"Skipped by hand: {problem.Message}"));
        return Done($"Skipped: {problem.Message}");
    }

    private void GiveUpCopy(Shard shard)
    {
        shard.GiveUpCopy();
        refusals.Lift(shard);
    }

    private async Task<CommandResult> ResyncAsync(TableName name, CancellationToken cancellation)
    {
        if (name.IsDatabase || ledger.AtHead(name) is not { } shard) return Unknown(name);
        var unit = ledger.Ties.Of(shard);
        try
        {
            foreach (var member in unit.Where(member => member.Version > 0 && copier.IsShared(member)))
            {
                target.Forget(member);
                Eraser.RequireIdentity(await target.WriterAsync(member, cancellation));
            }
        }
        catch (Exception error) when (Refusals.ConcernsTable(error))
        {
            return Refused($"{name} cannot be copied again: {Wording.CauseOf(error)}. {Wording.MendFor(error)} first.");
        }

        scheduler.RequireCopy(shard);
        foreach (var member in unit) desk.Cancel(member.Id);
        var others = unit.Length > 1 ? $", with the {unit.Length - 1} tables that foreign keys tie to it" : "";
        return Done($"{name} is being copied again{others}.");
    }

    private CommandResult Schema(TableName name, string createTable)
    {
        var waiting = ledger.Behind.FirstOrDefault(shard => shard.Name == name && shard.Changes.Any(Shard.IsUnknown));
        if (name.IsDatabase || (waiting ?? ledger.AtHead(name)) is not { } shard) return Unknown(name);
        var source = ServerTraits.Parse(ledger.Header.SourceVersion);
        if (createTable.Length == 0)
        {
            return shard.HeadDefinition is { } known
                ? Done(new TargetDialect(source, []).CreateTable(name, new MappedTable(known.ToModel(), [], [])))
                : Refused($"The definition of {name} is not known. Give it with {wording.UpdateSchema(name)}.");
        }

        try
        {
            new Definitions(ledger).Define(shard, Ddl.ParseCreateTable(createTable, source, name.Schema).ToMessage());
            return Done($"The definition of {name} is taken.");
        }
        catch (DdlException error)
        {
            return Refused($"That is not a CREATE TABLE statement as SHOW CREATE TABLE gives it: {error.Message}");
        }
    }
}
