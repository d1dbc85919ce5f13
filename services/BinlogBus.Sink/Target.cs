using System.Collections.Concurrent;
using BinlogBus.MySql;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Rows;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink;

/// <summary>A session's connections to the target, and what it has read of the target's tables.</summary>
internal sealed class Target : IAsyncDisposable
{
    private const int TablesPerLane = 20;

    private readonly SourceRules _rules;
    private readonly TargetConnector _connector;
    private readonly Dictionary<TableName, TargetTable> _tables = [];
    private readonly Dictionary<ulong, TableWriter> _writers = [];

    public Target(SourceRules rules, ProgressStore store, int firstLoadLane = 10_000)
    {
        (_rules, Store) = (rules, store);
        _connector = new TargetConnector(rules.Task.Target, [.. rules.Task.SessionStatements()]);
        Lanes = [new Lane(_connector, 0)];
        LoadLanes = [.. Enumerable.Range(firstLoadLane, rules.Instance.LoadThreads).Select(number => new Lane(_connector, number))];
    }

    public ProgressStore Store { get; }

    /// <summary>For the binlog's rows. Each connects when it is first used.</summary>
    public List<Lane> Lanes { get; }

    public Lane[] LoadLanes { get; }

    /// <summary>For bookkeeping between batches.</summary>
    public Lane Control => Lanes[0];

    /// <summary>Null for a task that has stored nothing yet.</summary>
    public async Task<Ledger?> ClaimAsync(CancellationToken cancellation)
    {
        var flavor = (await Control.ConnectAsync(cancellation)).ServerFlavor;
        var workers = _rules.Instance.WorkersOn(flavor == ServerFlavor.TiDb);
        Lanes.AddRange(Enumerable.Range(1, workers - 1).Select(number => new Lane(_connector, number)));
        var checkpoint = await Store.ClaimAsync(Control, Lanes.Concat(LoadLanes).Select(lane => lane.Number), cancellation);
        return checkpoint is null ? null : new Ledger(checkpoint, await Store.ReadItemsAsync(Control, cancellation));
    }

    public async Task SaveAsync(Ledger ledger, CancellationToken cancellation)
    {
        await Store.SaveAsync(Control, ledger.NextCheckpoint(), ledger.TakeUnsaved(), cancellation);
        Saved(ledger);
    }

    /// <summary>Where a restart would begin.</summary>
    public (Bookmark? Head, Bookmark? CatchUp) Stored { get; private set; }

    public void Saved(Ledger ledger) => Stored = (ledger.Head, ledger.CatchUp);

    /// <exception cref="RowRefusedException">The target's table is missing, or cannot take the shard's rows.</exception>
    public async ValueTask<TableWriter> WriterAsync(Shard shard, CancellationToken cancellation)
    {
        if (_writers.TryGetValue(shard.Id, out var writer) && !writer.Target.IsStale) return writer;
        return _writers[shard.Id] = await WriterAsync(
            shard.Name, shard.Target, shard.Definition, shard.Stored.Verdict.TargetColumns, cancellation);
    }

    public async ValueTask<TableWriter> WriterAsync(
        TableName source, TableName target, Table definition, IReadOnlyList<string> columnMap, CancellationToken cancellation)
    {
        var table = await TableAsync(target, cancellation)
            ?? throw new RowRefusedException($"the target has no table {target}", "Create the table on the target");
        return new TableWriter(
            definition, columnMap, table, _rules.Rules.Router.OriginColumns(source), _rules.Rules.ColumnMappingFor(source));
    }

    /// <summary>The shard's column map or its target's table may have changed.</summary>
    public void Forget(Shard shard)
    {
        _writers.Remove(shard.Id);
        if (_tables.Remove(shard.Target, out var table)) table.IsStale = true;
    }

    public async ValueTask<TargetTable?> TableAsync(TableName name, CancellationToken cancellation)
    {
        if (_tables.TryGetValue(name, out var table)) return table;
        return await ReadTableAsync(Control, name, cancellation) is { } read ? _tables[name] = read : null;
    }

    /// <summary>Reads the tables of many shards on all lanes at once. One that is at fault is left for its writer to report.</summary>
    public async ValueTask ReadTablesAsync(IReadOnlyCollection<Shard> shards, CancellationToken cancellation)
    {
        if (shards.Count < 2 * TablesPerLane) return;
        var unread = new ConcurrentQueue<TableName>(shards.Where(shard => !_writers.ContainsKey(shard.Id))
            .Select(shard => shard.Target).Where(name => !_tables.ContainsKey(name)).Distinct());
        await Task.WhenAll(Lanes.Take(unread.Count / TablesPerLane).Select(async lane =>
        {
            while (unread.TryDequeue(out var name))
            {
                try
                {
                    if (await ReadTableAsync(lane, name, cancellation) is not { } table) continue;
                    lock (_tables) _tables[name] = table;
                }
                catch (Exception error) when (Refusals.ConcernsTable(error))
                {
                    // It stays unread.
                }
            }
        }));
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var lane in Lanes.Concat(LoadLanes)) await lane.DisposeAsync();
    }

    private static async Task<TargetTable?> ReadTableAsync(Lane lane, TableName name, CancellationToken cancellation)
    {
        var connection = await lane.ConnectAsync(cancellation);
        try
        {
            var rows = await connection.QueryTextAsync($"SHOW CREATE TABLE {name.Quoted}", cancellation);
            var server = TargetConnector.TraitsOf(connection);
            var definition = await new ShownDetails(name, server, sql => connection.QueryTextAsync(sql, cancellation))
                .MendAsync(Ddl.ParseCreateTable(rows[0][1]!, server, name.Schema));
            return new TargetTable(name, definition, server);
        }
        catch (ServerException error) when (error.Code is ServerErrors.UnknownTable or ServerErrors.UnknownDatabase)
        {
            return null;
        }
        catch (DdlException error)
        {
            throw new RowRefusedException($"the target's {name} cannot be understood: {error.Message}", "Make it an ordinary table");
        }
    }
}
