using System.Collections.Concurrent;
using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests.Databases;

internal enum Tenure
{
    /// <summary>Wiped and handed to the next scenario.</summary>
    Pooled,

    /// <summary>Started for one scenario, which may do anything to it.</summary>
    Own,

    /// <summary>Run by somebody else. One scenario at a time uses it.</summary>
    External,
}

/// <summary>Lends servers to scenarios, since wiping one is much cheaper than starting one.</summary>
internal static class ServerPool
{
    private static readonly string[] SystemSchemas = ["information_schema", "performance_schema", "metrics_schema", "mysql", "sys"];
    private static readonly ConcurrentDictionary<(TestFlavor, TestRole), ConcurrentStack<TestServer>> Idle = new();
    private static readonly SemaphoreSlim ExternalTurn = new(1);
    private static List<string> _externalSchemas = [];

    /// <summary>With options, even none, the server is a new one that no other scenario sees.</summary>
    public static async Task<Database> RentAsync(TestFlavor flavor, TestRole role, string[]? options = null) =>
        options is null && IdleOf(flavor, role).TryPop(out var server)
            ? new Database(server, Tenure.Pooled)
            : new Database(await TestServer.StartAsync(flavor, role, options ?? []), options is null ? Tenure.Pooled : Tenure.Own);

    public static async Task<Database> RentAsync(TestServer external, CancellationToken cancellation)
    {
        await ExternalTurn.WaitAsync(cancellation);
        try
        {
            var database = new Database(external, Tenure.External);
            _externalSchemas = await database.SchemasAsync();
            var foreign = _externalSchemas.Except([.. SystemSchemas, "test"], StringComparer.OrdinalIgnoreCase).ToList();
            return foreign.Count == 0 ? database : throw new InvalidOperationException(
                $"Scenarios create and drop databases, so they need an empty target. "
                + $"{external.Endpoint} holds {string.Join(", ", foreign)}.");
        }
        catch
        {
            ExternalTurn.Release();
            throw;
        }
    }

    public static async Task ReturnAsync(Database database, bool reusable)
    {
        var server = database.Server;
        if (database.Tenure == Tenure.External)
        {
            try
            {
                await database.WipeAsync(_externalSchemas);
            }
            finally
            {
                ExternalTurn.Release();
            }
        }
        else if (reusable && database.Tenure == Tenure.Pooled && server.IsRunning)
        {
            await database.WipeAsync(SystemSchemas);
            IdleOf(server.Flavor, server.Role).Push(server);
        }
        else
        {
            await database.DisconnectAsync();
            await server.DisposeAsync();
        }
    }

    private static ConcurrentStack<TestServer> IdleOf(TestFlavor flavor, TestRole role) => Idle.GetOrAdd((flavor, role), _ => []);
}
