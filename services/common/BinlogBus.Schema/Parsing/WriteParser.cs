namespace BinlogBus.Schema.Parsing;

/// <summary>Finds the tables that DML names as its targets.</summary>
internal sealed class WriteParser(TokenReader tokens)
{
    private readonly List<(TableName Name, string Alias)> _sources = [];

    /// <summary>Null if the statement is not DML.</summary>
    public static Write? Parse(TokenReader tokens)
    {
        var dml = tokens.Keyword is "INSERT" or "REPLACE" or "UPDATE" or "DELETE" or "WITH" or "SELECT" or "DO" or "CALL" or "("
            || tokens.At("LOAD", "DATA") || tokens.At("LOAD", "XML") || tokens.At("BEGIN", "NOT", "ATOMIC");
        if (!dml) return null;
        try
        {
            return new([.. new WriteParser(tokens).Targets().Distinct()]);
        }
        catch (DdlException)
        {
            return new([]);
        }
    }

    private IEnumerable<TableName> Targets()
    {
        if (tokens.At("WITH"))
        {
            while (tokens.Keyword is not ("UPDATE" or "DELETE" or "SELECT")) tokens.Skip();
        }

        var verb = tokens.Next().Keyword;
        while (tokens.Keyword is "LOW_PRIORITY" or "HIGH_PRIORITY" or "DELAYED" or "IGNORE"
            || (verb == "DELETE" && tokens.Keyword is "QUICK" or "HISTORY"))
        {
            tokens.Next();
        }

        switch (verb)
        {
            case "INSERT" or "REPLACE":
                tokens.Accept("INTO");
                return [tokens.TableName()];
            case "LOAD":
                while (!tokens.Accept("INTO", "TABLE")) tokens.Next();
                return [tokens.TableName()];
            case "UPDATE":
                ReadSources();
                return _sources.Count == 1 ? Resolve(null) : Resolve(AssignedTables());
            case "DELETE":
                var fromFirst = tokens.Accept("FROM");
                var targets = tokens.List(DeleteTarget);
                if (fromFirst && !tokens.At("USING"))
                {
                    return targets.Select(target =>
                        target.Schema.Length > 0 ? target : target with { Schema = tokens.DefaultDatabase() });
                }

                tokens.Next();
                ReadSources();
                return Resolve([.. targets.Select(target => target.Name)]);
            default:
                return [];
        }
    }

    private TableName DeleteTarget()
    {
        var name = new TableName("", tokens.DatabaseName());
        if (!tokens.Accept(".", "*") && tokens.Accept(".")) name = new(name.Name, tokens.DatabaseName());
        tokens.Accept(".", "*");
        return name;
    }

    /// <summary>The tables that go by these names; all of them if the names are not known.</summary>
    private IEnumerable<TableName> Resolve(List<string>? aliases)
    {
        var wanted = aliases?.ToHashSet(StringComparer.OrdinalIgnoreCase);
        if (wanted?.IsSubsetOf(_sources.Select(source => source.Alias)) == false) wanted = null;
        return _sources.Where(source => wanted?.Contains(source.Alias) != false).Select(source => source.Name);
    }

    private void ReadSources()
    {
        var expectTable = true;
        while (!tokens.AtEnd && tokens.Keyword is not ("SET" or "WHERE"))
        {
            if (!expectTable)
            {
                // FOR JOIN is part of an index hint.
                expectTable = !tokens.Accept("FOR", "JOIN") && tokens.Keyword is "," or "JOIN" or "STRAIGHT_JOIN";
                tokens.Skip();
            }
            else if (tokens.At("(") && tokens.Peek(1).Keyword is "SELECT" or "WITH" or "VALUES" or "TABLE")
            {
                expectTable = false;
            }
            else if (!tokens.AcceptAny("(", "LATERAL") && !tokens.Accept("{", "OJ"))
            {
                if (!tokens.At("JSON_TABLE", "(")) ReadSource();
                expectTable = false;
            }
        }
    }

    private void ReadSource()
    {
        var name = tokens.TableName();
        if (tokens.Accept("PARTITION")) tokens.Skip();
        tokens.Accept("AS");
        var aliased = tokens.Peek().IsName
            && tokens.Keyword is not ("SET" or "WHERE" or "JOIN" or "STRAIGHT_JOIN" or "INNER" or "CROSS"
            or "LEFT" or "RIGHT" or "NATURAL" or "ON" or "USING" or "USE" or "FORCE" or "IGNORE" or "FOR");
        _sources.Add((name, aliased ? tokens.Name() : name.Name));
    }

    /// <summary>The table before each assigned column, or null if some column has none.</summary>
    private List<string>? AssignedTables()
    {
        tokens.Expect("SET");
        var tables = new List<string>();
        do
        {
            List<string> parts = [tokens.Name()];
            while (tokens.Accept(".")) parts.Add(tokens.Name());
            if (parts.Count == 1) return null;
            tables.Add(parts[^2]);
            while (!tokens.AtEnd && tokens.Keyword is not ("," or "WHERE" or "ORDER")) tokens.Skip();
        }
        while (tokens.Accept(","));
        return tables;
    }
}
