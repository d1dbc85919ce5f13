using System.Collections.Concurrent;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Tests.Groups;

/// <summary>Two sources that take real DDL, and turn its effects into changes of shards as a sink does.</summary>
internal sealed class ModelSources(TaskSettings task)
{
    public const ulong Strict = 1UL << 22;

    private static readonly StatementContext Context = new(new(SqlFlavor.MariaDb, new(10, 11, 0)))
    {
        AssumedDatabaseCollation = "utf8mb4_general_ci",
        ServerCollation = "utf8mb4_general_ci",
    };

    // The simulation runs the same few statements on the same few tables many times.
    private static readonly ConcurrentDictionary<(Table? Table, string Statement),
        (SchemaChange Change, Table? After)> Known = new();

    private readonly Dictionary<string, Catalog> _catalogs =
        task.Instances.ToDictionary(instance => instance.SourceId, _ => new Catalog(_ => true));
    private int _offset;

    public List<ModelShard> Shards { get; } = [];

    public bool HasStarted { get; set; }

    /// <summary>What the next statement's changes begin as.</summary>
    public ShardChange Template { get; set; } = new();

    public StatementSession Session { get; set; } = new() { SqlMode = Strict, UnixUs = 1_600_000_000_000_000 };

    public string NextPosition => $"bin.000001:{_offset + 100}";

    public ModelShard? Find(string source, TableName name) =>
        Shards.LastOrDefault(shard =>
            shard.Source == source && shard.Name == name && (shard.Head is not null || name.IsDatabase));

    public void Run(string source, string database, string statement) =>
        Follow(source, Parse(source, database, statement), after: null);

    /// <summary>A statement that concerns one table and keeps its name.</summary>
    public void RunKnown(string source, TableName table, string statement)
    {
        var before = Find(source, table)?.Head;
        var (change, after) = Known.GetOrAdd((before, statement), _ =>
        {
            if (before is null) _catalogs[source].Remove(table);
            else _catalogs[source].Set(table, before);
            return (Parse(source, table.Schema, statement), _catalogs[source].Find(table));
        });
        Follow(source, change, after);
    }

    private SchemaChange Parse(string source, string database, string statement) =>
        _catalogs[source].Apply(statement, Context with { Database = database, SqlMode = Session.SqlMode }) switch
        {
            StatementOutcome.Changed changed => changed.Change,
            var other => throw new InvalidOperationException($"{statement} gave {other}."),
        };

    private void Follow(string source, SchemaChange change, Table? after)
    {
        var (rules, where) = (task.FindInstance(source)!.Rules, NextPosition);
        _offset += 100;
        var moves = change.Tables.Select(table =>
            (table, table.NameBefore is null ? null : Find(source, table.NameBefore.ToModel()))).ToList();
        foreach (var (table, shard) in moves)
        {
            var name = table.NameAfter?.ToModel() is { } next && rules.Selection.Wants(next) ? next : (TableName?)null;
            var definition = after ?? (table.After is { } message ? message.ToModel() : null);
            if (shard is not null && name is { } kept && rules.Router.Route(kept) == shard.Target)
            {
                shard.Log(Change(ShardChangeKind.Alter, table), definition);
                continue;
            }

            var parked = shard is null || table.NameAfter is null
                ? null
                : new TableName(shard.Target.Schema, $"parked_{shard.Id}").ToMessage();
            var leave = Change(ShardChangeKind.Leave, null, parked);
            leave.Abandoned = parked is not null && name is null;
            shard?.Log(leave, null);
            if (name is not { } entering) continue;

            var heir = Add(entering);
            if (shard is not null) heir.Inherit(shard);
            heir.Log(Change(ShardChangeKind.Join, new() { NameAfter = table.NameAfter, After = table.After }, parked),
                definition);
            if (!HasStarted) heir.Resync();
        }

        foreach (var database in change.Databases)
        {
            var name = TableName.Database((database.After ?? database.Before!).Name);
            var entry = Change(database.Before is null ? ShardChangeKind.Join : database.After is null ? ShardChangeKind.Leave
                : ShardChangeKind.Alter, null);
            entry.Database = database;
            (database.Before is null ? Add(name) : Find(source, name))?.Log(entry, null);
        }

        Template = new();

        ModelShard Add(TableName name)
        {
            Shards.Add(new(source, Shards.Count + 1, name, rules.Router.Route(name)));
            return Shards[^1];
        }

        ShardChange Change(ShardChangeKind kind, TableChange? table, ObjectName? parked = null) => new(Template)
        {
            Kind = kind,
            Statement = HasStarted ? change.Statement : "",
            Session = Session,
            Where = where,
            Table = table,
            Parked = parked,
        };
    }
}
