using BinlogBus.Binlog;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Baselines;

/// <summary>What a stretch of binlog shows of the tables and databases as they were at its start.</summary>
internal sealed class DdlHistory(Func<string, bool> tracks)
{
    // For each name that DDL touched: whether it was taken at the start.
    private readonly Dictionary<TableName, bool> _existed = [];

    // Names in a CREATE ... IF NOT EXISTS that is logged whether or not they were taken: all but MariaDB's tables.
    private readonly HashSet<TableName> _perhapsCreated = [];

    // Tables that had rows before any DDL on them, with the definition if the rows' metadata gave it.
    private readonly Dictionary<TableName, Table?> _written = [];

    // Databases that were created or dropped: no table that is in one of them at the end was there at the start.
    private readonly HashSet<string> _renewed = [];
    private readonly HashSet<TableMap> _noted = [];
    private bool _touchedUntold;

    /// <summary>No DDL has touched a tracked name.</summary>
    public bool IsEmpty => _existed.Count + _perhapsCreated.Count == 0 && !_touchedUntold;

    public void Note(BinlogReader reader, SourceHabits habits)
    {
        if (reader.Item == BinlogItem.Rows) NoteRows(reader.Rows.Map, habits);
        if (reader.Item == BinlogItem.Statement)
            Note(Ddl.Classify(reader.Statement.Text.Span, habits.ContextOf(reader.Statement)), reader.Statement.Server);
    }

    /// <summary>The names that may not be as they were, out of those that DDL named and those in a catalog.</summary>
    public IReadOnlyCollection<TableName> Touched(Catalog catalog) =>
    [
        .. _existed.Keys,
        .. _perhapsCreated,
        .. catalog.Tables.Where(table => _touchedUntold || _renewed.Contains(table.Schema) || FollowsParent(catalog.Find(table))),
    ];

    /// <summary>Turns the catalog at the end of the stretch into the one at its start.</summary>
    public void Undo(Catalog catalog)
    {
        foreach (var database in _renewed)
        {
            foreach (var table in catalog.TablesOf(database)) catalog.Remove(table);
        }

        foreach (var (name, existed) in _existed)
        {
            if (name.IsDatabase) UndoDatabase(catalog, name.Schema, existed);
            else if (existed) catalog.Set(name, _written.GetValueOrDefault(name));
            else catalog.Remove(name);
        }

        foreach (var (name, definition) in _written.Where(table => _renewed.Contains(table.Key.Schema))) catalog.Set(name, definition);
    }

    private void NoteRows(TableMap map, SourceHabits habits)
    {
        if (!_noted.Add(map)) return;
        var name = habits.Normal(map.Name);
        if (_existed.ContainsKey(name) || _perhapsCreated.Contains(name) || _renewed.Contains(name.Schema)) return;
        try
        {
            _written.TryAdd(name, map.ToTable());
        }
        catch (BinlogException)
        {
            _written.TryAdd(name, null);
        }
    }

    private void Note(StatementSummary statement, ServerTraits server)
    {
        _touchedUntold |= statement.Kind == StatementKind.Unreadable && statement.Touches.Count == 0;
        foreach (var touch in statement.Touches)
        {
            if (touch.Kind is TouchKind.Written or TouchKind.Truncated) continue;
            if (touch is { Kind: TouchKind.Created, Conditional: true } && (!server.IsMariaDb || touch.Name.IsDatabase))
            {
                if (tracks(touch.Name.Schema) && !_existed.ContainsKey(touch.Name)) _perhapsCreated.Add(touch.Name);
                continue;
            }

            Note(touch.Name, touch.Kind != TouchKind.Created);
            if (touch.NewName is { } renamed) Note(renamed, false);
            if (touch is { Name.IsDatabase: true, Kind: TouchKind.Created or TouchKind.Dropped }) _renewed.Add(touch.Name.Schema);
        }
    }

    private static void UndoDatabase(Catalog catalog, string name, bool existed)
    {
        // Its character set at the start is not known. A table that inherits it is then a fault, never a guess.
        if (existed) catalog.SetDatabase(new() { Name = name });
        else catalog.RemoveDatabase(name);
    }

    // Renaming a table or its columns also changes the foreign keys that point to it.
    private bool FollowsParent(Table? table) => table?.ForeignKeys.Any(key => _existed.ContainsKey(key.Parent)) == true;

    private void Note(TableName name, bool shownToExist)
    {
        if (!tracks(name.Schema)) return;
        var isNew = !shownToExist || _renewed.Contains(name.Schema) || (_perhapsCreated.Contains(name) && !name.IsDatabase);
        _existed.TryAdd(name, !isNew || _written.ContainsKey(name));
    }
}
