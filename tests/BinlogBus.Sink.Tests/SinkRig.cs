using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Rows;
using BinlogBus.Sink.Shards;
using BinlogBus.Testing;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Sink.Tests;

/// <summary>The part of a sink that applies rows, on a real target, with one flowing shard.</summary>
internal sealed class SinkRig : IAsyncDisposable, ILogger
{
    private BatchApplier _applier = null!;

    private SinkRig(TestServer server) => Server = server;

    public TestServer Server { get; }

    public string Name { get; } = $"sink_{Guid.NewGuid():N}";

    public string Table => $"{Name}.t";

    public Target Target { get; private set; } = null!;

    public Ledger Ledger { get; private set; } = null!;

    public Refusals Refusals { get; private set; } = null!;

    public Shard Shard => Ledger.Find(1)!;

    /// <summary>Why batches had to be applied again.</summary>
    public List<string> Retried { get; } = [];

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public static async Task<SinkRig> StartAsync(
        TestFlavor flavor, string source, string? target = null, string syncer = "worker-count: 4")
    {
        var rig = new SinkRig(await TestServers.SharedAsync(flavor, TestRole.Target));
        await rig.Server.ExecuteAsync(
            $"CREATE DATABASE {rig.Name}; CREATE TABLE {rig.Table} {target ?? source}; CREATE TABLE {rig.Name}.source {source}");
        await rig.RestartAsync(syncer);
        return rig;
    }

    /// <summary>Forgets all that is not stored, as a new process would.</summary>
    public async Task RestartAsync(string syncer = "worker-count: 4")
    {
        if (Target is not null) await Target.DisposeAsync();
        var rules = Sample.Rules(Name, Server.Endpoint, instance: $"syncer: {{{syncer}}}");
        Target = new Target(rules, new ProgressStore(rules.Task.MetaSchema, Name, "s1"));
        Ledger = await Target.ClaimAsync(Cancellation) ?? await BeginAsync();
        Refusals = new Refusals(Ledger, Target, new Wording(Name, "s1", TimeProvider.System), TimeProvider.System);
        _applier = new BatchApplier(Ledger, Target, rules, Refusals, this);
    }

    /// <summary>Applies the changes after the head, up to the one at <paramref name="end"/>, as one batch.</summary>
    /// <param name="shardOf">The shard of each change, if not the first.</param>
    public Task ApplyAsync(IReadOnlyList<Change> history, int? end = null, Func<int, Shard>? shardOf = null)
    {
        var batch = _applier.NewBatch();
        for (var i = (int)Ledger.Head.Position.Offset; i < (end ?? history.Count); i++)
        {
            var (before, after) = history[i];
            var kind = before is null ? EntryKind.Insert : after is null ? EntryKind.Delete : EntryKind.Update;
            var entry = new BinlogEntry { Kind = kind, RowCount = 1, Position = new(1, (ulong)i, 1) };
            batch.Add(shardOf?.Invoke(i) ?? Shard, new BinlogRecord(), entry, Sample.Images(before, after));
        }

        return _applier.ApplyAsync(batch, Track.Head, Sample.At(end ?? history.Count), Cancellation);
    }

    /// <summary>Adds a shard like the first, with the target table <c>tID</c>.</summary>
    public async Task AddTableAsync(ulong id)
    {
        await Server.ExecuteAsync($"CREATE TABLE {Table}{id} LIKE {Table}");
        var stored = Shard.Stored.Clone();
        (stored.Id, stored.Name.Table, stored.Target.Table) = (id, $"t{id}", $"t{id}");
        Ledger.Add(new Shard(stored));
    }

    /// <summary>Puts a held shard back on the head track, at its own cursor.</summary>
    public void Rewind() => (Ledger.Head, Shard.Stored.Track) = (Shard.Stored.Cursor, Track.Head);

    public async Task<List<string>> RowsAsync(string columns = "*") =>
        [.. (await Server.QueryAsync($"SELECT {columns} FROM {Table}")).Select(Line).Order(StringComparer.Ordinal)];

    public static string Line(string?[] row) => string.Join('|', row.Select(value => value ?? "NULL"));

    public async ValueTask DisposeAsync()
    {
        await Target.DisposeAsync();
        await Server.ExecuteAsync($"DROP DATABASE {Name}");
    }

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?,
        string> formatter) =>
        Retried.Add(formatter(state, exception));

    private async Task<Ledger> BeginAsync()
    {
        var source = (await Target.TableAsync(new TableName(Name, "source"), Cancellation))!.Definition;
        var ledger = new Ledger(new Checkpoint { Head = Sample.At(0) }, []);
        var name = new TableName(Name, "t").ToMessage();
        ledger.Add(new Shard(new ShardRecord
        {
            Id = 1,
            Name = name,
            Target = name,
            Definition = source.ToMessage(),
            Track = Track.Head,
            Verdict = new ShardVerdict { Version = 1, Merged = true, TargetColumns = { source.Columns.Select(column => column.Name) } },
        }));
        return ledger;
    }
}
