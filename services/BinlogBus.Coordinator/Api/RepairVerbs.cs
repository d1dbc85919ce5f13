using BinlogBus.Contracts.V1;

namespace BinlogBus.Coordinator.Api;

internal enum Remedy { Skip, Replace, Inject }

/// <summary>The verbs that mend a problem or a lock, each a command to the sink or coordinator that has it.</summary>
internal sealed class RepairVerbs(Installation installation, ProblemFinder problems)
{
    // The command has taken effect once it is answered. The status follows, and the next verb should see it.
    private static readonly TimeSpan StatusPatience = TimeSpan.FromSeconds(3);

    public async Task<Outcome> MendAsync(TaskEntry task, Remedy remedy, BinlogRequest request, CancellationToken cancellation)
    {
        var statements = remedy == Remedy.Skip ? [] : request.Statements?.Where(sql => !string.IsNullOrWhiteSpace(sql)).ToList() ?? [];
        if (remedy != Remedy.Skip && statements.Count == 0)
            throw ApiException.Invalid("Give the SQL to run on the target.");
        if (request.Source is not null)
            Installation.OneSourceOf(task, request.Source);

        var candidates = problems.Find(task).FindAll(entry => entry.Owner is not null && Matches(entry.Problem, request));
        if (request.Position is not null && !candidates.Exists(entry => entry.Problem.Skippable))
            return await PresetAsync(task, remedy, request, statements, cancellation);

        var (problem, owner) = Choose(task, candidates, remedy);
        var command = new Command { Task = task.Name, Source = owner };
        if (remedy == Remedy.Skip)
            command.Skip = new() { ProblemId = problem.Id };
        else
            command.Replace = new() { ProblemId = problem.Id, Statements = { statements }, Inject = remedy == Remedy.Inject };
        return await SendAsync(command, () => problems.Find(task).TrueForAll(entry => !entry.Problem.Equals(problem)), cancellation);
    }

    public Task<Outcome> RevertAsync(TaskEntry task, BinlogRequest request, CancellationToken cancellation)
    {
        var revert = new RevertCommand
        {
            Source = request.Source is null ? "" : Installation.OneSourceOf(task, request.Source),
            Position = request.Position ?? "",
        };
        return SendAsync(
            new Command { Task = task.Name, Revert = revert },
            () => !PresetsOf(task).Any(preset => (revert.Source.Length == 0 || preset.Source == revert.Source)
                && (revert.Position.Length == 0 || preset.Position == revert.Position)),
            cancellation);
    }

    public Task<Outcome> UnlockAsync(string lockId, CancellationToken cancellation)
    {
        var task = installation.Config.Tasks.Keys.FirstOrDefault(name => Find(name) is not null)
            ?? throw ApiException.NotFound($"There is no open lock '{lockId}'. List the locks with 'binlogbus shard-ddl-lock'.");
        return SendAsync(new Command { Task = task, Unlock = new() { LockId = lockId } }, () => Find(task) is null, cancellation);

        ShardLock? Find(string name) =>
            installation.Status.Coordinator(name)?.Coordinator.Locks.FirstOrDefault(open => open.Id == lockId);
    }

    public Task<Outcome> ResyncAsync(TaskEntry task, TableRequest table, CancellationToken cancellation) => SendAsync(
        new Command
        {
            Task = task.Name,
            Source = Installation.OneSourceOf(task, table.Source),
            Resync = new() { Schema = table.Schema, Table = table.Table },
        },
        () => true,
        cancellation);

    /// <summary>Without a CREATE TABLE statement, the outcome is the tracked definition.</summary>
    public Task<Outcome> SchemaAsync(TaskEntry task, TableRequest table, CancellationToken cancellation) => SendAsync(
        new Command
        {
            Task = task.Name,
            Source = Installation.OneSourceOf(task, table.Source),
            Schema = new() { Schema = table.Schema, Table = table.Table, CreateTable = table.CreateTable ?? "" },
        },
        () => true,
        cancellation);

    private static bool Matches(Problem problem, BinlogRequest request) =>
        (request.Source is null || problem.Source == request.Source)
        && (request.Table is null || problem.Table == request.Table)
        && (request.ProblemId is null || problem.Id == request.ProblemId)
        && (request.Position is null || problem.Position == request.Position);

    private static (Problem Problem, string? Owner) Choose(
        TaskEntry task, List<(Problem Problem, string? Owner)> candidates, Remedy remedy)
    {
        // Only the coordinator runs SQL on the target, so only its problems can be replaced.
        var fitting = candidates.FindAll(entry => entry.Problem.Skippable && (remedy == Remedy.Skip || entry.Owner == ""));
        return fitting switch
        {
            [var only] => only,
            [] when candidates.Count == 0 => throw ApiException.Refused(
                $"Task '{task.Name}' has no such problem. See 'binlogbus query-status'."),
            [] => throw ApiException.Refused(
                $"No problem of task '{task.Name}' can be mended this way. Follow its remedy:\n{List(candidates)}"),
            _ => throw ApiException.Refused(
                $"Task '{task.Name}' has {fitting.Count} such problems. "
                + $"Pick one with -s SOURCE, --table SCHEMA.TABLE or --problem ID:\n{List(fitting)}"),
        };

        static string List(List<(Problem Problem, string? Owner)> entries) => string.Join('\n', entries.Take(10).Select(entry =>
            $"[{entry.Problem.Id}] {entry.Problem.Source} {entry.Problem.Table}: {entry.Problem.Message} {entry.Problem.Remedy}"));
    }

    private Task<Outcome> PresetAsync(
        TaskEntry task, Remedy remedy, BinlogRequest request, List<string> statements, CancellationToken cancellation)
    {
        BinlogPlace.Parse(request.Position!);
        var preset = new PresetCommand
        {
            Source = Installation.OneSourceOf(task, request.Source),
            Position = request.Position,
            Statements = { statements },
            Inject = remedy == Remedy.Inject,
        };
        return SendAsync(
            new Command { Task = task.Name, Preset = preset },
            () => PresetsOf(task).Any(kept => kept.Source == preset.Source && kept.Position == preset.Position),
            cancellation);
    }

    private IEnumerable<PresetStatus> PresetsOf(TaskEntry task) =>
        installation.Status.Coordinator(task.Name)?.Coordinator.Presets.AsEnumerable() ?? [];

    private async Task<Outcome> SendAsync(Command command, Func<bool> shown, CancellationToken cancellation)
    {
        var message = await installation.SendAsync(command, cancellation);
        await installation.UntilAsync(shown, StatusPatience, cancellation);
        return Outcome.Of(message.Length > 0 ? message : "Done.");
    }
}
