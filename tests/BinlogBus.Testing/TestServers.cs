using System.Collections.Concurrent;
using BinlogBus.MySql;
using DotNet.Testcontainers.Builders;
using DotNet.Testcontainers.Containers;
using Xunit;

namespace BinlogBus.Testing;

/// <summary>Servers that all tests of a process share. A test works in databases of its own, and does not dispose them.</summary>
public static class TestServers
{
    private const string TargetVariable = "BINLOGBUS_TEST_TARGET";
    private const string TiDbImage = "pingcap/tidb:v8.5.6";
    private const int TiDbPort = 4000;
    private const ushort TiDbStatusPort = 10080;

    private static readonly ConcurrentDictionary<(TestFlavor, TestRole), Lazy<Task<TestServer>>> Shared = new();
    private static readonly Lazy<TestServer?> Named = new(ReadNamedTarget);
    private static readonly Lazy<Task<TestServer?>> TiDb = new(FindTiDbAsync);

    /// <summary>The target that the environment names, as <c>USER:PASSWORD@HOST:PORT</c>, if any.</summary>
    public static TestServer? NamedTarget => Named.Value;

    public static Task<TestServer> SharedAsync(TestFlavor flavor, TestRole role) =>
        Shared.GetOrAdd((flavor, role), _ => new Lazy<Task<TestServer>>(() => TestServer.StartAsync(flavor, role))).Value;

    /// <summary>The named target if it is TiDB, else a container where Docker answers. Else it skips the test.</summary>
    public static async Task<TestServer> TiDbAsync()
    {
        var server = await TiDb.Value;
        Assert.SkipWhen(server is null, $"{TargetVariable} names no TiDB server, and Docker does not answer.");
        return server!;
    }

    private static TestServer? ReadNamedTarget()
    {
        if (Environment.GetEnvironmentVariable(TargetVariable) is not { Length: > 0 } text)
        {
            return null;
        }

        if (!Uri.TryCreate($"mysql://{text}", UriKind.Absolute, out var address) || address.Port < 0 || address.UserInfo.Length == 0)
        {
            throw new FormatException($"{TargetVariable} must be USER:PASSWORD@HOST:PORT, with the password escaped as in a URL.");
        }

        var account = Array.ConvertAll(address.UserInfo.Split(':', 2), Uri.UnescapeDataString);
        return new TestServer(new ServerEndpoint(address.Host, address.Port, account[0], account.ElementAtOrDefault(1) ?? ""));
    }

    private static async Task<TestServer?> FindTiDbAsync()
    {
        if (NamedTarget is { } named && (await named.QueryAsync("SELECT VERSION()"))[0][0]!.Contains("TiDB", StringComparison.Ordinal))
        {
            return named;
        }

        if (TiDbContainer() is not { } container)
        {
            return null;
        }

        // Testcontainers removes it when this process ends.
        await container.StartAsync();
        var server = new TestServer(new ServerEndpoint(container.Hostname, container.GetMappedPublicPort(TiDbPort), "root", ""));
        await server.ExecuteAsync("SET GLOBAL time_zone = '-05:00'");
        return server;
    }

    private static IContainer? TiDbContainer()
    {
        // Looking first keeps a machine without Docker from being probed.
        if (string.IsNullOrEmpty(Environment.GetEnvironmentVariable("DOCKER_HOST")) && !File.Exists("/var/run/docker.sock"))
        {
            return null;
        }

        try
        {
            return new ContainerBuilder(TiDbImage)
                .WithPortBinding(TiDbPort, assignRandomHostPort: true)
                .WithPortBinding(TiDbStatusPort, assignRandomHostPort: true)
                .WithWaitStrategy(Wait.ForUnixContainer()
                    .UntilHttpRequestIsSucceeded(request => request.ForPort(TiDbStatusPort).ForPath("/status")))
                .Build();
        }
        catch (DockerUnavailableException)
        {
            return null;
        }
    }
}
