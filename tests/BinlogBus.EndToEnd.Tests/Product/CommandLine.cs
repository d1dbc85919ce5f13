using System.Diagnostics;
using BinlogBus.EndToEnd.Tests.Runner;

namespace BinlogBus.EndToEnd.Tests.Product;

internal sealed record CommandOutcome(int ExitCode, string Output, string Error)
{
    public override string ToString() => $"Exit code {ExitCode}.\n{Output}{Error}";
}

/// <summary>Runs a <c>binlogbus</c> command that is meant to end.</summary>
internal static class CommandLine
{
    /// <summary>The settings given, and none of the product's that the developer's shell happens to have.</summary>
    public static Dictionary<string, string?> Environment(params IEnumerable<(string Name, string? Value)> settings)
    {
        var environment = System.Environment.GetEnvironmentVariables().Keys.Cast<string>()
            .Where(name => name.StartsWith("BINLOGBUS_", StringComparison.Ordinal)).ToDictionary(name => name, _ => (string?)null);
        foreach (var (name, value) in settings)
        {
            environment[name] = value;
        }

        return environment;
    }

    public static async Task<CommandOutcome> RunAsync(
        IEnumerable<string> arguments, string folder, IReadOnlyDictionary<string, string?> environment)
    {
        var start = new ProcessStartInfo(Repository.Executable, arguments)
        {
            WorkingDirectory = folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var (name, value) in environment)
        {
            start.Environment[name] = value;
        }

        using var process = Process.Start(start)!;
        process.StandardInput.Close();
        var (output, error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        try
        {
            await process.WaitForExitAsync().WaitAsync(Check.Patience);
        }
        catch (TimeoutException)
        {
            process.Kill();
            throw new CheckFailedException($"The command did not end.\n{await output}{await error}");
        }

        return new CommandOutcome(process.ExitCode, await output, await error);
    }
}
