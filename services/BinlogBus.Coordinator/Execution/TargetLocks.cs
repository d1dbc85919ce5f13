using System.Security.Cryptography;
using System.Text;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Execution;

/// <summary>The locks that a plan holds on the target while it runs. They bind every coordinator of every task.</summary>
internal sealed class TargetLocks(TargetPlan plan)
{
    // A plan that puts a table into a database takes one of its gates, and one that drops the database takes them all.
    private const int Gates = 16;
    private const int WaitSeconds = 2;

    private readonly string[] _names =
        [NameOf(plan.Target), .. plan.Steps.SelectMany(step => GatesOf(plan.Target, step)).Distinct()];

    public static string NameOf(TableName name) => $"binlogbus:{Convert.ToHexStringLower(Hash(name), 0, 16)}";

    /// <summary>Waits a moment at most, and holds nothing if it gives false.</summary>
    public async Task<bool> TryTakeAsync(TargetSession session, CancellationToken cancellation)
    {
        var taken = await session.QueryAsync(
            $"SELECT {string.Join(", ", _names.Select(name => $"GET_LOCK('{name}', {WaitSeconds})"))}", cancellation);
        if (taken[0].All(result => result == "1")) return true;
        await ReleaseAsync(session, cancellation);
        return false;
    }

    public Task ReleaseAsync(TargetSession session, CancellationToken cancellation) =>
        session.QueryAsync($"SELECT {string.Join(", ", _names.Select(name => $"RELEASE_LOCK('{name}')"))}", cancellation);

    // Some targets ignore the case of names.
    private static byte[] Hash(TableName name) => SHA256.HashData(Encoding.UTF8.GetBytes(name.Quoted.ToUpperInvariant()));

    private static IEnumerable<string> GatesOf(TableName target, PlanStep step) => step switch
    {
        { Kind: StepKind.DropEmptyDatabase } => Enumerable.Range(0, Gates).Select(gate => Gate(target.Schema, gate)),
        { Database: { } database } => [Gate(database, Hash(target)[0] % Gates)],
        _ => [],
    };

    private static string Gate(string database, int gate) => $"{NameOf(TableName.Database(database))}:{gate}";
}
