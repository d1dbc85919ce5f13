using System.Collections.Concurrent;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Coordinator.Api;

/// <summary>Each sink's rows a second, over its last few reports. One caller samples; any may read.</summary>
internal sealed class RateMeter
{
    private const long WindowMs = 8000;

    private readonly ConcurrentDictionary<(string Task, string Source), StatusRecord[]> _samples = new();

    public void Sample(IEnumerable<StatusRecord> records)
    {
        var gone = _samples.Keys.ToHashSet();
        foreach (var record in records.Where(record => record.Sink is not null))
        {
            var key = (record.Sink.Task, record.Sink.Source);
            gone.Remove(key);
            var earlier = _samples.GetValueOrDefault(key, []);
            if (earlier is [.., var last] && last.UnixMs == record.UnixMs)
                continue;
            _samples[key] = [.. earlier.Where(sample =>
                sample.Worker == record.Worker && record.UnixMs - sample.UnixMs <= WindowMs), record];
        }

        foreach (var key in gone)
            _samples.TryRemove(key, out _);
    }

    public double RateOf(SinkStatus sink, Func<SinkStatus, ulong> count) =>
        _samples.GetValueOrDefault((sink.Task, sink.Source)) is [var first, .., var last] && last.UnixMs > first.UnixMs
            && count(last.Sink) > count(first.Sink)
            ? Math.Round((count(last.Sink) - count(first.Sink)) * 1000.0 / (last.UnixMs - first.UnixMs), 1)
            : 0;
}
