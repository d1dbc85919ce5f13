using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace BinlogBus.Cli.Output;

/// <summary>The usual help, followed by the command's examples.</summary>
internal sealed class HelpWithExamples(HelpAction help, Dictionary<Command, string[]> examples) : SynchronousCommandLineAction
{
    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        var code = help.Invoke(parseResult);
        var (command, output) = (parseResult.CommandResult.Command, parseResult.InvocationConfiguration.Output);
        output.WriteLine("Examples:");
        foreach (var verb in command.Subcommands.Prepend(command).Take(command is RootCommand ? 2 : int.MaxValue))
        {
            foreach (var example in examples.GetValueOrDefault(verb, []))
                output.WriteLine($"  {VerbBuilder.PathOf(verb)} {example}".TrimEnd());
        }

        return code;
    }
}
