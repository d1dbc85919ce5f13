using System.Text;
using System.Text.Json;
using BinlogBus.MySql;
using BinlogBus.Sink.Progress;
using BinlogBus.Tasks;

namespace BinlogBus.Sink.Sql;

/// <summary>A step that the target did not take. Its transaction is rolled back.</summary>
/// <param name="Step">Exact if the steps were not merged; otherwise one of the same statement.</param>
internal sealed record StepFailure(int Step, Exception Error)
{
    public int Code => ServerErrors.CodeOf(Error);

    /// <summary>Another transaction was in the way.</summary>
    public bool IsContention => Code is ServerErrors.Deadlock or ServerErrors.LockWaitTimeout;
}

/// <summary>One connection to the target, running one transaction at a time.</summary>
internal sealed class Lane(TargetConnector connector, int number) : IAsyncDisposable
{
    // The server ends the transaction of a frozen sink after this long, so that its replacement can claim the lanes.
    private const int FrozenSeconds = 8;

    private static readonly byte[] WatchForFreeze = Encoding.ASCII.GetBytes($"SET wait_timeout={FrozenSeconds}");

    private readonly List<StatementResult> _results = [];
    private WireConnection? _connection;

    public int Number { get; } = number;

    /// <summary>What is added here is sent with the next steps, or by <see cref="SendAsync"/>.</summary>
    public Script Script { get; } = new();

    public async ValueTask<WireConnection> ConnectAsync(CancellationToken cancellation) =>
        _connection ??= await connector.OpenAsync(cancellation);

    public void Begin()
    {
        Script.Clear();
        Script.Add(WatchForFreeze);
        Script.Add("BEGIN"u8);
    }

    /// <summary>Runs the steps and commits, or rolls back and says which step failed.</summary>
    public async Task<StepFailure?> CommitAsync(StepRange steps, bool merge, CancellationToken cancellation)
    {
        var connection = await ConnectAsync(cancellation);
        var failure = await RunAsync(steps, merge, cancellation);
        if (failure is null) await connection.ExecuteAsync("COMMIT;SET wait_timeout=86400", cancellation);
        else await RollBackAsync(cancellation);
        return failure;
    }

    // A script that stopped midway may have left its own settings in force.
    public Task RollBackAsync(CancellationToken cancellation) =>
        _connection!.ExecuteAsync(
            $"ROLLBACK;SET wait_timeout=86400,foreign_key_checks=0,sql_mode='{Script.StrictMode}'", cancellation);

    /// <summary>Sends the script. A statement that belongs to no step is bookkeeping, and its failure is thrown.</summary>
    public async Task<StepFailure?> SendAsync(CancellationToken cancellation)
    {
        var connection = await ConnectAsync(cancellation);
        ServerException? error = null;
        _results.Clear();
        try
        {
            await connection.ExecuteAsync(Script.Sql.Written, _results, cancellation);
        }
        catch (ServerException thrown) when (!ServerErrors.IsTransient(thrown) || new StepFailure(0, thrown).IsContention)
        {
            error = thrown;
        }

        var failure = Judge(error);
        Script.Clear();
        return failure;
    }

    public ValueTask DisposeAsync() => _connection?.DisposeAsync() ?? default;

    private StepFailure? Judge(ServerException? error)
    {
        if (Script.FindBroken(_results) is >= 0 and var broken)
        {
            if (Script.StepOf(broken) < 0) throw new FencedException();
            if (Script.BreachOf(broken) is { } breach) return new StepFailure(Script.StepOf(broken), breach);
            return new StepFailure(Script.StepOf(broken), _results[broken] is { AffectedRows: > 0, Warnings: > 0 }
                ? new RowRefusedException("the target would change a value", "Give the target's columns the source's types")
                : new RowMissingException());
        }

        if (error is null) return null;
        var step = error.Code == ServerErrors.PacketTooLarge ? Script.LongestStep() : Script.StepOf(_results.Count);
        return step >= 0 ? new StepFailure(step, error) : throw error;
    }

    private async Task<StepFailure?> RunAsync(StepRange steps, bool merge, CancellationToken cancellation)
    {
        for (var next = 0; next < steps.Length || !Script.IsEmpty;)
        {
            try
            {
                while (next < steps.Length && !Script.IsFull) next = Script.Add(steps.Span, next, merge);
            }
            catch (Exception error) when (
                error is RowRefusedException or RuleException or JsonException or FormatException or OverflowException
                    or DecoderFallbackException)
            {
                return new StepFailure(Script.CurrentStep, error);
            }

            if (await SendAsync(cancellation) is { } failure) return failure;
        }

        return null;
    }
}
