using System.CommandLine;
using System.Text.Json.Nodes;
using BinlogBus.Cli.Hosting;
using BinlogBus.Tasks;

namespace BinlogBus.Cli.Verbs;

/// <summary>The verbs that help to write task and source files.</summary>
internal static class FileVerbs
{
    public static Command[] Build(VerbBuilder verbs) => [Init(verbs), CheckVerb.Build(verbs), Encrypt(verbs)];

    private static Command Init(VerbBuilder verbs)
    {
        var directory = new Argument<string>("directory") { Description = "Where to write them.", DefaultValueFactory = _ => "." };
        return verbs.Verb("init", "Write a commented task file and source file to start from.", ["", "migration"], [directory], RunAsync);

        async Task RunAsync(Call call)
        {
            var (task, source) = (Path.Combine(call.Get(directory), "task.yaml"), Path.Combine(call.Get(directory), "source.yaml"));
            if (Array.Find([task, source], Path.Exists) is { } existing)
                throw new CommandException($"{existing} exists, so nothing was written. Name another directory.");

            Directory.CreateDirectory(call.Get(directory));
            await File.WriteAllTextAsync(task, Templates.Task, call.Cancellation);
            await File.WriteAllTextAsync(source, Templates.Source, call.Cancellation);
            call.Terminal.Say(call.Get(verbs.Client.Json)
                ? new JsonObject { ["task_file"] = task, ["source_file"] = source }.ToJsonString()
                : $"""
                    Wrote {task} and {source}. Fill them in, then:
                      binlogbus check-task {task} --source {source}
                      binlogbus run --task {task} --source {source} --data-dir data
                    """);
        }
    }

    private static Command Encrypt(VerbBuilder verbs)
    {
        var password = new Argument<string?>("password")
        {
            Description = "By default a line of standard input, which keeps it out of the shell's history.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var data = new Setting("--data-dir", "DIR", $"Use the key that 'run' keeps there, if {SecretKey.Variable} is not set.");
        return verbs.Verb(
            "encrypt", "Seal a password, for a task or source file.", ["< password.txt", "--data-dir data 's3cret'"], [password, data],
            RunAsync);

        async Task RunAsync(Call call)
        {
            var key = SecretKeys.Given(call.Terminal)
                ?? (call.Text(data) is { } directory ? KeyIn(directory) : SecretKeys.Required(call.Terminal));
            var secret = call.Get(password) ?? await call.Terminal.Input.ReadLineAsync(call.Cancellation)
                ?? throw new CommandException("Give the password as an argument, or on standard input.");
            var text = new SecretKey(key).Encrypt(secret);
            call.Terminal.Say(call.Get(verbs.Client.Json) ? new JsonObject { ["password"] = text }.ToJsonString() : text);
        }
    }

    private static byte[] KeyIn(string directory) => Path.Combine(directory, SecretKeys.FileName) is var path && File.Exists(path)
        ? SecretKeys.Read(path)
        : throw new CommandException($"{directory} holds no key: 'run' makes one at its first start. Or set {SecretKey.Variable}.");
}
