using System.Text;

namespace BinlogBus.Schema.Parsing;

/// <summary>Tells what sort of statement it is, and reads the short ones.</summary>
internal sealed class StatementParser(TokenReader tokens)
{
    /// <summary>What is known so far, for a statement that turns out to be unreadable.</summary>
    private readonly List<Touch> _touches = [];
    private TableEdit? _alteration;

    /// <summary>Parses a statement. One that cannot be parsed comes back as <see cref="Unreadable"/>.</summary>
    public static Statement Read(StatementText text, StatementContext context)
    {
        var parser = new StatementParser(new(text, context));
        try
        {
            return parser.Parse();
        }
        catch (DdlException error)
        {
            return new Unreadable(error.Message, parser.Salvage());
        }
    }

    public Statement Parse()
    {
        while (tokens.Accept("SET", "STATEMENT"))
        {
            // The binlog records the settings that were in force inside the statement.
            while (!tokens.Accept("FOR")) tokens.Skip();
        }

        var statement = Dispatch();
        if (statement.Kind != StatementKind.Ddl) return statement;
        tokens.ExpectEnd();
        return statement with { Text = MaskedText() };
    }

    private Statement Dispatch()
    {
        if (tokens.AtEnd) return new Harmless();
        if (tokens.Accept("CREATE")) return Create();
        if (tokens.Accept("ALTER")) return Alter();
        if (tokens.Accept("DROP")) return Drop();
        if (tokens.Accept("RENAME")) return Rename();
        if (tokens.Accept("TRUNCATE")) return Truncate();
        if (tokens.Accept("OPTIMIZE", "TABLE") || tokens.Accept("OPTIMIZE", "TABLES"))
            return new OptimizeTables(tokens.List(() => tokens.TableName()));
        return WriteParser.Parse(tokens) ?? OtherParser.Administration(tokens);
    }

    private Statement Create()
    {
        var orReplace = tokens.Accept("OR", "REPLACE");
        if (tokens.AcceptAny("DATABASE", "SCHEMA"))
        {
            var conditional = tokens.IfNotExists();
            return new CreateDatabase(Database(tokens.DatabaseName(), TouchKind.Created), conditional, orReplace,
                OptionParser.OfDatabase(tokens));
        }

        tokens.AcceptAny("ONLINE", "OFFLINE", "GLOBAL", "EXTERNAL");
        if (tokens.At("INDEX")
            || (tokens.Keyword is "UNIQUE" or "FULLTEXT" or "SPATIAL" or "VECTOR" && tokens.Peek(1).Is("INDEX")))
        {
            var edit = new TableEdit();
            return new AlterTable(new KeyParser(tokens, edit, "").CreateIndex(orReplace, () => Table(TouchKind.Altered)), false,
                edit);
        }

        var temporary = tokens.Accept("TEMPORARY");
        var sequence = tokens.At("SEQUENCE");
        if (!tokens.AcceptAny("TABLE", "SEQUENCE")) return OtherParser.Definition(tokens, "CREATE");
        var ifNotExists = tokens.IfNotExists();
        var create = new CreateTable(temporary
            ? tokens.TableName()
            : Table(TouchKind.Created), temporary, ifNotExists, orReplace);
        if (temporary) return create;
        if (!sequence) return CreateTableParser.Parse(tokens, create);
        while (!tokens.AtEnd) tokens.Next();
        return create with { Edit = new() { IsSequence = true } };
    }

    private Statement Alter()
    {
        if (tokens.AcceptAny("DATABASE", "SCHEMA"))
        {
            var unnamed = tokens.Keyword is "DEFAULT" or "CHARACTER" or "CHAR" or "COLLATE" or "READ"
                || (tokens.Keyword is "CHARSET" or "ENCRYPTION" or "COMMENT"
                    && tokens.Peek(1).Keyword is not ("DEFAULT" or "CHARACTER" or "CHARSET" or "COLLATE"));
            return new AlterDatabase(Database(unnamed ? tokens.DefaultDatabase() : tokens.DatabaseName(), TouchKind.Altered),
                OptionParser.OfDatabase(tokens));
        }

        var ignore = false;
        while (tokens.Keyword is "ONLINE" or "OFFLINE" or "IGNORE") ignore |= tokens.Next().Is("IGNORE");
        if (!tokens.Accept("TABLE")) return OtherParser.Definition(tokens, "ALTER");
        var ifExists = tokens.IfExists();
        var name = Table(TouchKind.Altered);
        _alteration = new() { RowsUnlogged = ignore };
        new AlterTableParser(tokens, _alteration, name.Schema).Parse();
        return new AlterTable(name, ifExists, _alteration);
    }

    private Statement Drop()
    {
        if (tokens.AcceptAny("DATABASE", "SCHEMA"))
        {
            var conditional = tokens.IfExists();
            return new DropDatabase(Database(tokens.DatabaseName(), TouchKind.Dropped), conditional);
        }

        tokens.AcceptAny("ONLINE", "OFFLINE");
        if (tokens.Accept("INDEX"))
        {
            var conditional = tokens.IfExists();
            var edit = new TableEdit { Drops = { new(DropKind.Index, tokens.Name(), conditional) } };
            tokens.Expect("ON");
            var table = Table(TouchKind.Altered);
            tokens.SkipWait();
            OptionParser.SkipAlgorithmAndLock(tokens);
            return new AlterTable(table, false, edit);
        }

        var temporary = tokens.Accept("TEMPORARY");
        if (!tokens.AcceptAny("TABLE", "TABLES", "SEQUENCE")) return OtherParser.Definition(tokens, "DROP");
        var ifExists = tokens.IfExists();
        var names = tokens.List(() => Table(TouchKind.Dropped));
        tokens.SkipWait();
        tokens.AcceptAny("RESTRICT", "CASCADE");
        return new DropTables(names, temporary, ifExists);
    }

    private Statement Rename()
    {
        if (!tokens.AcceptAny("TABLE", "TABLES")) return OtherParser.Definition(tokens, "RENAME");
        var ifExists = tokens.IfExists();
        return new RenameTables(tokens.List(Pair), ifExists);

        (TableName, TableName) Pair()
        {
            var from = Table(TouchKind.Altered);
            tokens.SkipWait();
            tokens.Expect("TO");
            return (from, Table(TouchKind.Created));
        }
    }

    private TruncateTable Truncate()
    {
        tokens.Accept("TABLE");
        var name = Table(TouchKind.Truncated);
        tokens.SkipWait();
        if (tokens.AcceptAny("DROP", "REUSE")) tokens.Expect("STORAGE");
        return new(name);
    }

    private TableName Table(TouchKind kind)
    {
        _touches.Add(new(tokens.TableName(), kind));
        return _touches[^1].Name;
    }

    private string Database(string name, TouchKind kind)
    {
        _touches.Add(new(TableName.Database(name), kind));
        return name;
    }

    /// <summary>Looks through the unread rest of an ALTER TABLE for the other tables that it names.</summary>
    private List<Touch> Salvage()
    {
        if (_alteration is null) return _touches;
        if (_alteration.NewName is { } renamed) _touches.Add(new(renamed, TouchKind.Created));
        if (_alteration.OtherTable is { } other) _touches.Add(other);
        try
        {
            while (!tokens.AtEnd)
            {
                var word = tokens.Next().Keyword;
                if (word != "TABLE" && (word != "RENAME" || tokens.Keyword is "COLUMN" or "INDEX" or "KEY")) continue;
                tokens.AcceptAny("TO", "AS", "=");
                Table(word == "TABLE" ? TouchKind.Altered : TouchKind.Created);
            }
        }
        catch (DdlException)
        {
            // The rest is not even tokens. What was found up to here stands.
        }

        return _touches;
    }

    private string MaskedText()
    {
        var (text, masked, at) = (tokens.Source.Text, new StringBuilder(), 0);
        foreach (var secret in tokens.Secrets)
        {
            masked.Append(text, at, secret.Start - at).Append("'***'");
            at = secret.End;
        }

        return StatementText.Printable(masked.Append(text, at, text.Length - at).ToString());
    }
}
