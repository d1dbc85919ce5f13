using System.IO.Hashing;
using System.Text;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;

namespace BinlogBus.Sink.Shards;

/// <summary>
/// All that a sink knows of its source, and what of it is not yet stored. It does no I/O. Its changes are stored before
/// any row is applied or any report is sent on the strength of them.
/// </summary>
internal sealed class Ledger
{
    private const int MaxNotices = 100;

    private readonly Dictionary<ulong, Shard> _shards = [];
    private readonly Dictionary<TableName, Shard> _atHead = [];
    private readonly Dictionary<TableName, TrackedTable> _tables = [];
    private readonly Dictionary<string, CatalogDatabase> _databases = [];
    private readonly HashSet<Shard> _behind = [];
    private readonly Dictionary<ulong, RowBits> _applied = [];
    private Dictionary<string, Item?> _unsaved = [];
    private ulong _sequence;

    public Ledger(Checkpoint checkpoint, IEnumerable<Item> items)
    {
        (_sequence, Head, CatchUp) = (checkpoint.Sequence, checkpoint.Head, checkpoint.CatchUp);
        Ties = new Ties(this);
        foreach (var (shard, bits) in checkpoint.Applied) _applied[shard] = new RowBits(bits.ToByteArray());
        foreach (var item in items)
        {
            if (item.Header is { } header) Header = header;
            if (item.Table is { } table) _tables[table.Table.Name.ToModel()] = table;
            if (item.Database is { } database) _databases[database.Name] = database;
            if (item.Shard is { } shard) Add(new Shard(shard));
        }

        _unsaved.Clear();
        Touched.IntersectWith(_behind);
    }

    /// <summary>Raised for each shard that changed.</summary>
    public event Action<Shard>? ShardChanged;

    public Header Header { get; } = new();

    public Bookmark Head { get; set; }

    /// <summary>Null while no shard is catching up.</summary>
    public Bookmark? CatchUp { get; set; }

    public Ties Ties { get; }

    public IReadOnlyCollection<Shard> Shards => _shards.Values;

    /// <summary>The shards that are not on the head track.</summary>
    public IReadOnlyCollection<Shard> Behind => _behind;

    /// <summary>The shards that changed since the scheduler last looked at them.</summary>
    public HashSet<Shard> Touched { get; } = [];

    public IEnumerable<TableName> TrackedNames => _tables.Keys.Concat(_databases.Keys.Select(TableName.Database));

    public int TableCount { get; private set; }

    public bool HasUnsavedItems => _unsaved.Count > 0;

    public bool HasAppliedBits => _applied.Count > 0;

    public Shard? Find(ulong id) => _shards.GetValueOrDefault(id);

    public Shard? AtHead(TableName name) => _atHead.GetValueOrDefault(name);

    public TrackedTable? Tracked(TableName name) => _tables.GetValueOrDefault(name);

    public CatalogDatabase? Database(string name) => _databases.GetValueOrDefault(name);

    /// <summary>Everything of the shard up to here is applied.</summary>
    public Bookmark CursorOf(Shard shard) => shard.Stored.Track switch
    {
        Track.Head => Head,
        Track.CatchUp when CatchUp!.Position > shard.Stored.Cursor.Position => CatchUp,
        _ => shard.Stored.Cursor,
    };

    public RowBits? AppliedOf(ulong shard) => _applied.GetValueOrDefault(shard);

    public void MarkApplied(ulong shard, int ordinal)
    {
        if (!_applied.TryGetValue(shard, out var bits)) _applied[shard] = bits = new RowBits();
        bits.Set(ordinal);
    }

    /// <summary>The shard's cursor has passed this many of its row changes.</summary>
    public void PassRows(Shard shard, int count)
    {
        if (_applied.Remove(shard.Id, out var bits) && bits.After(count) is { IsEmpty: false } rest) _applied[shard.Id] = rest;
    }

    public void Add(Shard shard)
    {
        _shards.Add(shard.Id, shard);
        if (!shard.Name.IsDatabase) TableCount++;
        if (shard.HeadName is { } name) _atHead[name] = shard;
        Ties.Reconsider(shard);
        Touch(shard);
    }

    public void Remove(Shard shard)
    {
        ForgetHeadName(shard);
        _shards.Remove(shard.Id);
        if (!shard.Name.IsDatabase) TableCount--;
        _behind.Remove(shard);
        _applied.Remove(shard.Id);
        Touched.Remove(shard);
        Ties.Reconsider(shard);
        _unsaved[KeyOf(shard)] = null;
        ShardChanged?.Invoke(shard);
    }

    /// <summary>Adds a change that the head has met. The shard leaves the head, if it was there.</summary>
    public void Append(Shard shard, PendingChange pending)
    {
        Park(shard, keepCatchingUp: true);
        ForgetHeadName(shard);
        shard.Stored.Pending.Add(pending);
        if (shard.HeadName is { } name) _atHead[name] = shard;
        Ties.Reconsider(shard);
        Touch(shard);
    }

    /// <summary>Takes the shard off its track, with a cursor of its own.</summary>
    public void Park(Shard shard, bool keepCatchingUp = false)
    {
        if (shard.Stored.Track == Track.None || (keepCatchingUp && shard.Stored.Track == Track.CatchUp)) return;
        shard.Stored.Cursor = CursorOf(shard);
        shard.Stored.Track = Track.None;
        Touch(shard);
    }

    /// <summary>Notes rows that the head passed over.</summary>
    public void Hold(Shard shard, uint rows)
    {
        // Only whether there are any must be stored before the head is.
        var held = shard.Stored.Pending.Count > 0 ? (shard.Stored.Pending[^1].HeldRows += rows) : (shard.Stored.HeldRows += rows);
        if (held == rows) Touch(shard);
    }

    public void Touch(Shard shard)
    {
        if (shard.Stored.Track == Track.Head) _behind.Remove(shard);
        else _behind.Add(shard);
        Touched.Add(shard);
        _unsaved[KeyOf(shard)] = new Item { Shard = shard.Stored };
        ShardChanged?.Invoke(shard);
    }

    public void TouchHeader() => _unsaved["header"] = new Item { Header = Header };

    public void Notify(Notice notice)
    {
        if (Header.Notices.Count == MaxNotices) Header.Notices.RemoveAt(0);
        Header.Notices.Add(notice);
        TouchHeader();
    }

    /// <summary>Makes the sink ask for a new feed, which alone has the shard's rows in a form that can be trusted.</summary>
    public void RequireNewFeed(Shard shard)
    {
        shard.Stored.FeedGeneration = ++Header.FeedGeneration;
        TouchHeader();
        Touch(shard);
    }

    public void SetTable(TableName name, TrackedTable? table)
    {
        if (table is null) _tables.Remove(name);
        else _tables[name] = table;
        _unsaved[KeyOf(name)] = table is null ? null : new Item { Table = table };
    }

    public void SetDefinition(TableName name, TableDefinition? definition) =>
        SetTable(name, new TrackedTable { Table = new CatalogTable { Name = name.ToMessage(), Definition = definition } });

    public void SetDatabase(string name, CatalogDatabase? database)
    {
        if (database is null) _databases.Remove(name);
        else _databases[name] = database;
        _unsaved[KeyOf(TableName.Database(name))] = database is null ? null : new Item { Database = database };
    }

    public CatalogSnapshot Catalog() =>
        new() { Tables = { _tables.Values.Select(table => table.Table) }, Databases = { _databases.Values } };

    public Checkpoint NextCheckpoint()
    {
        var checkpoint = new Checkpoint { Sequence = ++_sequence, Head = Head, CatchUp = CatchUp };
        foreach (var (shard, bits) in _applied) checkpoint.Applied[shard] = bits.ToBytes();
        return checkpoint;
    }

    public IEnumerable<(string Key, Item? Item)> TakeUnsaved()
    {
        var taken = _unsaved;
        _unsaved = [];
        return taken.Select(entry => (entry.Key, entry.Value));
    }

    private static string KeyOf(Shard shard) => $"shard/{shard.Id:x}";

    private static string KeyOf(TableName name) => $"name/{Convert.ToHexString(XxHash128.Hash(Encoding.UTF8.GetBytes(name.Quoted)))}";

    private void ForgetHeadName(Shard shard)
    {
        if (shard.HeadName is { } name && AtHead(name) == shard) _atHead.Remove(name);
    }
}
