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

    // An entry that is being restored must not land after a newer one.
    private readonly SemaphoreSlim _writing = new(1);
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
            await RereadAsync(cancellation);
        if (offsets.End > offsets.First)
            await ReachAsync(offsets.End, cancellation);

        var restored = 0;
        foreach (var key in _stored.Where(entry => entry.Value.Offset < offsets.First).Select(entry => entry.Key).ToList())
        {
            await _writing.WaitAsync(cancellation);
            try
            {
                if (!_stored.TryGetValue(key, out var entry) || entry.Offset >= offsets.First)
                    continue;
                await PublishAsync(key, entry.Record, cancellation);
                restored++;
            }
            finally
            {
                _writing.Release();
            }
        }

        return restored;
    }

    private protected override void Take(BusRecord record)
    {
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

    private protected override void Found(IReadOnlySet<string> keys)
    {
        foreach (var (key, entry) in _stored.Where(entry => !keys.Contains(entry.Key)))
            _stored[key] = (Lost, entry.Record);
    }

    private async Task WriteAsync(string key, ConfigRecord? record, CancellationToken cancellation)
    {
        await _writing.WaitAsync(cancellation);
        try
        {
            await PublishAsync(key, record, cancellation);
        }
        finally
        {
            _writing.Release();
        }

        await RestoreLostAsync(cancellation);
    }

    private async Task PublishAsync(string key, ConfigRecord? record, CancellationToken cancellation)
    {
        var position = Position;
        var written = await Bus.PublishAsync(Topic, record, new Envelope(key), cancellation);
        if (written.End <= position)
            await RereadAsync(cancellation);
        await ReachAsync(written.End, cancellation);
    }
}
