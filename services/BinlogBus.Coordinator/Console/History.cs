using System.Collections.Immutable;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Api;

namespace BinlogBus.Coordinator.Console;

/// <summary>The last 15 minutes of lag and throughput, for a page just opened to draw. One caller records; any may read.</summary>
internal sealed class History
{
    public static readonly TimeSpan Period = TimeSpan.FromSeconds(5);

    private const int Capacity = 180;

    private volatile ImmutableList<Moment> _moments = [];

    public void Record(DateTimeOffset time, TaskList tasks)
    {
        var readings = tasks.Tasks
            .SelectMany(task => task.Sources, (task, source) => (task.Task, Report: source))
            .ToDictionary(
                entry => (entry.Task, entry.Report.Source),
                entry => new Reading(
                    entry.Report.LagSeconds, Math.Round(entry.Report.RowsPerSecond + (entry.Report.Load?.RowsPerSecond ?? 0), 1)));
        _moments = (_moments.Count < Capacity ? _moments : _moments.RemoveAt(0)).Add(new Moment(time, readings));
    }

    public HistoryReport Of(TaskEntry task)
    {
        var moments = _moments.SkipWhile(
            moment => !task.Sources.Any(source => moment.Readings.ContainsKey((task.Name, source.Source)))).ToList();
        return new HistoryReport(
            [.. moments.Select(moment => moment.Time)],
            [.. task.Sources.Select(source => OfSource(source.Source))]);

        SourceHistory OfSource(string source)
        {
            var readings = moments.ConvertAll(moment => moment.Readings.GetValueOrDefault((task.Name, source)));
            return new SourceHistory(
                source, readings.ConvertAll(reading => reading.LagSeconds), readings.ConvertAll(reading => reading.RowsPerSecond));
        }
    }

    private readonly record struct Reading(double? LagSeconds, double? RowsPerSecond);

    private sealed record Moment(DateTimeOffset Time, Dictionary<(string Task, string Source), Reading> Readings);
}
