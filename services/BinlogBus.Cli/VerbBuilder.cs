using System.CommandLine;
using System.CommandLine.Help;
using System.Globalization;
using System.Text.Json.Serialization.Metadata;
using BinlogBus.Cli.Output;
using BinlogBus.Coordinator.Api;
using BinlogBus.Tasks;

namespace BinlogBus.Cli;

/// <summary>Makes commands, and the arguments that several of them share.</summary>
internal sealed class VerbBuilder(Terminal terminal)
{
    private readonly Dictionary<Command, string[]> _examples = [];

    public ClientOptions Client { get; } = new();

    public Argument<string> Task { get; } = new("task") { Description = "The task's name, or its file." };

    public Argument<string?> OptionalTask { get; } = new("task")
    {
        Description = "A task's name, or its file. By default every task.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    public Option<string?> Source { get; } = new("--source", "-s") { Description = "The source's id.", HelpName = "ID" };

    public Option<bool> RemoveMeta { get; } = new("--remove-meta")
    {
        Description = "Forget the task's stored progress, and start over. The target's tables are left as they are.",
    };

    public Option<string?> StartTime { get; } = new("--start-time")
    {
        Description = "Start an incremental task that has no stored progress at this time: local, unless it has an offset.",
        HelpName = "TIME",
    };

    public static string PathOf(Command command) =>
        command.Parents.OfType<Command>().FirstOrDefault() is { } parent ? $"{PathOf(parent)} {command.Name}" : "binlogbus";

    /// <summary>As dmctl does, a word that ends as a YAML file's name is read for the name in it.</summary>
    public static string NameOf(string nameOrFile) =>
        Path.GetExtension(nameOrFile) is ".yaml" or ".yml" && File.Exists(nameOrFile) ? ConfigFile.NameOf(nameOrFile) : nameOrFile;

    public static string TaskPath(string nameOrFile) => $"/tasks/{Uri.EscapeDataString(NameOf(nameOrFile))}";

    public static string SourcePath(string nameOrFile) => $"/sources/{Uri.EscapeDataString(NameOf(nameOrFile))}";

    /// <summary>Checks a file here, where its variables and other files are, and gives the text to send.</summary>
    public static CheckedFile ReadFile(Call call, string path, ConfigKind kind)
    {
        var file = ConfigFile.Check(path);
        if (file.Kind != kind)
            throw new CommandException($"{path} is a {Lower(file.Kind)} file, and this verb takes a {Lower(kind)} file.");
        foreach (var warning in file.Warnings)
            call.Terminal.Warn(warning.ToString());
        return file;

        static string Lower(ConfigKind kind) => kind == ConfigKind.Task ? "task" : "source";
    }

    public static Command Group(string name, string description, params Command[] verbs)
    {
        var group = new Command(name, description);
        foreach (var verb in verbs)
            group.Add(verb);
        return group;
    }

    public string TaskPath(Call call) => TaskPath(call.Get(Task));

    public DateTimeOffset? StartTimeOf(Call call) => call.Get(StartTime) is not { } text ? null
        : DateTimeOffset.TryParseExact(
            text, ["yyyy-MM-dd HH:mm:ss.FFFK", "yyyy-MM-ddTHH:mm:ss.FFFK"], CultureInfo.InvariantCulture,
                DateTimeStyles.AssumeLocal, out var time) ? time
        : throw new CommandException($"'{text}' is not a time. Write it as '2026-01-31 23:00:00' or '2026-01-31T23:00:00+08:00'.");

    /// <summary>A command that fails by throwing. Its examples are the words that follow its name.</summary>
    public Command Verb(string name, string description, string[] examples, IEnumerable<Symbol> symbols, Func<Call, Task> run)
    {
        var command = new Command(name, description);
        foreach (var symbol in symbols)
        {
            if (symbol is Option option)
                command.Add(option);
            else
                command.Add((Argument)symbol);
        }

        command.SetAction((parsed, cancellation) => run(new Call(parsed, terminal, cancellation)));
        _examples[command] = examples;
        return command;
    }

    /// <summary>Asks the API, and shows the answer as it came with <c>--json</c>, else for people.</summary>
    public async Task<T> AskAsync<T>(
        Call call, HttpMethod method, string path, object? body, JsonTypeInfo<T> type, Action<Terminal, T> show)
    {
        using var client = Client.Open(call);
        var (answer, json) = await client.SendAsync(method, path, body, type, call.Cancellation);
        if (call.Get(Client.Json))
            terminal.Output.WriteLine(json);
        else
            show(terminal, answer);
        return answer;
    }

    public Task GetAsync<T>(Call call, string path, JsonTypeInfo<T> type, Action<Terminal, T> show) =>
        AskAsync(call, HttpMethod.Get, path, null, type, show);

    /// <summary>Sends a verb and shows its outcome.</summary>
    public Task DoAsync(Call call, HttpMethod method, string path, object? body = null, CheckedFile? warned = null) =>
        AskAsync(call, method, path, body, ApiJson.Default.Outcome, (_, outcome) =>
        {
            foreach (var warning in Unseen(outcome.Warnings, warned))
                terminal.Warn(warning);
            terminal.Say(outcome.Message);
        });

    /// <summary>Leaves out what was already said of the file here, with its own line numbers.</summary>
    public static IEnumerable<string> Unseen(IEnumerable<string> warnings, CheckedFile? file) =>
        warnings.Where(warning => file?.Warnings.Any(note => warning.EndsWith(note.Message, StringComparison.Ordinal)) != true);

    public void ShowExamplesInHelp(RootCommand root)
    {
        var help = root.Options.OfType<HelpOption>().Single();
        help.Action = new HelpWithExamples((HelpAction)help.Action!, _examples);
    }
}
