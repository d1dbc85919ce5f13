using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests.Product;

/// <summary>One of the product's long-running processes, through all of its restarts.</summary>
internal sealed class Member(string name, string role, int port, string[] arguments)
{
    /// <summary>The role of the process that has all three.</summary>
    public const string Run = "run";

    public string Name => name;

    public string Role => role;

    public int Port => port;

    public string[] Arguments => arguments;

    /// <summary>Null while the scenario wants it down.</summary>
    public ChildProcess? Process { get; set; }

    public bool IsFrozen { get; set; }

    public bool IsAwake => Process is not null && !IsFrozen;

    public async Task KillAsync()
    {
        if (Process is { } process)
        {
            (Process, IsFrozen) = (null, false);
            await process.DisposeAsync();
        }
    }
}
