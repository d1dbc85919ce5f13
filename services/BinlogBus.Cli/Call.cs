using System.CommandLine;
using System.Globalization;

namespace BinlogBus.Cli;

/// <summary>One command as it was given.</summary>
internal sealed record Call(ParseResult Parsed, Terminal Terminal, CancellationToken Cancellation)
{
    public T? Get<T>(Option<T> option) => Parsed.GetValue(option);

    public T Get<T>(Argument<T> argument) => Parsed.GetValue(argument)!;

    public string? Text(Setting setting) => Get(setting) switch
    {
        [var only] => only,
        [_, ..] => throw new CommandException($"{setting.Name} is given more than once. Give it once."),
        _ => Terminal.Variable(setting.Variable),
    };

    public string Required(Setting setting) =>
        Text(setting) ?? throw new CommandException($"Give {setting.Name} {setting.HelpName}, or set {setting.Variable}.");

    /// <summary>Each use of the option, or else the variable's parts between separators.</summary>
    public string[] List(Setting setting, char separator) => Get(setting) is { Length: > 0 } given
        ? given
        : (Terminal.Variable(setting.Variable) ?? "")
            .Split(separator, StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    public int? Number(Setting setting, int least, int most) => Text(setting) is not { } text ? null
        : int.TryParse(text, CultureInfo.InvariantCulture, out var number) && number >= least && number <= most ? number
        : throw new CommandException($"{setting.Name} must be a whole number from {least} to {most}, not '{text}'.");

    /// <summary>One of the choices, by default the first.</summary>
    public string Choice(Setting setting, params string[] choices) =>
        (Text(setting) ?? choices[0]) is var text && choices.Contains(text)
        ? text
        : throw new CommandException($"{setting.Name} must be one of {string.Join(", ", choices)}, not '{text}'.");
}
