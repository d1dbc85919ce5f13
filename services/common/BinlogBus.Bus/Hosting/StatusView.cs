using System.Collections.Concurrent;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Bus;

/// <summary>The latest status record of each sink, coordinator, capture and member. Each may be old: see its time.</summary>
public sealed class StatusView : TopicView
{
    private readonly ConcurrentDictionary<string, (StatusRecord Record, DateTimeOffset Heard)> _latest = new();
    private readonly TimeProvider _time;
    private volatile bool _live;

    private StatusView(IBus bus, TimeProvider time)
        : base(bus, bus.Topics.Status) => _time = time;

    public IEnumerable<StatusRecord> Records => _latest.Select(entry => entry.Value.Record);

    /// <summary>Returns once all that the topic holds has been read.</summary>
    public static async Task<StatusView> StartAsync(IBus bus, TimeProvider time, CancellationToken cancellation)
    {
        var view = new StatusView(bus, time);
        await view.OpenAsync(cancellation);
        view._live = true;
        return view;
    }

    public static string KeyOf(StatusRecord record) => record.StatusCase switch
    {
        StatusRecord.StatusOneofCase.Sink => $"sink/{record.Sink.Task}/{record.Sink.Source}",
        StatusRecord.StatusOneofCase.Coordinator => $"coordinator/{record.Coordinator.Task}",
        StatusRecord.StatusOneofCase.Capture => $"capture/{record.Capture.Source}",
        StatusRecord.StatusOneofCase.Member => $"member/{record.Worker}/{record.Member.Role}",
        _ => throw new ArgumentException("The record holds no status.", nameof(record)),
    };

    public StatusRecord? Sink(string task, string source) => Find($"sink/{task}/{source}");

    public StatusRecord? Coordinator(string task) => Find($"coordinator/{task}");

    public StatusRecord? Capture(string source) => Find($"capture/{source}");

    /// <summary>How long ago its sender last reported: by our own clock where we saw it come, as theirs may differ.</summary>
    public TimeSpan AgeOf(StatusRecord record) =>
        _time.GetUtcNow() - (_latest.TryGetValue(KeyOf(record), out var entry) ? entry.Heard : SentAt(record));

    public async Task RemoveAsync(StatusRecord record, CancellationToken cancellation)
    {
        var written = await Bus.PublishAsync(Topic, null, new Envelope(KeyOf(record)), cancellation);
        await ReachAsync(written.End, cancellation);
    }

    private protected override void Take(BusRecord record)
    {
        if (record.Key is not { } key)
            return;
        if (record.Value.IsEmpty)
            _latest.TryRemove(key, out _);
        else if (record.ParseOrNull(Topic, StatusRecord.Parser) is { StatusCase: not StatusRecord.StatusOneofCase.None } status)
            _latest[key] = (status, _live ? _time.GetUtcNow() : SentAt(status));
    }

    private static DateTimeOffset SentAt(StatusRecord record) =>
        DateTimeOffset.FromUnixTimeMilliseconds(Math.Clamp(record.UnixMs, 0, DateTimeOffset.MaxValue.ToUnixTimeMilliseconds()));

    private StatusRecord? Find(string key) => _latest.TryGetValue(key, out var entry) ? entry.Record : null;
}
