namespace BinlogBus.Schema.Parsing;

/// <summary>Reads the options of tables and databases. Those about storage alone are passed over.</summary>
internal static class OptionParser
{
    private static readonly string[] Engines =
        ["InnoDB", "MyISAM", "Aria", "MEMORY", "CSV", "ARCHIVE", "BLACKHOLE", "MRG_MyISAM"];

    public static CharsetSpec OfDatabase(TokenReader tokens)
    {
        var charset = new CharsetSpec();
        while (!tokens.AtEnd)
        {
            tokens.Accept("DEFAULT");
            if (Charset(tokens, charset) is { } named) charset = named;
            else if (tokens.AcceptAny("ENCRYPTION", "COMMENT") || tokens.Accept("READ", "ONLY")) SkipValue(tokens);
            else tokens.Expect("UPGRADE", "DATA", "DIRECTORY", "NAME");
        }

        return charset;
    }

    /// <summary>Reads one option, if one comes next.</summary>
    public static bool OfTable(TokenReader tokens, TableEdit edit)
    {
        var saysDefault = tokens.Accept("DEFAULT");
        if (Charset(tokens, edit.Charset) is { } charset)
        {
            edit.Charset = charset;
        }
        else if (saysDefault)
        {
            throw tokens.Unexpected("CHARACTER SET or COLLATE");
        }
        else if (tokens.Accept("ENGINE") || tokens.Accept("STORAGE", "ENGINE"))
        {
            tokens.Accept("=");
            edit.Engine = EngineName(tokens.NameOrString());
        }
        else if (tokens.Accept("COMMENT"))
        {
            tokens.Accept("=");
            var token = tokens.Peek();
            edit.Comment = tokens.Comment();

            // Spider takes its connection from the comment.
            if (!edit.Comment.Contains("password \"", StringComparison.OrdinalIgnoreCase)) return true;
            tokens.Secrets.Add(token);
            edit.Comment = "";
        }
        else if (tokens.Accept("SEQUENCE"))
        {
            tokens.Accept("=");
            edit.IsSequence = tokens.Next().Text == "1";
        }
        else if (tokens.Accept("WITH", "SYSTEM", "VERSIONING"))
        {
            edit.SystemVersioned = true;
        }
        else
        {
            return SkipStorageOption(tokens);
        }

        return true;
    }

    /// <summary>Adds a CHARACTER SET or COLLATE clause to those before it. Null if neither comes next.</summary>
    public static CharsetSpec? Charset(TokenReader tokens, CharsetSpec before)
    {
        var collate = tokens.Accept("COLLATE");
        if (!collate && !tokens.Accept("CHARSET") && !tokens.Accept("CHARACTER", "SET") && !tokens.Accept("CHAR", "SET"))
        {
            return null;
        }

        tokens.Accept("=");
        var name = new ExpressionParser(tokens).PlainWord();
        return collate ? before with { Collation = name } : before with { Charset = name };
    }

    public static bool SkipStorageOption(TokenReader tokens)
    {
        var known = tokens.Keyword is "AUTO_INCREMENT" or "AUTOEXTEND_SIZE" or "AVG_ROW_LENGTH" or "CHECKSUM" or "TABLE_CHECKSUM"
            or "COMPRESSION" or "CONNECTION" or "DELAY_KEY_WRITE" or "ENCRYPTION" or "ENGINE_ATTRIBUTE" or "INSERT_METHOD"
            or "KEY_BLOCK_SIZE" or "MAX_ROWS" or "MIN_ROWS" or "NODEGROUP" or "PACK_KEYS" or "PAGE_CHECKSUM" or "PASSWORD"
            or "ROW_FORMAT" or "SECONDARY_ENGINE" or "SECONDARY_ENGINE_ATTRIBUTE" or "STATS_AUTO_RECALC" or "STATS_PERSISTENT"
            or "STATS_SAMPLE_PAGES" or "STORAGE" or "TABLESPACE" or "TRANSACTIONAL" or "UNION";
        if (tokens.Keyword is "DATA" or "INDEX" && tokens.Peek(1).Is("DIRECTORY")) tokens.Next();
        else if (!known && !(tokens.Peek().IsName && tokens.Peek(1).Is("="))) return false;

        var name = tokens.Next().Text.ToUpperInvariant();
        tokens.Accept("=");
        if (name is "CONNECTION" or "OPTION_LIST" || name.Contains("PASSWORD", StringComparison.Ordinal))
        {
            tokens.Secrets.Add(tokens.Peek());
        }

        tokens.Skip();
        return true;
    }

    public static bool SkipAlgorithmAndLock(TokenReader tokens)
    {
        var any = false;
        for (; tokens.AcceptAny("ALGORITHM", "LOCK"); any = true) SkipValue(tokens);
        return any;
    }

    public static void SkipValue(TokenReader tokens)
    {
        tokens.Accept("=");
        tokens.Skip();
    }

    private static string EngineName(string written) => written.ToUpperInvariant() switch
    {
        "INNOBASE" => "InnoDB",
        "HEAP" => "MEMORY",
        "MERGE" => "MRG_MyISAM",
        var name => Array.Find(Engines, engine => engine.Equals(name, StringComparison.OrdinalIgnoreCase)) ?? name,
    };
}
