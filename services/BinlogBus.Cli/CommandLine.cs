using System.CommandLine;
using System.Reflection;
using BinlogBus.Binlog;
using BinlogBus.Bus;
using BinlogBus.Cli.Hosting;
using BinlogBus.Cli.Verbs;
using BinlogBus.Coordinator.Api;
using BinlogBus.Tasks;

namespace BinlogBus.Cli;

/// <summary>Every role and verb, and what a failure of one comes to.</summary>
internal static class CommandLine
{
    public const int Failed = 1;
    public const int Misused = 2;
    public const int Interrupted = 130;
    public const int PipeClosed = 141;

    public static string Version =>
        typeof(CommandLine).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;

    public static RootCommand Build(Terminal terminal)
    {
        var verbs = new VerbBuilder(terminal);
        var root = new RootCommand("Merges sharded MySQL and MariaDB tables into TiDB, live.");
        foreach (var option in verbs.Client.Options)
            root.Add(option);
        Command[] commands =
        [
            .. ServiceCommands.Build(verbs), .. FileVerbs.Build(verbs), .. SourceVerbs.Build(verbs), .. TaskVerbs.Build(verbs),
            .. StatusVerbs.Build(verbs), .. RepairVerbs.Build(verbs), VerifyVerb.Build(verbs), EventsVerb.Build(verbs),
        ];
        foreach (var command in commands)
            root.Add(command);
        verbs.ShowExamplesInHelp(root);
        return root;
    }

    public static async Task<int> RunAsync(string[] words, Terminal terminal, CancellationToken cancellation)
    {
        // With response files, an argument that starts with @ would name one.
        var parsed = Build(terminal).Parse(
            words.Length == 0 ? ["--help"] : words, new ParserConfiguration { ResponseFileTokenReplacer = null });
        if (parsed.Action is System.CommandLine.Invocation.ParseErrorAction)
        {
            foreach (var mistake in MistakesIn(parsed))
                terminal.Fail(mistake);
            terminal.Error.WriteLine($"See '{VerbBuilder.PathOf(parsed.CommandResult.Command)} --help'.");
            return Misused;
        }

        try
        {
            return await parsed.InvokeAsync(
                new InvocationConfiguration
                {
                    Output = terminal.Output,
                    Error = terminal.Error,
                    EnableDefaultExceptionHandler = false,
                    ProcessTerminationTimeout = TimeSpan.FromSeconds(20),
                },
                cancellation);
        }
        catch (OperationCanceledException)
        {
            return Interrupted;
        }
        catch (Exception error) when (Terminal.IsClosedPipe(error))
        {
            return PipeClosed;
        }
        catch (Exception error)
        {
            terminal.Fail(error switch
            {
                CommandException or ApiException or BusException or ConfigException or BinlogException => error.Message,
                IOException or UnauthorizedAccessException => error.Message,
                _ when terminal.Variable("BINLOGBUS_LOG_LEVEL") == "debug" => error.ToString(),
                _ => $"{error.Message} This {error.GetType().Name} was not expected; BINLOGBUS_LOG_LEVEL=debug shows where it came from.",
            });
            return Failed;
        }
    }

    private static IEnumerable<string> MistakesIn(ParseResult parsed)
    {
        if (parsed is not { CommandResult.Command: { Action: null } group, UnmatchedTokens: [[not '-', ..] word, ..] })
            return parsed.Errors.Select(error => error.Message);

        var alike = group.Subcommands.Where(verb => verb.Name.Contains(word, StringComparison.OrdinalIgnoreCase));
        var hint = string.Join(" or ", alike.Take(3).Select(verb => $"'{verb.Name}'"));
        return [$"There is no command '{word}'.{(hint.Length > 0 ? $" Did you mean {hint}?" : "")}"];
    }
}
