using BinlogBus.Binlog;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Api;

/// <summary>Waits until all that the sources have committed so far is applied.</summary>
internal sealed class CutOver(Installation installation)
{
    public async Task<Outcome> WaitAsync(TaskEntry task, double? timeoutSeconds, CancellationToken cancellation)
    {
        if (timeoutSeconds is not (null or (>= 0 and <= 1e9)))
            throw ApiException.Invalid("The timeout must be a number of seconds, from 0 up.");
        var copiesOnly = TaskFile.Parse(task.Yaml, installation.Key).Mode == TaskMode.Full;
        var marks = await Task.WhenAll(task.Sources.Select(async source =>
            (source.Source, Point: copiesOnly ? null : await CurrentPointAsync(task, source.Source, cancellation))));

        var patience = timeoutSeconds is { } seconds ? TimeSpan.FromSeconds(seconds) : Timeout.InfiniteTimeSpan;
        if (!await installation.UntilAsync(() => !Behind().Any(), patience, cancellation))
        {
            throw ApiException.Unanswered(
                $"After {timeoutSeconds} s, task '{task.Name}' has not applied everything of {Installation.Names(Behind())}. "
                + "See 'binlogbus query-status'.");
        }

        if (copiesOnly) return Outcome.Of($"Task '{task.Name}' has finished its copy.");
        var places = marks.Select(mark => $"{mark.Source} {mark.Point!.Describe()}");
        return Outcome.Of($"Task '{task.Name}' has applied everything up to {string.Join(", ", places)}.");

        IEnumerable<string> Behind()
        {
            installation.Task(task.Name);
            return marks.Where(mark => !HasReached(task, mark.Source, mark.Point)).Select(mark => mark.Source);
        }
    }

    /// <summary>A position that counts GTIDs has file 0, and cannot be compared with one that does not.</summary>
    public static bool Reaches(StreamPosition? position, Position mark) =>
        position is not null && position.File == 0 == (mark.File == 0) && Position.From(position) >= mark;

    private bool HasReached(TaskEntry task, string source, StreamPoint? mark) =>
        installation.Status.Sink(task.Name, source)?.Sink is { } sink && sink.Generation >= task.Generation
        && (mark is null ? sink.Phase == SinkPhase.Finished : Reaches(sink.Settled, Position.Of(mark)));

    private async Task<StreamPoint> CurrentPointAsync(TaskEntry task, string source, CancellationToken cancellation)
    {
        var settings = installation.SourceSettings(source);
        var head = installation.Status.Sink(task.Name, source)?.Sink.Head?.Position;
        try
        {
            await using var server = await SourceServer.OpenAsync(settings.Endpoint, cancellation);
            return await server.CurrentPointAsync(head is null ? settings.EnableGtid : head.File == 0, cancellation);
        }
        catch (Exception error) when (!cancellation.IsCancellationRequested)
        {
            throw ApiException.Refused(
                $"Cannot ask source '{source}' for its position. {ServerErrors.Explain(error, settings.Endpoint)}");
        }
    }
}
