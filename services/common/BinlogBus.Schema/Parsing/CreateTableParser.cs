namespace BinlogBus.Schema.Parsing;

/// <summary>Reads what follows the name in CREATE TABLE and CREATE SEQUENCE.</summary>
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

    /// <summary>The table that MariaDB keeps a sequence in.</summary>
    public static TableEdit Sequence(TokenReader tokens)
    {
        var edit = new TableEdit { IsSequence = true };
        var value = new ColumnType(TypeKind.BigInt);
        while (!tokens.AtEnd)
        {
            if (tokens.Accept("AS")) value = new TypeParser(tokens).Parse("value").Column.Type;
            else if (tokens.Keyword is not ("ENGINE" or "COMMENT") || !OptionParser.OfTable(tokens, edit)) tokens.Next();
        }

        (string Name, ColumnType Type)[] columns =
        [
            ("next_not_cached_value", value), ("minimum_value", value), ("maximum_value", value), ("start_value", value),
            ("increment", new(TypeKind.BigInt)), ("cache_size", new(TypeKind.BigInt) { Unsigned = true }),
            ("cycle_option", new(TypeKind.TinyInt) { Unsigned = true }), ("cycle_count", new(TypeKind.BigInt)),
        ];
        edit.Columns.AddRange(columns.Select(column => new ColumnSpec(new(column.Name, column.Type) { Nullable = false })));
        return edit;
    }

    private static bool AtQuery(TokenReader tokens) =>
        tokens.Keyword is "AS" or "IGNORE" or "REPLACE"
        || tokens.Peek(tokens.At("(") ? 1 : 0).Keyword is "SELECT" or "WITH" or "VALUES" or "TABLE" or "("
            && !tokens.At("WITH", "SYSTEM");
}
