using System.Text.RegularExpressions;

namespace BinlogBus.Tasks;

/// <summary>A user's regular expression in Go's syntax. As in Go, matching takes time linear in the text.</summary>
internal sealed partial class SafeRegex
{
    private const int MaxLength = 2000;

    // Building an automaton takes milliseconds, and a task's file is parsed by each of its workers.
    private static readonly Memo<string, SafeRegex> Parsed = new(text => new SafeRegex(text), capacity: 1000);

    private readonly Regex _exact;
    private readonly Lazy<Regex> _caseless;

    private SafeRegex(string text)
    {
        Text = text;
        var pattern = GoOnlySyntax().Replace(text, Translate);
        const RegexOptions Options = RegexOptions.NonBacktracking | RegexOptions.CultureInvariant;
        _exact = new Regex(pattern, Options);
        _caseless = new(() => new Regex(pattern, Options | RegexOptions.IgnoreCase));
    }

    public string Text { get; }

    public int GroupCount => _exact.GetGroupNumbers().Length - 1;

    /// <exception cref="FormatException">With the cause and the remedy.</exception>
    public static SafeRegex Parse(string text)
    {
        if (text.Length is 0 or > MaxLength) throw new FormatException($"it must have from 1 to {MaxLength} characters.");
        try
        {
            return Parsed[text];
        }
        catch (RegexParseException e)
        {
            throw new FormatException(
                $"{WordStart().Replace(e.Error.ToString(), " $0").ToLowerInvariant()} near character {e.Offset}.", e);
        }
        catch (NotSupportedException e)
        {
            throw new FormatException(
                "it has a backreference, a lookaround or a very large repeat, which could make it hang. Rewrite it without.", e);
        }
    }

    public bool IsMatch(string text, bool caseSensitive) => (caseSensitive ? _exact : _caseless.Value).IsMatch(text);

    /// <summary>What the groups of the first match hold, joined; null if there is no match.</summary>
    public string? Capture(string text) =>
        _exact.Match(text) is { Success: true } match
            ? string.Concat(match.Groups.Values.Skip(1).Select(group => group.Value))
            : null;

    private static string Translate(Match match) => match.Value switch
    {
        ['\\', 'Q', ..] => Regex.Escape(match.Groups["quoted"].Value),
        ['\\', 'p' or 'P', var category] => $"{match.Value[..2]}{{{category}}}",
        @"\_" => "_",
        ['\\', ..] => match.Value,
        ['(', ..] => "(",
        "[:alpha:]" => "A-Za-z",
        "[:digit:]" => "0-9",
        "[:alnum:]" => "0-9A-Za-z",
        "[:upper:]" => "A-Z",
        "[:lower:]" => "a-z",
        "[:xdigit:]" => "0-9A-Fa-f",
        "[:word:]" => "0-9A-Za-z_",
        "[:space:]" => @"\s",
        "[:blank:]" => @" \t",
        _ => throw new FormatException($"the class {match.Value} is not supported. List its characters."),
    };

    // Other escapes are matched too, so that what follows a backslash is left alone.
    [GeneratedRegex(@"\\Q(?<quoted>.*?)(?:\\E|\z)|\\[pP][A-Z]|\\.|\(\?P?<\w+>|\[:\^?[a-z]+:\]", RegexOptions.Singleline)]
    private static partial Regex GoOnlySyntax();

    [GeneratedRegex("(?<=[a-z])[A-Z]")]
    private static partial Regex WordStart();
}
