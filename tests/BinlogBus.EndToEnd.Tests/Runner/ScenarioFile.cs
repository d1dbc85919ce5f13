using System.Text.RegularExpressions;

namespace BinlogBus.EndToEnd.Tests.Runner;

/// <summary>Reads <c>.scenario</c> files. A mistake in one fails at once, with its line.</summary>
internal static partial class ScenarioFile
{
    public static List<Scenario> ReadAll(string folder) =>
        [.. Directory.GetFiles(folder, "*.scenario").Order(StringComparer.Ordinal).SelectMany(Read)];

    private static IEnumerable<Scenario> Read(string path)
    {
        List<(string Name, List<Line> Lines)> scenarios = [];
        foreach (var (index, text) in File.ReadLines(path).Index())
        {
            if (text.StartsWith("=== ", StringComparison.Ordinal))
            {
                scenarios.Add(($"{Path.GetFileNameWithoutExtension(path)}/{text[4..]}", []));
            }
            else if (text.StartsWith("  ", StringComparison.Ordinal))
            {
                var lines = scenarios[^1].Lines;
                lines[^1] = lines[^1] with { Text = $"{lines[^1].Text}\n{text[2..]}" };
            }
            else if (text.Length > 0 && text[0] != '#')
            {
                scenarios[^1].Lines.Add(new Line(text, $"{Path.GetFileName(path)}:{index + 1}"));
            }
        }

        return scenarios.SelectMany(scenario => InEachSetup(scenario.Name, scenario.Lines));
    }

    private static IEnumerable<Scenario> InEachSetup(string name, List<Line> lines)
    {
        var settings = lines.Select(line => Setting().Match(line.Text)).Where(match => match.Success)
            .ToLookup(match => match.Groups[1].Value, match => match.Groups[2].Value.Trim());
        var steps = lines.Where(line => !Setting().IsMatch(line.Text)).Select(ToStep).ToList();
        return settings.Contains("on")
            ? settings["on"].SelectMany(list => list.Split(',', StringSplitOptions.TrimEntries))
                .Select(setup => new Scenario(name, Setup.Parse(setup), settings, steps))
            : throw new FormatException($"{name} has no `on:` line.");
    }

    private static Step ToStep(Line line)
    {
        if (Statement().IsMatch(line.Text))
        {
            return new Step(Step.Sql, line.Text, line.Location);
        }

        var parts = line.Text.Split([' ', '\n'], 2);
        return StepTable.Verbs.Contains(parts[0])
            ? new Step(parts[0], parts.ElementAtOrDefault(1) ?? "", line.Location)
            : throw new FormatException($"{line.Location}: there is no step or setting called {parts[0]}.");
    }

    [GeneratedRegex(@"\A(on|mode|task|source|instance-s[12]|server-(?:s[12]|target)|each-round|tls):(.*)", RegexOptions.Singleline)]
    private static partial Regex Setting();

    [GeneratedRegex(@"\A((s[12]|target|[a-d]) ?)+> ")]
    private static partial Regex Statement();

    private sealed record Line(string Text, string Location);
}
