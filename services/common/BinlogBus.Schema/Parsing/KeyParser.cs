namespace BinlogBus.Schema.Parsing;

/// <summary>Reads indexes, foreign keys, checks and periods into an edit. <paramref name="database"/> is the table's.</summary>
internal sealed class KeyParser(TokenReader tokens, TableEdit edit, string database)
{
    private const int MaxParts = 64;

    private bool _withoutOverlaps;

    /// <summary>False if a column comes next.</summary>
    public bool Element()
    {
        if (tokens.At("PERIOD", "FOR") || tokens.At("PERIOD", "IF")) return Period();
        var (name, ifNotExists) = ("", false);
        var constraint = tokens.Accept("CONSTRAINT");
        if (constraint)
        {
            ifNotExists = tokens.IfNotExists();
            if (tokens.Keyword is not ("PRIMARY" or "UNIQUE" or "FOREIGN" or "CHECK")) name = tokens.Name();
        }

        if (tokens.At("CHECK")) edit.Checks.Add(new(Check(name), ifNotExists));
        else if (tokens.Accept("FOREIGN", "KEY")) ForeignKey(name);
        else if (Kind() is { } kind) Index(kind, name);
        else return constraint ? throw tokens.Unexpected("a constraint") : false;
        return true;
    }

    /// <summary>Reads what follows CREATE, and gives the table's name.</summary>
    public TableName CreateIndex(bool orReplace, Func<TableName> readTable)
    {
        var kind = Kind() ?? throw tokens.Unexpected("INDEX");
        var ifNotExists = tokens.IfNotExists();
        var index = Options(new(tokens.Name(), kind, []));
        tokens.Expect("ON");
        var table = readTable();
        index = index with { Parts = Parts() };
        tokens.SkipWait();
        do
        {
            index = Options(index);
        }
        while (OptionParser.SkipAlgorithmAndLock(tokens));
        if (orReplace) edit.Drops.Add(new(DropKind.Index, index.Name, IfExists: true));
        edit.Indexes.Add(new(index, ifNotExists, _withoutOverlaps));
        return table;
    }

    public CheckConstraint Check(string name)
    {
        tokens.Expect("CHECK");
        var expression = new ExpressionParser(tokens).InParentheses().Text;
        tokens.Accept("ENFORCED");
        return new(name, expression, Enforced: !tokens.Accept("NOT", "ENFORCED"));
    }

    public ForeignKeySpec References(string name, string indexName, ValueList<string> columns, bool ifNotExists)
    {
        tokens.Expect("REFERENCES");
        var key = new ForeignKey(name, columns, tokens.TableName(database), tokens.At("(")
            ? [.. tokens.ListInParentheses(tokens.Name)]
            : []);
        while (true)
        {
            if (tokens.Accept("MATCH")) tokens.Next();
            else if (tokens.Accept("ON", "DELETE")) key = key with { OnDelete = Action() };
            else if (tokens.Accept("ON", "UPDATE")) key = key with { OnUpdate = Action() };
            else break;
        }

        var index = new TableIndex(indexName, IndexKind.Plain,
            [.. columns.Select(column => new IndexPart(column))])
        { Implicit = true };
        return new(key, ifNotExists, new(index, ifNotExists));
    }

    private ReferenceAction Action()
    {
        if (tokens.Accept("CASCADE")) return ReferenceAction.Cascade;
        if (tokens.Accept("SET", "NULL")) return ReferenceAction.SetNull;

        // MariaDB takes SET DEFAULT and forgets it.
        if (tokens.Accept("SET", "DEFAULT"))
        {
            return tokens.Context.IsMariaDb ? ReferenceAction.Restrict : ReferenceAction.SetDefault;
        }

        if (!tokens.Accept("NO", "ACTION")) tokens.Expect("RESTRICT");
        return ReferenceAction.Restrict;
    }

    private void ForeignKey(string name)
    {
        var ifNotExists = tokens.IfNotExists();
        var indexName = name;
        if (!tokens.At("(") && tokens.Name() is var written && name.Length == 0) indexName = written;
        var columns = Parts().Select(part => part.Column ?? throw new DdlException("A foreign key is on an expression."));
        var key = References(tokens.Context.IsMariaDb ? indexName : name, indexName, [.. columns], ifNotExists);
        edit.ForeignKeys.Add(key);
        edit.Indexes.Add(key.Index);
    }

    private bool Period()
    {
        tokens.Expect("PERIOD");
        tokens.IfNotExists();
        tokens.Expect("FOR");
        var system = tokens.At("SYSTEM_TIME");
        var name = tokens.Name();
        if (tokens.ListInParentheses(tokens.Name) is not [var start, var end])
        {
            throw new DdlException("A period needs two columns.");
        }

        if (!system) edit.Period = new(name, start, end);
        return true;
    }

    private IndexKind? Kind()
    {
        if (tokens.Accept("PRIMARY", "KEY")) return IndexKind.Primary;
        if (tokens.AcceptAny("INDEX", "KEY")) return IndexKind.Plain;
        IndexKind? kind = tokens.Keyword switch
        {
            "UNIQUE" => IndexKind.Unique,
            "FULLTEXT" => IndexKind.FullText,
            "SPATIAL" => IndexKind.Spatial,

            // VECTOR is not reserved everywhere, and may be a column's name.
            "VECTOR" when tokens.Peek(1).Keyword is "INDEX" or "KEY" or "(" => IndexKind.Vector,
            "VECTOR" when tokens.Context.IsMariaDb && tokens.Context.Server.IsAtLeast(11, 7) => IndexKind.Vector,
            _ => null,
        };
        if (kind is null) return null;
        tokens.Next();
        tokens.AcceptAny("INDEX", "KEY");
        return kind;
    }

    private void Index(IndexKind kind, string name)
    {
        var ifNotExists = tokens.IfNotExists();
        if (tokens.Keyword is not ("(" or "USING")) name = tokens.Name();
        var index = Options(new(name, kind, []));
        index = Options(index with { Parts = Parts() });
        edit.Indexes.Add(new(index, ifNotExists, _withoutOverlaps));
    }

    private ValueList<IndexPart> Parts()
    {
        var parts = tokens.ListInParentheses(Part);
        return parts.Count <= MaxParts ? [.. parts] : throw new DdlException($"An index has more than {MaxParts} parts.");
    }

    private IndexPart Part()
    {
        var part = tokens.At("(")
            ? new IndexPart(null) { Expression = new ExpressionParser(tokens).InParentheses().Text }
            : new(tokens.Name());
        if (tokens.At("(")) part = part with { PrefixLength = (int)tokens.InParentheses(() => tokens.Number()) };
        _withoutOverlaps = tokens.Accept("WITHOUT", "OVERLAPS");
        tokens.Accept("ASC");

        // Older servers read DESC and build the index ascending.
        var server = tokens.Context.Server;
        var descends = server.IsMariaDb ? server.IsAtLeast(10, 8) : server.IsAtLeast(8);
        return part with { Descending = tokens.Accept("DESC") && descends };
    }

    private TableIndex Options(TableIndex index)
    {
        while (true)
        {
            if (tokens.AcceptAny("USING", "TYPE")) index = index with { Hashed = tokens.Next().Is("HASH") };
            else if (tokens.Accept("COMMENT")) index = index with { Comment = tokens.Comment() };
            else if (tokens.AcceptAny("INVISIBLE", "IGNORED")) index = index with { Invisible = true };
            else if (tokens.Accept("VISIBLE") || tokens.Accept("NOT", "IGNORED")) index = index with { Invisible = false };
            else if (tokens.Keyword is "CLUSTERED" or "NONCLUSTERED") index =
                index with { Clustered = tokens.Next().Is("CLUSTERED") };
            else if (tokens.Accept("WITH", "PARSER")) tokens.Next();
            else if (!OptionParser.SkipStorageOption(tokens)) return index;
        }
    }
}
