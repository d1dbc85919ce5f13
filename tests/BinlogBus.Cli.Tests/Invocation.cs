using System.Text;
using System.Text.Json.Nodes;

namespace BinlogBus.Cli.Tests;

/// <summary>One command, run inside the test process with streams and an environment of its own.</summary>
internal sealed class Invocation : IAsyncDisposable
{
    private readonly CancellationTokenSource _stop = new(TimeSpan.FromMinutes(3));
    private readonly MemoryStream _output = new();
    private readonly MemoryStream _error = new();

    public Invocation(string[] words, IReadOnlyDictionary<string, string>? variables = null, string input = "")
    {
        var error = TextWriter.Synchronized(new StreamWriter(_error) { AutoFlush = true });
        var terminal = new Terminal(new StringReader(input), _output, error, name => variables?.GetValueOrDefault(name));
        Exit = Task.Run(() => CommandLine.RunAsync(words, terminal, _stop.Token));
    }

    public Task<int> Exit { get; }

    public string Output => Encoding.UTF8.GetString(_output.ToArray());

    public string Error => Encoding.UTF8.GetString(_error.ToArray());

    /// <summary>The output of a command that must succeed.</summary>
    public async Task<string> SucceedsAsync()
    {
        Assert.True(await Exit == 0, Error);
        return Output;
    }

    public async Task<JsonNode> JsonAsync() => JsonNode.Parse(await SucceedsAsync())!;

    public async Task FailsAsync(string cause)
    {
        Assert.NotEqual(0, await Exit);
        Assert.True(Error.Contains(cause, StringComparison.Ordinal), Error);
        Assert.DoesNotContain("Exception", Error);
    }

    /// <summary>Waits for a service's line in its log.</summary>
    public Task LogsAsync(string text) => Eventually.HoldsAsync(() =>
    {
        Assert.False(Exit.IsCompleted, Error);
        return Task.FromResult(Error.Contains(text, StringComparison.Ordinal));
    }, () => Error);

    /// <summary>As SIGTERM does.</summary>
    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await Exit;
    }
}

internal static class Eventually
{
    public static async Task HoldsAsync(Func<Task<bool>> holds, Func<string> explain)
    {
        var deadline = DateTime.UtcNow.AddSeconds(60);
        while (!await holds())
        {
            if (DateTime.UtcNow > deadline)
                Assert.Fail($"It never came true. {explain()}");
            await Task.Delay(100);
        }
    }
}
