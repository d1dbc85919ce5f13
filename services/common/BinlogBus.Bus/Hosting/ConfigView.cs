using System.Collections.Concurrent;
using System.Collections.Immutable;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Bus;

/// <summary>The sources and tasks at one moment. Clone an entry before changing it.</summary>
public sealed record ConfigSnapshot(
    ImmutableSortedDictionary<string, SourceEntry> Sources, ImmutableSortedDictionary<string, TaskEntry> Tasks)
{
    public static ConfigSnapshot Empty { get; } = new(
        ImmutableSortedDictionary.Create<string, SourceEntry>(StringComparer.Ordinal),
        ImmutableSortedDictionary.Create<string, TaskEntry>(StringComparer.Ordinal));
}

/// <summary>The latest sources and tasks on the config topic. A write returns once the view shows it.</summary>
public sealed class ConfigView : TopicView
{
    private const string SourceKey = "source/";
    private const string TaskKey = "task/";
    private const long Lost = -1;

    private readonly ConcurrentDictionary<string, (long Offset, ConfigRecord Record)> _stored = new();
    private volatile ConfigSnapshot _current = ConfigSnapshot.Empty;

    private ConfigView(IBus bus)
        : base(bus, bus.Topics.Config)
    {
    }

    public ConfigSnapshot Current => _current;

    public ImmutableSortedDictionary<string, SourceEntry> Sources => _current.Sources;

    public ImmutableSortedDictionary<string, TaskEntry> Tasks => _current.Tasks;

    /// <summary>Returns once all that the topic holds has been read.</summary>
    public static async Task<ConfigView> StartAsync(IBus bus, CancellationToken cancellation)
    {
        var view = new ConfigView(bus);
        await view.OpenAsync(cancellation);
        return view;
    }

    public Task PutAsync(SourceEntry source, CancellationToken cancellation) =>
        WriteAsync(SourceKey + source.Id, new() { FormatVersion = Topics.FormatVersion, Source = source }, cancellation);

    public Task PutAsync(TaskEntry task, CancellationToken cancellation) =>
        WriteAsync(TaskKey + task.Name, new() { FormatVersion = Topics.FormatVersion, Task = task }, cancellation);

    public Task RemoveSourceAsync(string id, CancellationToken cancellation) => WriteAsync(SourceKey + id, null, cancellation);

    public Task RemoveTaskAsync(string name, CancellationToken cancellation) => WriteAsync(TaskKey + name, null, cancellation);

    /// <summary>Publishes again the entries that the topic has lost, to retention or by being deleted. Gives their count.</summary>
    public async Task<int> RestoreLostAsync(CancellationToken cancellation)
    {
        // In this order, or a record that came in between would look like the end going back.
        var position = Position;
        var offsets = await Bus.GetOffsetsAsync(Topic, cancellation);
        if (offsets.End < position)
            MarkAllLost();
        else if (offsets.End > offsets.First)
            await ReachAsync(offsets.End, cancellation);

        var lost = _stored.Where(entry => entry.Value.Offset < offsets.First).ToList();
        foreach (var (key, entry) in lost)
            await PublishAsync(key, entry.Record, cancellation);
        return lost.Count;
    }

    private protected override void Take(BusRecord record)
    {
        if (record.End <= Position)
            MarkAllLost();
        if (record.Key is not { } key)
            return;
        if (record.Value.IsEmpty)
        {
            _stored.TryRemove(key, out _);
            if (key.StartsWith(SourceKey, StringComparison.Ordinal))
                _current = _current with { Sources = Sources.Remove(key[SourceKey.Length..]) };
            else if (key.StartsWith(TaskKey, StringComparison.Ordinal))
                _current = _current with { Tasks = Tasks.Remove(key[TaskKey.Length..]) };
        }
        else if (record.ParseOrNull(Topic, ConfigRecord.Parser) is { } config)
        {
            _stored[key] = (record.Offset, config);
            if (config.Source is { } source)
                _current = _current with { Sources = Sources.SetItem(source.Id, source) };
            else if (config.Task is { } task)
                _current = _current with { Tasks = Tasks.SetItem(task.Name, task) };
        }
    }

    private void MarkAllLost()
    {
        foreach (var (key, entry) in _stored)
            _stored.TryUpdate(key, (Lost, entry.Record), entry);
    }

    private async Task WriteAsync(string key, ConfigRecord? record, CancellationToken cancellation)
    {
        await PublishAsync(key, record, cancellation);
        await RestoreLostAsync(cancellation);
    }

    private async Task PublishAsync(string key, ConfigRecord? record, CancellationToken cancellation)
    {
        var written = await Bus.PublishAsync(Topic, record, new Envelope(key), cancellation);

        // Beyond the end of a topic that was made again, the view is about to start over.
        for (var changed = Changed; Position > written.End && !Shows(key, record, written.First); changed = Changed)
        {
            if (!await ChangeSignal.WaitAsync(changed, TimeSpan.FromSeconds(10), cancellation))
                break;
        }

        await ReachAsync(written.End, cancellation);
    }

    private bool Shows(string key, ConfigRecord? record, long offset) =>
        _stored.TryGetValue(key, out var entry) ? entry.Offset >= offset : record is null;
}
