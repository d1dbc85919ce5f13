using BinlogBus.Contracts.V1;
using BinlogBus.Schema.Parsing;
using BinlogBus.Schema.Tracking;

namespace BinlogBus.Schema;

/// <summary>
/// The databases and tables of a source at one position, moved on by the DDL in its binlog. A table may be known to
/// exist while its definition is not. A statement costs time for the tables that it touches only. Not thread-safe.
/// </summary>
public sealed class Catalog
{
    private static readonly StatementOutcome Nothing = new StatementOutcome.Nothing();

    private readonly Func<string, bool> _tracks;
    private readonly Dictionary<string, CatalogDatabase> _databases = [];
    private readonly Dictionary<string, Dictionary<string, Table?>> _tables = [];
    private readonly Dictionary<TableName, HashSet<TableName>> _children = [];
    private readonly TemporaryTables _temporary = new();

    /// <param name="tracks">Whether the tables of a database are followed.</param>
    /// <param name="snapshot">What there is to begin with.</param>
    public Catalog(Func<string, bool> tracks, CatalogSnapshot? snapshot = null)
    {
        _tracks = tracks;
        if (snapshot is null) return;
        foreach (var database in snapshot.Databases) SetDatabase(database);
        foreach (var table in snapshot.Tables) Set(table.Name.ToModel(), table.Definition?.ToModel());
    }

    /// <summary>Every table, in the order of their names.</summary>
    public IEnumerable<TableName> Tables => _tables.Keys.Order(StringComparer.Ordinal).SelectMany(TablesOf);

    /// <summary>Every database, in no order.</summary>
    public IEnumerable<CatalogDatabase> Databases => _databases.Values.Select(database => database.Clone());

    public bool Tracks(string database) => _tracks(database);

    public bool Contains(TableName name) => _tables.GetValueOrDefault(name.Schema)?.ContainsKey(name.Name) == true;

    /// <summary>
    /// Null if there is no such table, or its definition is not known. The same object until the table changes.
    /// </summary>
    public Table? Find(TableName name) => _tables.GetValueOrDefault(name.Schema)?.GetValueOrDefault(name.Name);

    public CatalogDatabase? FindDatabase(string name) => _databases.GetValueOrDefault(name)?.Clone();

    public IReadOnlyList<TableName> TablesOf(string database) =>
        _tables.TryGetValue(database, out var tables)
            ? [.. tables.Keys.Order(StringComparer.Ordinal).Select(name => new TableName(database, name))]
            : [];

    /// <summary>The tables that have a foreign key to this one.</summary>
    internal IReadOnlyList<TableName> ChildrenOf(TableName parent) =>
        _children.TryGetValue(parent, out var children)
            ? [.. children.OrderBy(child => child.Quoted, StringComparer.Ordinal)]
            : [];

    /// <summary>Notes that a table exists, with this definition or with null an unknown one.</summary>
    public void Set(TableName name, Table? definition)
    {
        Remove(name);
        if (definition is not null && definition.ForeignKeys.Any(key => key.Parent.Schema.Length == 0))
        {
            definition = definition with { ForeignKeys = [.. definition.ForeignKeys.Select(Qualified)] };
        }

        if (!_tables.TryGetValue(name.Schema, out var tables)) _tables[name.Schema] = tables = [];
        tables[name.Name] = definition;
        foreach (var key in definition?.ForeignKeys ?? [])
        {
            if (!_children.TryGetValue(key.Parent, out var children)) _children[key.Parent] = children = [];
            children.Add(name);
        }

        ForeignKey Qualified(ForeignKey key) =>
            key.Parent.Schema.Length > 0 ? key : key with { Parent = key.Parent with { Schema = name.Schema } };
    }

    public void Remove(TableName name)
    {
        if (!_tables.TryGetValue(name.Schema, out var tables) || !tables.Remove(name.Name, out var old)) return;
        if (tables.Count == 0) _tables.Remove(name.Schema);
        foreach (var key in old?.ForeignKeys ?? [])
        {
            if (_children.TryGetValue(key.Parent, out var children) && children.Remove(name) && children.Count == 0)
            {
                _children.Remove(key.Parent);
            }
        }
    }

    /// <summary>Notes that a database exists. Its character set and collation are empty if they are not known.</summary>
    public void SetDatabase(CatalogDatabase database) => _databases[database.Name] = database.Clone();

    public void RemoveDatabase(string name) => _databases.Remove(name);

    /// <summary>Call it when the source has restarted, since connection ids are then used again.</summary>
    public void ForgetTemporaryTables() => _temporary.Clear();

    public CatalogSnapshot ToSnapshot() => new()
    {
        Databases = { _databases.Keys.Order(StringComparer.Ordinal).Select(name => _databases[name].Clone()) },
        Tables = { Tables.Select(name => new CatalogTable { Name = name.ToMessage(), Definition = Find(name)?.ToMessage() }) },
    };

    /// <summary>
    /// Follows one statement of the binlog, given as the bytes that the client sent. It does not throw for bad SQL.
    /// </summary>
    public StatementOutcome Apply(ReadOnlySpan<byte> statement, StatementContext context) =>
        Apply(StatementText.Of(statement, context.ClientCharset), context);

    /// <summary>Follows one statement, given as text.</summary>
    public StatementOutcome Apply(string statement, StatementContext context) => Apply(StatementText.Of(statement), context);

    /// <summary>Follows a change that another catalog worked out.</summary>
    public void Apply(SchemaChange change)
    {
        var arrivals = change.Tables.Where(table => table.NameAfter is not null)
            .Select(table => (table.NameAfter.ToModel(), table.After?.ToModel())).ToList();
        foreach (var table in change.Tables.Where(table => table.NameBefore is not null)) Remove(table.NameBefore.ToModel());
        foreach (var (name, definition) in arrivals) Set(name, definition);
        foreach (var database in change.Databases)
        {
            if (database.After is null) _databases.Remove(database.Before.Name);
            else SetDatabase(database.After);
        }
    }

    internal bool IsTemporary(TableName name, StatementContext context) => _temporary.Contains(name, context.ConnectionId);

    private StatementOutcome Apply(StatementText text, StatementContext context)
    {
        var statement = _temporary.Absorb(StatementParser.Read(text, context), context.ConnectionId);
        switch (statement)
        {
            case Harmless:
            case LeftOut { Concerns: { } concerned } when !Tracks(concerned.Schema):
                return Nothing;
            case LeftOut leftOut:
                return new StatementOutcome.Notice($"{leftOut.What} is not replicated.", leftOut.Concerns is { } table
                    ? [table]
                    : []);
            case CreateTable { Edit.IsSequence: true, Name: var name } when Tracks(name.Schema) && !Contains(name):
                return new StatementOutcome.Notice($"CREATE SEQUENCE {name} is not replicated.", [name]);
            case Unreadable unreadable:
                return Fail(statement, $"A statement cannot be read. {unreadable.Reason}");
            case Write or CreateTable { HasQuery: true }:
                return Written(statement);
            default:
                try
                {
                    return Change(statement, context);
                }
                catch (DdlException error)
                {
                    return Fail(statement, $"A schema change cannot be followed. {error.Message}");
                }
        }
    }

    private StatementOutcome Change(Statement statement, StatementContext context)
    {
        var planner = new Planner(this, context);
        planner.Plan(statement);
        var change = new SchemaChange
        {
            Statement = statement.Text,
            Tables = { planner.Moves.Select(move => move.ToMessage(_tracks)).OfType<TableChange>() },
            Databases = { planner.Databases },
        };
        if (change.Tables.Count + change.Databases.Count == 0) return Nothing;
        change.Session = new()
        {
            Database = context.Database,
            SqlMode = context.SqlMode,
            UtcOffsetSeconds = (int)(TimeZones.OffsetAtStatement(context)?.TotalSeconds ?? 0),
            UnixUs = context.UnixMicroseconds,
            Flavor = context.IsMariaDb ? SourceFlavor.Mariadb : SourceFlavor.Mysql,
        };
        Apply(change);
        return new StatementOutcome.Changed(change);
    }

    private StatementOutcome Written(Statement statement)
    {
        var named = statement.Touches.Select(touch => touch.Name).ToList();
        var tracked = named.FindAll(name => Tracks(name.Schema));
        if (named.Count > 0 && tracked.Count == 0) return Nothing;

        // Only the server knows what columns a query gives.
        if (statement is CreateTable create && !(create.IfNotExists && Contains(create.Name))) Set(create.Name, null);
        return new StatementOutcome.Writes(tracked);
    }

    private StatementOutcome Fail(Statement statement, string message)
    {
        var named = statement.Touches.SelectMany(touch =>
            touch.NewName is { } renamed ? [touch.Name, renamed] : new[] { touch.Name }).Distinct().ToList();
        var tracked = named.FindAll(name => Tracks(name.Schema));
        if (named.Count > 0 && tracked.Count == 0) return Nothing;
        foreach (var name in tracked)
        {
            if (name.IsDatabase) SetDatabase(new() { Name = name.Schema });
            else Set(name, null);
        }

        var remedy = tracked.Exists(name => !name.IsDatabase)
            ? "Copy the table again with `binlogbus resync`, or change the target by hand "
                + "and give the source's definition with `binlogbus binlog-schema update`."
            : "Make the same change on the target by hand if it needs it, then pass the statement with `binlogbus binlog skip`.";
        return new StatementOutcome.Fault(message, remedy, tracked);
    }
}
