using System.CommandLine;
using System.Security.Cryptography;
using System.Text.Json;
using BinlogBus.Cli.Hosting;
using BinlogBus.Cli.Output;
using BinlogBus.Coordinator.Api;
using BinlogBus.Tasks;

namespace BinlogBus.Cli.Verbs;

/// <summary>Checks a task: its files alone, its servers from here, or its servers through the API.</summary>
internal static class CheckVerb
{
    public static Command Build(VerbBuilder verbs)
    {
        var path = new Argument<string>("file") { Description = "The task file; with --offline, a source file too." };
        var offline = new Option<bool>("--offline") { Description = "Check only the file, and contact nothing." };
        var sources = new Option<string[]>("--source")
        {
            Description = "A source file. With these, the servers are checked from here, with no coordinator.",
            HelpName = "FILE",
        };
        return verbs.Verb(
            "check-task",
            "List every fault of a task and its servers, and which tables merge into which.",
            ["task.yaml", "task.yaml --source shard1.yaml --source shard2.yaml", "--offline shard1.yaml"],
            [path, offline, sources],
            async call =>
            {
                var outcome = call.Get(offline) ? Show(call, CheckOffline(call, [call.Get(path), .. call.Get(sources) ?? []]))
                    : call.Get(sources) is { Length: > 0 } paths ? Show(call, await CheckHereAsync(call, call.Get(path), paths))
                    : await CheckThereAsync(call);
                if (!outcome.Passed)
                    throw new CommandException(
                        $"The check found {Amounts.Count(outcome.Errors.Count, "fault")}:\n{string.Join('\n', outcome.Errors)}");
            });

        CheckOutcome Show(Call call, CheckOutcome outcome)
        {
            if (call.Get(verbs.Client.Json))
                call.Terminal.Output.WriteLine(JsonSerializer.Serialize(outcome, ApiJson.Default.CheckOutcome));
            else
                Lists.Check(call.Terminal, outcome);
            return outcome;
        }

        async Task<CheckOutcome> CheckThereAsync(Call call)
        {
            var file = VerbBuilder.ReadFile(call, call.Get(path), ConfigKind.Task);
            try
            {
                return await verbs.AskAsync(call, HttpMethod.Post, "/checks", new FileRequest(file.Yaml),
                    ApiJson.Default.CheckOutcome, (terminal, outcome) =>
                    Lists.Check(terminal, outcome with { Warnings = [.. VerbBuilder.Unseen(outcome.Warnings, file)] }));
            }
            catch (CommandException error)
                when (error.InnerException is HttpRequestException { HttpRequestError: HttpRequestError.ConnectionError })
            {
                throw new CommandException(
                    $"{error.Message} To check a task before anything runs, name each source file with --source.");
            }
        }
    }

    private static CheckOutcome CheckOffline(Call call, string[] paths)
    {
        var key = SecretKeys.Given(call.Terminal) is { } bytes ? new SecretKey(bytes) : null;
        List<ConfigNote> faults = [], warnings = [];
        foreach (var path in paths)
        {
            try
            {
                warnings.AddRange(ConfigFile.Check(path, key).Warnings);
            }
            catch (ConfigException error)
            {
                faults.AddRange(error.Faults);
            }
        }

        return new CheckOutcome(
            faults.Count == 0, [.. faults.Select(note => note.ToString())], [.. warnings.Select(note => note.ToString())], []);
    }

    private static async Task<CheckOutcome> CheckHereAsync(Call call, string taskPath, string[] sourcePaths)
    {
        if (CheckOffline(call, [taskPath, .. sourcePaths]) is { Passed: false } faulty)
            return faulty;
        var key = new SecretKey(SecretKeys.Given(call.Terminal) ?? RandomNumberGenerator.GetBytes(SecretKey.Length));
        var sources = sourcePaths.Select(path => SourceFile.Load(path, key)).ToList();
        var outcome = await ControlApi.CheckAsync(
            TaskFile.Load(taskPath, key), sources.Select(source => source.Settings), call.Cancellation);
        var notes = sources.SelectMany(source => source.Warnings).Select(note => note.ToString());
        return outcome with { Warnings = [.. notes, .. outcome.Warnings] };
    }
}
