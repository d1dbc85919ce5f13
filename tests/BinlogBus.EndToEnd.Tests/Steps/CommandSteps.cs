using System.Text.RegularExpressions;
using BinlogBus.EndToEnd.Tests.Product;
using BinlogBus.EndToEnd.Tests.Runner;
using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests.Steps;

/// <summary>The commands that an operator types, and the files that they name.</summary>
internal static partial class CommandSteps
{
    [Step("prints")]
    public static async Task PrintsAsync(ScenarioRun run, string line)
    {
        var outcome = await RunAsync(run, line);
        Check.That(outcome.ExitCode == 0 && Words.AreIn(Words.AtArrow(line).Outcome, outcome.Output), outcome.ToString());
    }

    [Step("refuses")]
    public static async Task RefusesAsync(ScenarioRun run, string line)
    {
        var outcome = await RunAsync(run, line);
        Check.That(outcome.ExitCode is > 0 and < 128 && outcome.Error.Length > 0, $"Wanted a refusal on standard error. {outcome}");
        Check.That(Words.AreIn(Words.AtArrow(line).Outcome, outcome.Output + outcome.Error), $"Wanted other words. {outcome}");
        Check.That(!StackTrace().IsMatch(outcome.Output + outcome.Error), $"Wanted no stack trace. {outcome}");
    }

    [Step("ctl")]
    public static async Task ControlAsync(ScenarioRun run, string line) => await PrintsAsync(run, await AddressAsync(run, line));

    [Step("ctl-fails")]
    public static async Task ControlFailsAsync(ScenarioRun run, string line) => await RefusesAsync(run, await AddressAsync(run, line));

    [Step("file")]
    public static async Task WriteFileAsync(ScenarioRun run, string text)
    {
        var parts = text.Split('\n', 2);
        await File.WriteAllTextAsync(Path.Combine(run.Home, parts[0]), await ExpandAsync(run, parts[1]), run.Cancellation);
    }

    [Step("write-files")]
    public static void WriteTaskFiles(ScenarioRun run, string taskLayer)
    {
        run.Files.TaskLayers.Add(taskLayer.Length == 0 ? "{}" : taskLayer);
        run.Files.Write();
    }

    // The API may still be coming back from a kill.
    private static async Task<string> AddressAsync(ScenarioRun run, string line)
    {
        await run.EventuallyAsync(() => run.Product.Api.RequireReadyAsync());
        return $"--master-addr {run.Product.Api.Address} {line}";
    }

    private static async Task<CommandOutcome> RunAsync(ScenarioRun run, string line)
    {
        List<string> arguments = [];
        foreach (var word in Words.Split(Words.AtArrow(line).Action))
        {
            arguments.Add(await ExpandAsync(run, word));
        }

        var outcome = await CommandLine.RunAsync(arguments, run.Home, run.Product.Environment);
        Check.That(!outcome.ToString().Contains(TestServer.Password, StringComparison.Ordinal), $"It shows the password. {outcome}");
        return outcome;
    }

    private static async Task<string> ExpandAsync(ScenarioRun run, string text)
    {
        foreach (var variable in Variable().Matches(text).Select(match => match.Value))
        {
            var s1 = run.Servers["s1"];
            var value = variable switch
            {
                "$lock" => (await run.Product.StatusAsync()).Locks.Single().Id,
                "$free-port" => $"{Scratch.FreePort()}",
                "$free-address" => $"127.0.0.1:{Scratch.FreePort()}",
                "$password" => TestServer.Password,
                "$target" => run.Files.AddressOf("target"),
                "$s1-port" => $"{s1.Server.Endpoint.Port}",
                "$s1-binlog" => Path.Combine(s1.Server.DataDirectory, (await s1.PositionAsync()).File),
                _ => throw new FormatException($"There is no variable {variable}."),
            };
            text = text.Replace(variable, value, StringComparison.Ordinal);
        }

        return text;
    }

    [GeneratedRegex(@"\$[a-z][a-z0-9-]*")]
    private static partial Regex Variable();

    [GeneratedRegex(@"^\s+at \S+\(|Unhandled exception", RegexOptions.Multiline)]
    private static partial Regex StackTrace();
}
