namespace BinlogBus.Schema.Parsing;

/// <summary>
/// Reads just the head of statements that are about no table. The rest may hold a password, and is never looked at.
/// </summary>
internal static class OtherParser
{
    private static readonly LeftOut Accounts = new("A change of accounts or privileges", null);

    public static Statement Administration(TokenReader tokens) => tokens.Keyword switch
    {
        "GRANT" or "REVOKE" => Accounts,
        "SET" when tokens.Peek(1).Keyword is "PASSWORD" or "DEFAULT" or "ROLE" => Accounts,
        "BEGIN" or "START" or "COMMIT" or "ROLLBACK" or "SAVEPOINT" or "RELEASE" or "XA" or "SET" or "USE" or "FLUSH"
            or "ANALYZE" or "OPTIMIZE" or "REPAIR" or "CHECK" or "CHECKSUM" or "INSTALL" or "UNINSTALL" or "LOCK" or "UNLOCK"
            or "CACHE" or "LOAD" or "RESET" or "PURGE" or "SHOW" or "BACKUP" => new Harmless(),
        _ => throw tokens.Unexpected("a known statement"),
    };

    /// <summary>Reads what follows CREATE, ALTER, DROP or RENAME.</summary>
    public static Statement Definition(TokenReader tokens, string verb)
    {
        SkipPreamble(tokens);
        var kind = tokens.Keyword;
        if (kind is "USER" or "ROLE") return Accounts;
        if (kind is "SERVER" or "TABLESPACE" or "UNDO" or "LOGFILE" or "SPATIAL" or "RESOURCE" or "INSTANCE" or "MASKING")
        {
            return new Harmless();
        }

        if (!tokens.AcceptAny("VIEW", "TRIGGER", "PROCEDURE", "FUNCTION", "EVENT", "PACKAGE", "LIBRARY", "SEQUENCE"))
        {
            throw tokens.Unexpected($"something known to {verb}");
        }

        if (kind == "PACKAGE") tokens.Accept("BODY");
        if (!tokens.IfExists()) tokens.IfNotExists();

        // A loadable function is in no database.
        var name = tokens.TableName(tokens.Context.Database.Length == 0 ? "" : null);
        var what = $"{verb} {kind} {(name.Schema.Length == 0 ? name.Name : name)}";
        if (verb != "CREATE" || kind != "TRIGGER")
        {
            return new LeftOut(what, name.Schema.Length == 0 ? null : TableName.Database(name.Schema));
        }

        while (!tokens.Accept("ON")) tokens.Next();
        return new LeftOut(what, tokens.TableName(name.Schema));
    }

    private static void SkipPreamble(TokenReader tokens)
    {
        while (true)
        {
            if (tokens.Accept("DEFINER", "="))
            {
                tokens.Next();
                tokens.Accept("(", ")");
                if (!tokens.Accept("@")) continue;

                // A host without quotes is several tokens with no space between them.
                var last = tokens.Next();
                while (last.Kind is not (TokenKind.QuotedName or TokenKind.String) && tokens.Peek().Start == last.End)
                {
                    last = tokens.Next();
                }

                while (tokens.Accept(".")) tokens.Next();
            }
            else if (tokens.Accept("ALGORITHM", "=") || tokens.Accept("SQL", "SECURITY"))
            {
                tokens.Next();
            }
            else if (!tokens.AcceptAny("AGGREGATE", "JSON", "RELATIONAL", "DUALITY", "MATERIALIZED"))
            {
                return;
            }
        }
    }
}
