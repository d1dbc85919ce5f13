using System.Globalization;
using System.Text.RegularExpressions;

namespace BinlogBus.EndToEnd.Tests.Runner;

/// <summary>The pieces of a step's line.</summary>
internal static partial class Words
{
    /// <summary>Splits at white space, except inside double quotes.</summary>
    public static string[] Split(string text) => [.. Word().Matches(text).Select(match => match.Groups["word"].Value)];

    /// <summary>What comes before and after <c>=&gt;</c>.</summary>
    public static (string Action, string Outcome) AtArrow(string text)
    {
        var parts = text.Split("=>", 2, StringSplitOptions.TrimEntries);
        return (parts[0], parts.ElementAtOrDefault(1) ?? "");
    }

    /// <summary>Whether the text has each of the words, in any case, and none of those marked with <c>!</c>.</summary>
    public static bool AreIn(string words, string text) => Split(words).All(word =>
        word.StartsWith('!') != text.Contains(word.TrimStart('!'), StringComparison.OrdinalIgnoreCase));

    public static int Number(string word) => int.Parse(word, CultureInfo.InvariantCulture);

    [GeneratedRegex("""
        "(?<word>[^"]*)"|(?<word>\S+)
        """)]
    private static partial Regex Word();
}
