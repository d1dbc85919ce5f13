using System.CommandLine;

namespace BinlogBus.Cli;

/// <summary>An option that the environment can give too: <c>--topic-prefix</c> is <c>BINLOGBUS_TOPIC_PREFIX</c>.</summary>
internal sealed class Setting : Option<string[]>
{
    public Setting(string name, string valueName, string description)
        : base(name)
    {
        Variable = $"BINLOGBUS_{name[2..].Replace('-', '_').ToUpperInvariant()}";
        (HelpName, Description, Arity) = (valueName, $"{description} [{Variable}]", ArgumentArity.OneOrMore);
    }

    public string Variable { get; }
}
