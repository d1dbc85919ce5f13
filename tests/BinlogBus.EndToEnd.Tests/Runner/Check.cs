using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using MySqlConnector;

namespace BinlogBus.EndToEnd.Tests.Runner;

/// <summary>Something that should hold does not, or not yet.</summary>
internal sealed class CheckFailedException(string message, Exception? cause = null) : Exception(message, cause);

internal static class Check
{
    /// <summary>How long a check may take to come true. It bounds a failure; it measures nothing.</summary>
    public static TimeSpan Patience { get; } =
        TimeSpan.FromSeconds(Words.Number(Environment.GetEnvironmentVariable("BINLOGBUS_TEST_PATIENCE") ?? "60"));

    public static void That([DoesNotReturnIf(false)] bool holds, string complaint)
    {
        if (!holds)
        {
            throw new CheckFailedException(complaint);
        }
    }

    /// <summary>Repeats a check, less and less often, until it holds. Past the patience its last complaint stands.</summary>
    public static async Task EventuallyAsync(Func<Task> check, CancellationToken cancellation)
    {
        var clock = Stopwatch.StartNew();
        while (true)
        {
            try
            {
                await check();
                return;
            }
            catch (Exception complaint) when (complaint is CheckFailedException or MySqlException && clock.Elapsed < Patience)
            {
                await Task.Delay(Math.Clamp((int)clock.ElapsedMilliseconds / 8, 40, 500), cancellation);
            }
        }
    }
}
