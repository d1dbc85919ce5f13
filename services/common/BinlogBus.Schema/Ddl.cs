using BinlogBus.Schema.Parsing;
using BinlogBus.Schema.Tracking;

namespace BinlogBus.Schema;

/// <summary>Reads SQL without a catalog.</summary>
public static class Ddl
{
    /// <summary>The longest table DDL that is read, in characters. Of other statements only the beginning matters.</summary>
    public const int MaxLength = 4 << 20;

    /// <summary>How deep an expression may nest.</summary>
    public const int MaxDepth = 200;

    /// <summary>Reads the text of SHOW CREATE TABLE, as given with time zone +00:00 and an empty sql_mode.</summary>
    /// <param name="sql">The statement.</param>
    /// <param name="server">The server that wrote it.</param>
    /// <param name="database">The table's database, which its foreign keys' parents are in unless they say otherwise.</param>
    /// <exception cref="DdlException">It is not a CREATE TABLE statement that can be read.</exception>
    public static Table ParseCreateTable(string sql, ServerTraits server, string database = "") =>
        ParseCreateTable(StatementText.Of(sql), server, database);

    /// <summary>The same from the server's own bytes in utf8mb4, which keep a binary default that is no valid text.</summary>
    public static Table ParseCreateTable(ReadOnlySpan<byte> sql, ServerTraits server, string database = "") =>
        ParseCreateTable(StatementText.Of(sql, "utf8mb4"), server, database);

    private static Table ParseCreateTable(StatementText sql, ServerTraits server, string database) =>
        LikeTables.Parse(sql, server, () => BuildTable(sql, server, database));

    private static Table BuildTable(StatementText sql, ServerTraits server, string database)
    {
        var context = new StatementContext(server) { Database = database, ExplicitDefaultsForTimestamp = true };
        var tokens = new TokenReader(sql with { FromShowCreate = true }, context);
        if (new StatementParser(tokens).Parse() is not CreateTable { Edit: { } edit } create)
        {
            throw new DdlException("This is not a CREATE TABLE statement that lists the table's columns.");
        }

        var surroundings = new Surroundings(context, create.Name, () => context.DefaultCollationOf("utf8mb4"), _ => null);
        return IndexRules.GuessImplicit(TableBuilder.Create(edit, surroundings));
    }

    /// <summary>Tells which tables and databases a statement touches, and how. It does not throw.</summary>
    public static StatementSummary Classify(ReadOnlySpan<byte> sql, StatementContext context) =>
        Classify(StatementText.Of(sql, context.ClientCharset), context);

    /// <inheritdoc cref="Classify(ReadOnlySpan{byte}, StatementContext)"/>
    public static StatementSummary Classify(string sql, StatementContext context) => Classify(StatementText.Of(sql), context);

    /// <summary>Cuts a user's text at the semicolons between statements. It does not know the bodies of routines.</summary>
    /// <exception cref="DdlException">A string, name or comment is not closed.</exception>
    public static IReadOnlyList<string> Split(string sql, StatementContext context)
    {
        var lexer = new Lexer(StatementText.Of(sql), context);
        var statements = new List<string>();
        var (start, empty) = (0, true);
        while (true)
        {
            var token = lexer.Next();
            if (token.Kind != TokenKind.End && !token.Is(";"))
            {
                empty = false;
                continue;
            }

            if (!empty) statements.Add(sql[start..token.Start].Trim());
            if (token.Kind == TokenKind.End) return statements;
            (start, empty) = (token.End, true);
        }
    }

    private static StatementSummary Classify(StatementText text, StatementContext context)
    {
        var statement = StatementParser.Read(text, context);
        return new(statement.Kind, [.. statement.Touches]);
    }
}
