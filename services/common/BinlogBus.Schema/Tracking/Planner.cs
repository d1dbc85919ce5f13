using BinlogBus.Contracts.V1;
using BinlogBus.Schema.Parsing;

namespace BinlogBus.Schema.Tracking;

/// <summary>Works out all that one DDL statement does. It only reads the catalog, so a failure leaves no trace.</summary>
internal sealed class Planner(Catalog catalog, StatementContext context)
{
    public List<Move> Moves { get; } = [];

    public List<DatabaseChange> Databases { get; } = [];

    public void Plan(Statement statement)
    {
        switch (statement)
        {
            case CreateTable create when Tracks(create.Name):
                Create(create);
                break;
            case AlterTable alter:
                Alter(alter);
                break;
            case RenameTables rename:
                Rename(rename.Pairs);
                break;
            case DropTables drop:
                foreach (var name in drop.Names.Distinct()) Drop(name);
                break;
            case TruncateTable { Name: var name } when Tracks(name):
                Moves.Add(Unchanged(name) with { Rows = RowEffects.None with { Truncated = true } });
                break;
            case OptimizeTables optimize:
                foreach (var name in optimize.Names.Distinct().Where(ChangesWhenRebuilt)) Alter(new(name, false, new()));
                break;
            case CreateDatabase create when catalog.Tracks(create.Name):
                if (create.OrReplace) DropDatabase(create.Name);
                if (create.IfNotExists && catalog.FindDatabase(create.Name) is not null) break;
                Databases.Add(new() { After = Database(create.Name, create.Charset, ServerCollation) });
                break;
            case AlterDatabase { Charset.IsEmpty: false } alter when catalog.Tracks(alter.Name):
                var before = catalog.FindDatabase(alter.Name) ?? new() { Name = alter.Name };
                Func<string> inherited = alter.Charset.Charset is null ? () => CollationOf(alter.Name) : ServerCollation;
                var after = Database(alter.Name, alter.Charset, inherited);
                if (!after.Equals(before)) Databases.Add(new() { Before = before, After = after });
                break;
            case DropDatabase drop:
                DropDatabase(drop.Name);
                break;
        }
    }

    private bool Tracks(TableName name) => catalog.Tracks(name.Schema);

    private bool ChangesWhenRebuilt(TableName name) => !catalog.IsTemporary(name, context)
        && catalog.Find(name) is { Engine: "InnoDB" } table && table.Columns.Any(column => Defaults.CarriedOver(column) != column);

    private string ServerCollation() => Charsets.Normalize(context.ServerCollation
        ?? context.DefaultCollationOf((context.IsMariaDb ? context.Server.IsAtLeast(11, 6) : context.Server.IsAtLeast(8))
            ? "utf8mb4"
            : "latin1"));

    private string CollationOf(string database) => Charsets.Normalize(catalog.FindDatabase(database) switch
    {
        { Collation.Length: > 0 } known => known.Collation,
        { Charset.Length: > 0 } known => context.DefaultCollationOf(known.Charset),
        _ => context.AssumedDatabaseCollation
            ?? throw new DdlException($"The character set of database {database} is not known."),
    });

    private Surroundings Around(TableName name) => new(context, name, () => CollationOf(name.Schema), catalog.Find);

    private CatalogDatabase Database(string name, CharsetSpec spec, Func<string> inherited)
    {
        var collation = Collations.Resolve(spec, inherited, context);
        return new() { Name = name, Charset = Charsets.CharsetOf(collation), Collation = collation };
    }

    private Table? Existing(TableName name) =>
        !Tracks(name) || catalog.Contains(name)
            ? catalog.Find(name)
            : throw new DdlException($"The binlog did not show {name} being created.");

    private Move Unchanged(TableName name) => new(name, name, Existing(name), catalog.Find(name));

    private void DropDatabase(string name)
    {
        foreach (var table in catalog.TablesOf(name)) Drop(table);
        if (catalog.FindDatabase(name) is { } database) Databases.Add(new() { Before = database });
    }

    private void Drop(TableName name)
    {
        if (catalog.Contains(name)) Moves.Add(new(name, null, catalog.Find(name), null));
    }

    private void Create(CreateTable create)
    {
        var name = create.Name;
        var known = catalog.Find(name) is not null;

        // MySQL logs IF NOT EXISTS whether or not it created the table. MariaDB logs it only if it did.
        if (create.IfNotExists && (known || (catalog.Contains(name) && !context.IsMariaDb))) return;
        if (create.OrReplace) Drop(name);
        else if (known) throw new DdlException($"The binlog did not show the earlier {name} being dropped.");
        if (create.Edit?.IsSequence == true) return;
        var table = create.Like is not { } like ? TableBuilder.Create(create.Edit!, Around(name))
            : !catalog.IsTemporary(like, context) && catalog.Find(like) is { } original
                ? ConstraintRules.CopiedAs(original, name.Name, context.IsMariaDb)
            : null;
        Moves.Add(new(null, name, null, table));
    }

    private void Alter(AlterTable alter)
    {
        var (name, edit) = (alter.Name, alter.Edit);
        if (alter.IfExists && Tracks(name) && !catalog.Contains(name)) return;
        var newName = edit.NewName ?? name;
        if (newName != name && catalog.Find(newName) is not null)
        {
            throw new DdlException($"The binlog did not show the earlier {newName} being dropped.");
        }

        var before = Existing(name);
        var edited = before is null ? null : TableBuilder.Alter(before, edit, Around(name));
        var after = edited is null || newName == name
            ? edited?.Table
            : ConstraintRules.Renamed(edited.Table, name.Name, newName.Name, context.IsMariaDb);
        var rows = PartitionRules.Effects(before?.Partitioning, edit.Partitions);
        var unlogged = rows.Unlogged || edit.RowsUnlogged || (edit.Engine == "BLACKHOLE" && before?.Engine != edit.Engine)
            || edit.Columns.Exists(spec => spec is { Replaces: null, Column.Period: not RowPeriod.None });
        Moves.Add(new(name, newName, before, after) { Edited = edited, Rows = rows with { Unlogged = unlogged } });

        var moved = RowEffects.None with { Unlogged = true };
        if (edit.OtherTable is { Kind: TouchKind.Altered, Name: var other })
        {
            Moves.Add(Unchanged(other) with { Rows = moved });
        }

        if (edit.OtherTable is { Kind: TouchKind.Dropped } absorbed) Drop(absorbed.Name);
        if (edit.OtherTable is { Kind: TouchKind.Created } made)
        {
            Moves.Add(new(null, made.Name, null, before is null ? null : before with { Partitioning = null }) { Rows = moved });
        }

        FollowParents(new() { [name] = newName }, edit.RenamedColumns());
    }

    private void Rename(IReadOnlyList<(TableName From, TableName To)> pairs)
    {
        // What each name that the statement has touched now holds; null for a name that it vacated.
        var holders = new Dictionary<TableName, Move?>();
        var order = new List<TableName>();
        foreach (var (from, to) in pairs)
        {
            if (!holders.TryGetValue(from, out var move))
            {
                // A tracked name that is no table's is a view's, or follows IF EXISTS.
                if (Tracks(from) && !catalog.Contains(from)) continue;
                move = Unchanged(from);
                order.Add(from);
            }

            if (move is null) continue;
            if (holders.TryGetValue(to, out var holder) ? holder is not null : catalog.Find(to) is not null)
            {
                throw new DdlException($"The binlog did not show the earlier {to} being dropped.");
            }

            holders[from] = null;
            var after = move.After is null ? null : ConstraintRules.Renamed(move.After, from.Name, to.Name, context.IsMariaDb);
            holders[to] = move with { To = to, After = after };
        }

        var byOrigin = holders.Values.OfType<Move>().Where(move => move.From != move.To).ToDictionary(move => move.From!.Value);
        Moves.AddRange(order.Where(byOrigin.ContainsKey).Select(name => byOrigin[name]));
        FollowParents(byOrigin.ToDictionary(pair => pair.Key, pair => pair.Value.To!.Value), []);
    }

    /// <summary>Foreign keys follow their parent to its new name and to the new names of its columns.</summary>
    private void FollowParents(Dictionary<TableName, TableName> parents, Dictionary<string, string> columns)
    {
        var planned = Moves.Select(move => move.From).ToHashSet();
        var children = parents.Keys.SelectMany(catalog.ChildrenOf).Where(child => planned.Add(child));
        Moves.AddRange([.. children.Select(Unchanged)]);
        for (var i = 0; i < Moves.Count; i++)
        {
            if (Moves[i] is not { After.ForeignKeys.Count: > 0 } move) continue;
            var keys = move.After.ForeignKeys.Select(key => Follow(key, move.Edited is not null));
            Moves[i] = move with { After = move.After with { ForeignKeys = [.. keys] } };
        }

        // The edit itself has renamed the columns in a table's keys to itself.
        ForeignKey Follow(ForeignKey key, bool edited) => !parents.TryGetValue(key.Parent, out var parent) ? key : key with
        {
            Parent = parent,
            ParentColumns = edited
                ? key.ParentColumns
                : [.. key.ParentColumns.Select(column => columns.GetValueOrDefault(column, column))],
        };
    }
}
