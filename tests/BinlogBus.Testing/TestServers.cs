using System.Collections.Concurrent;

namespace BinlogBus.Testing;

/// <summary>Servers that all tests of a process share. A test works in databases of its own, and does not dispose them.</summary>
public static class TestServers
{
    private static readonly ConcurrentDictionary<(TestFlavor, TestRole), Lazy<Task<TestServer>>> Shared = new();

    public static Task<TestServer> SharedAsync(TestFlavor flavor, TestRole role) =>
        Shared.GetOrAdd((flavor, role), _ => new Lazy<Task<TestServer>>(() => TestServer.StartAsync(flavor, role))).Value;
}
