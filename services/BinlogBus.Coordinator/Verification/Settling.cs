using BinlogBus.Binlog;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Api;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Verification;

/// <summary>Waits for the sinks as <c>wait</c> does, but only for some tables, so that a held table holds up no other.</summary>
internal sealed class Settling(Scope scope)
{
    // Stands for the held tables that a status has no room to name.
    private const string Unlisted = "";

    private static readonly TimeSpan HoldPatience = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan StallPatience = TimeSpan.FromSeconds(30);

    // Kept from table to table, so that each patience is spent once.
    private readonly Dictionary<string, Dictionary<string, long>> _heldSince = [];
    private readonly Dictionary<string, (Position Head, long Since)> _stalled = [];

    public bool IsWaiting { get; private set; }

    /// <summary>Waits until all that their sources have committed to the tables is applied, and gives those positions.</summary>
    /// <exception cref="NotComparedException">A table is held, or its sink does not move.</exception>
    public async Task<List<Position>> SettleAsync(ILookup<string, TableName> tables, CancellationToken cancellation)
    {
        Dictionary<string, Position> marks = [];
        foreach (var source in tables.Select(ofSource => ofSource.Key))
            marks[source] = scope.Task.Mode == TaskMode.Full ? default : await MarkAsync(source, cancellation);
        await UntilAsync(tables, marks, cancellation);
        return [.. marks.Values];
    }

    /// <summary>Waits only until none of the tables is held.</summary>
    /// <exception cref="NotComparedException">One stays held.</exception>
    public Task AwaitFlowAsync(ILookup<string, TableName> tables, CancellationToken cancellation) =>
        UntilAsync(tables, null, cancellation);

    private SinkStatus? SinkOf(string source) =>
        scope.Installation.Status.Sink(scope.Task.Name, source)?.Sink is { } sink && sink.Generation >= scope.Generation
            ? sink
            : null;

    private Task<Position> MarkAsync(string source, CancellationToken cancellation) => scope.Sources[source].Server.UseAsync(
        async connection =>
        {
            var usesGtids = SinkOf(source)?.Head?.Position is { } head
                ? head.File == 0
                : scope.Sources[source].Settings.EnableGtid;
            try
            {
                await using var server = await SourceServer.DescribeAsync(connection, cancellation);
                return Position.Of(await server.CurrentPointAsync(usesGtids, cancellation));
            }
            catch (BinlogException error)
            {
                throw new NotComparedException($"Source {source} does not tell its position. {error.Message}");
            }
        },
        cancellation);

    private async Task UntilAsync(
        ILookup<string, TableName> tables, Dictionary<string, Position>? marks, CancellationToken cancellation)
    {
        var waiting = tables.ToDictionary(
            ofSource => ofSource.Key,
            ofSource => ofSource.Select(name => name.ToString()).ToHashSet(StringComparer.OrdinalIgnoreCase));
        string? obstacle = null;
        IsWaiting = true;
        try
        {
            await scope.Installation.UntilAsync(Look, Timeout.InfiniteTimeSpan, cancellation);
        }
        finally
        {
            IsWaiting = false;
        }

        if (obstacle is not null) throw new NotComparedException($"{obstacle} See 'binlogbus query-status'.");

        bool Look()
        {
            scope.RequireSameTask();
            foreach (var (source, names) in waiting.ToList())
            {
                var (ends, reason) = Judge(source, names, marks?[source]);
                if (!ends) continue;
                waiting.Remove(source);
                obstacle ??= reason;
            }

            return waiting.Count == 0;
        }
    }

    private (bool Ends, string? Obstacle) Judge(string source, HashSet<string> names, Position? mark)
    {
        var (sink, now) = (SinkOf(source) ?? new(), scope.Time.GetTimestamp());
        var held = sink.Held.Select(table => table.Table).Concat(sink.HeldCount > sink.Held.Count ? [Unlisted] : []);
        var earlier = _heldSince.GetValueOrDefault(source) ?? [];
        var since = _heldSince[source] = held.Distinct().ToDictionary(name => name, name => earlier.GetValueOrDefault(name, now));
        var ours = since.Where(entry => entry.Key == Unlisted || names.Contains(entry.Key)).ToList();

        var done = sink.Phase == SinkPhase.Finished || mark switch
        {
            null => ours.Count == 0,
            _ when scope.Task.Mode == TaskMode.Full => false,
            { } wanted => CutOver.Reaches(sink.Settled, wanted) || (ours.Count == 0 && CutOver.Reaches(sink.Head?.Position, wanted)),
        };
        if (done)
        {
            if (mark is not null) _stalled.Remove(source);
            return (true, null);
        }

        if (ours.Count > 0)
        {
            var reason = sink.Held.FirstOrDefault(table => names.Contains(table.Table)) is { } first
                ? $"{source}/{first.Table} is held: {first.Reason}."
                : $"Source {source} has {sink.HeldCount} held tables, and this may be one of them.";
            return (ours.TrueForAll(entry => scope.Time.GetElapsedTime(entry.Value) > HoldPatience), reason);
        }

        if (sink.Phase == SinkPhase.Paused) return (true, $"Source {source} is paused, and has changes that are not applied.");
        if (!_stalled.TryGetValue(source, out var stall) || stall.Head != Position.Of(sink.Head))
            _stalled[source] = stall = (Position.Of(sink.Head), now);
        return (scope.Time.GetElapsedTime(stall.Since) > StallPatience, $"The sink of {source} is behind, and does not move.");
    }
}
