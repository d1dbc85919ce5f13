namespace BinlogBus.Schema.Parsing;

/// <summary>Reads what follows the name in CREATE TABLE.</summary>
internal static class CreateTableParser
{
    public static CreateTable Parse(TokenReader tokens, CreateTable create)
    {
        if (tokens.Accept("LIKE")) return create with { Like = tokens.TableName() };
        if (tokens.Accept("(", "LIKE"))
        {
            var like = tokens.TableName();
            tokens.Expect(")");
            return create with { Like = like };
        }

        var edit = new TableEdit();
        if (!AtQuery(tokens) && tokens.Accept("("))
        {
            tokens.Each(() => Element(tokens, edit, create.Name.Schema, false));
            tokens.Expect(")");
        }

        while (OptionParser.OfTable(tokens, edit)) tokens.Accept(",");
        if (tokens.At("PARTITION", "BY")) edit.Partitions = new PartitionParser(tokens).PartitionBy();

        // MySQL logs CREATE TABLE ... SELECT in row format as a plain definition that opens a transaction.
        tokens.Accept("START", "TRANSACTION");
        return AtQuery(tokens) ? create : create with { Edit = edit };
    }

    /// <summary>A column, key or constraint.</summary>
    public static void Element(TokenReader tokens, TableEdit edit, string database, bool ifNotExists)
    {
        if (!new KeyParser(tokens, edit, database).Element()) new ColumnParser(tokens, edit, database).Parse(ifNotExists);
    }

    private static bool AtQuery(TokenReader tokens) =>
        tokens.Keyword is "AS" or "IGNORE" or "REPLACE"
        || tokens.Peek(tokens.At("(") ? 1 : 0).Keyword is "SELECT" or "WITH" or "VALUES" or "TABLE" or "("
            && !tokens.At("WITH", "SYSTEM");
}
