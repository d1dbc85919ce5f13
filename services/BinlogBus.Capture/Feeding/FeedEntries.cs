using System.Text;
using BinlogBus.Binlog;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Feeding;

/// <summary>Decides what each step of the binlog is to an audience, and moves its catalog on.</summary>
internal sealed class FeedEntries(Audience audience, Catalog catalog, RecordWriter writer)
{
    private const string RowFormatRemedy =
        "Set binlog_format = ROW on the source, in every session. Then copy the table again with `binlogbus resync`.";

    // Replaced whenever the catalog may have changed, which outdates what the table maps' tags say.
    private object _version = new();

    public Catalog Catalog => catalog;

    public void Take(BinlogReader reader, SourceHabits habits)
    {
        switch (reader.Item)
        {
            case BinlogItem.Rows:
                var map = reader.Rows.Map;
                if (map.Tag is not Fate fate || fate.Version != _version) map.Tag = fate = FateOf(map, habits.Normal(map.Name));
                if (fate.Table is not null) writer.AddRows(reader, fate.Table);
                else if (fate.Fault is not null) AddUndefined(reader, fate.Fault);
                break;
            case BinlogItem.Statement:
                if (EntryOf(reader.Statement, habits.ContextOf(reader.Statement)) is { } entry) writer.Add(reader, entry);
                break;
            default:
                var remark = reader.Remark;
                var tables = remark.Tables.Select(table => habits.Normal(table.ToModel())).ToList();
                var kind = reader.Item == BinlogItem.Fault ? EntryKind.Fault : EntryKind.Notice;
                if (ForWanted(kind, tables, remark.Message, remark.Remedy) is { } remarked) writer.Add(reader, remarked);
                break;
        }
    }

    /// <summary>The fault for rows whose table's definition is not known.</summary>
    public static Remark Undefined(TableName table) => new()
    {
        Tables = { table.ToMessage() },
        Message = $"The rows of {table} cannot be read, because its definition at this position is not known.",
        Remedy = "Give the table's definition with `binlogbus binlog-schema update`, or run `binlogbus resync`.",
        NeedsDefinition = true,
    };

    // A sink has nothing to hold for a table that it never heard of, so the first rows of one announce it instead.
    private void AddUndefined(BinlogReader reader, Remark fault)
    {
        var name = fault.Tables[0].ToModel();
        if (catalog.Contains(name))
        {
            writer.AddFault(reader, fault);
            return;
        }

        var entry = Remarked(
            EntryKind.SchemaChange, [name], $"{name} has rows, but the binlog did not show it being created.", fault.Remedy);
        entry.SchemaChange = new SchemaChange
        {
            Session = new StatementSession(),
            Tables = { new TableChange { NameAfter = name.ToMessage(), RowsUnlogged = true } },
        };
        writer.Add(reader, entry);
        catalog.Set(name, null);
    }

    private Fate FateOf(TableMap map, TableName name)
    {
        if (!audience.Wants(name)) return new Fate(_version, null, null);
        if (catalog.Find(name) is { } definition) return new Fate(_version, writer.TableOf(name, definition), null);
        return new Fate(_version, null, !catalog.Contains(name) && IsSequence(map) ? null : Undefined(name));
    }

    // MariaDB logs each advance of a sequence as a row of this shape. Sequences are not replicated, as their DDL's notice says.
    private static bool IsSequence(TableMap map)
    {
        const TypeKind Big = TypeKind.BigInt;
        try
        {
            var kinds = map.GuessTable().Columns.Select(column => column.Type.Kind);
            return kinds.SequenceEqual([Big, Big, Big, Big, Big, Big, TypeKind.TinyInt, Big]);
        }
        catch (BinlogException)
        {
            return false;
        }
    }

    private BinlogEntry? EntryOf(BinlogStatement statement, StatementContext context)
    {
        // The catalog forgets the definitions that a statement it cannot follow may have changed.
        var before = new Dictionary<TableName, Table?>();
        foreach (var touch in Ddl.Classify(statement.Text.Span, context).Touches)
        {
            foreach (var name in (ReadOnlySpan<TableName>)[touch.Name, touch.NewName ?? touch.Name])
            {
                if (catalog.Contains(name)) before[name] = catalog.Find(name);
            }
        }

        var outcome = catalog.Apply(statement.Text.Span, context);
        if (outcome is not (StatementOutcome.Nothing or StatementOutcome.Notice)) _version = new();
        return outcome switch
        {
            StatementOutcome.Changed changed => new BinlogEntry { Kind = EntryKind.SchemaChange, SchemaChange = changed.Change },
            StatementOutcome.Notice notice => ForWanted(EntryKind.Notice, notice.Tables, notice.Message, ""),
            StatementOutcome.Writes writes => OfWrites(writes.Tables, before, statement),
            StatementOutcome.Fault fault when fault.Tables.Any(name => !name.IsDatabase) =>
                Unfollowed([.. fault.Tables.Where(name => !name.IsDatabase)], before, statement, fault.Message, fault.Remedy),
            StatementOutcome.Fault fault => Remarked(EntryKind.Fault, [], fault.Message, fault.Remedy),
            _ => null,
        };
    }

    private BinlogEntry? OfWrites(IReadOnlyList<TableName> tables, Dictionary<TableName, Table?> before, BinlogStatement statement)
    {
        var message = $"A change{(tables.Count == 0 ? "" : $" to {string.Join(", ", tables)}")} was logged as a statement,"
            + " so its rows are not in the binlog: binlog_format was not ROW in its session.";
        var redefined = tables
            .Where(name => catalog.Contains(name) && (!before.TryGetValue(name, out var old) || old != catalog.Find(name)))
            .ToList();
        if (redefined.Count > 0)
        {
            // CREATE TABLE ... SELECT.
            var entry = Unfollowed(redefined, before, statement, message, RowFormatRemedy);
            foreach (var table in entry.SchemaChange.Tables) table.RowsUnlogged = true;
            return entry;
        }

        // What is no table may be a view, through which any table can be written.
        return ForWanted(EntryKind.Fault, tables.All(catalog.Contains) ? tables : [], message, RowFormatRemedy);
    }

    private static BinlogEntry Unfollowed(
        List<TableName> tables, Dictionary<TableName, Table?> before, BinlogStatement statement, string message, string remedy)
    {
        const int LongestShown = 4096;
        var entry = Remarked(EntryKind.SchemaChange, tables, message, remedy);
        var charset = Charsets.CollationName(statement.ClientCollation) is { } collation ? Charsets.CharsetOf(collation) : null;
        var encoding = (Encoding)(Charsets.EncodingOf(charset) ?? Encoding.UTF8).Clone();
        encoding.DecoderFallback = DecoderFallback.ReplacementFallback;
        entry.SchemaChange = new SchemaChange
        {
            Statement = encoding.GetString(statement.Text.Span[..Math.Min(statement.Text.Length, LongestShown)]),
            Session = new StatementSession
            {
                Database = statement.Database,
                SqlMode = statement.SqlMode,
                UnixUs = statement.UnixMicroseconds,
            },
            Tables =
            {
                tables.Select(name => new TableChange
                {
                    NameBefore = before.ContainsKey(name) ? name.ToMessage() : null,
                    NameAfter = name.ToMessage(),
                    Before = before.GetValueOrDefault(name)?.ToMessage(),
                }),
            },
        };
        return entry;
    }

    // With no tables it concerns everyone.
    private BinlogEntry? ForWanted(EntryKind kind, IReadOnlyList<TableName> tables, string message, string remedy)
    {
        var wanted = tables.Where(audience.Wants).ToList();
        return tables.Count > 0 && wanted.Count == 0 ? null : Remarked(kind, wanted, message, remedy);
    }

    private static BinlogEntry Remarked(EntryKind kind, List<TableName> tables, string message, string remedy) => new()
    {
        Kind = kind,
        Remark = new Remark { Tables = { tables.Select(table => table.ToMessage()) }, Message = message, Remedy = remedy },
    };

    /// <summary>What becomes of the rows of one table map: entries, faults or, with neither, nothing.</summary>
    private sealed record Fate(object Version, StreamTable? Table, Remark? Fault);
}
