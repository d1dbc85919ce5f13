namespace BinlogBus.Schema.Parsing;

/// <summary>Reads the clauses of ALTER TABLE into an edit. <paramref name="database"/> is the table's.</summary>
internal sealed class AlterTableParser(TokenReader tokens, TableEdit edit, string database)
{
    private readonly PartitionParser _partitions = new(tokens);

    public void Parse()
    {
        tokens.SkipWait();
        var (alters, rewrites) = (false, false);
        while (!tokens.AtEnd)
        {
            if (tokens.At("RENAME") && tokens.Peek(1).Keyword is not ("COLUMN" or "INDEX" or "KEY"))
            {
                tokens.Next();
                tokens.AcceptAny("TO", "AS", "=");
                edit.NewName = tokens.TableName();
            }
            else if (tokens.Accept("ALGORITHM"))
            {
                tokens.Accept("=");
                edit.Algorithm = tokens.Next().Keyword;
            }
            else if (!OptionParser.SkipAlgorithmAndLock(tokens))
            {
                rewrites |= tokens.Keyword is not ("DISABLE" or "ENABLE" or "DISCARD" or "IMPORT" or "TRUNCATE" or "EXCHANGE");
                Clause();
                alters = true;
            }

            // Table options and PARTITION BY need no comma.
            tokens.Accept(",");
        }

        (edit.OnlyRenames, edit.KeepsDefinition) = (!alters, !rewrites);
    }

    private void Clause()
    {
        if (_partitions.Clause(edit) || Storage()) return;
        if (tokens.Accept("ADD")) Add();
        else if (tokens.Accept("DROP")) Drop();
        else if (tokens.Keyword is "CHANGE" or "MODIFY") Change();
        else if (tokens.Accept("ALTER")) Alter();
        else if (tokens.Accept("RENAME")) Rename();
        else if (tokens.Accept("CONVERT", "TO")) Convert();
        else if (!OptionParser.OfTable(tokens, edit)) throw tokens.Unexpected("a clause of ALTER TABLE");
    }

    /// <summary>The clauses that change no definition.</summary>
    private bool Storage()
    {
        if (tokens.Accept("IMPORT", "TABLESPACE")) return edit.RowsUnlogged = true;
        if (tokens.Accept("ORDER", "BY"))
        {
            tokens.Each(() =>
            {
                tokens.ColumnName();
                tokens.AcceptAny("ASC", "DESC");
            });
            return true;
        }

        return tokens.AcceptAny("FORCE", "SECONDARY_LOAD", "SECONDARY_UNLOAD") || tokens.Accept("DISCARD", "TABLESPACE")
            || tokens.Accept("DISABLE", "KEYS") || tokens.Accept("ENABLE", "KEYS") || tokens.Accept("UPGRADE", "PARTITIONING")
            || tokens.Accept("WITH", "VALIDATION") || tokens.Accept("WITHOUT", "VALIDATION");
    }

    private void Add()
    {
        if (tokens.Accept("SYSTEM", "VERSIONING"))
        {
            edit.SystemVersioned = true;
            return;
        }

        if (!tokens.Accept("COLUMN") && new KeyParser(tokens, edit, database).Element()) return;
        var ifNotExists = tokens.IfNotExists();
        if (tokens.Accept("("))
        {
            tokens.Each(() => CreateTableParser.Element(tokens, edit, database, ifNotExists));
            tokens.Expect(")");
        }
        else
        {
            PlacedColumn(ifNotExists);
        }
    }

    private void Change()
    {
        var renames = tokens.Next().Is("CHANGE");
        tokens.Accept("COLUMN");
        var ifExists = tokens.IfExists();
        var old = renames ? tokens.ColumnName() : null;
        var spec = PlacedColumn(ifExists);
        spec.Replaces = old ?? spec.Column.Name;
    }

    private ColumnSpec PlacedColumn(bool conditional)
    {
        var spec = new ColumnParser(tokens, edit, database).Parse(conditional);
        spec.After = tokens.Accept("FIRST") ? "" : tokens.Accept("AFTER") ? tokens.Name() : null;
        return spec;
    }

    private void Drop()
    {
        if (tokens.Accept("SYSTEM", "VERSIONING"))
        {
            // The rows' history goes with it.
            (edit.SystemVersioned, edit.RowsUnlogged) = (false, true);
        }
        else if (tokens.At("PERIOD", "FOR") || tokens.At("PERIOD", "IF"))
        {
            while (!tokens.Accept("FOR")) tokens.Next();
            edit.DropsPeriod |= !tokens.Next().Is("SYSTEM_TIME");
        }
        else if (tokens.Accept("PRIMARY", "KEY"))
        {
            edit.Drops.Add(new(DropKind.Index, "PRIMARY", tokens.IfExists()));
        }
        else
        {
            var kind = tokens.AcceptAny("INDEX", "KEY") ? DropKind.Index
                : tokens.Accept("FOREIGN", "KEY") ? DropKind.ForeignKey
                : tokens.Accept("CHECK") ? DropKind.Check
                : tokens.Accept("CONSTRAINT") ? DropKind.Constraint
                : DropKind.Column;
            tokens.Accept("COLUMN");
            var ifExists = tokens.IfExists();
            edit.Drops.Add(new(kind, tokens.ColumnName(), ifExists));
            tokens.AcceptAny("RESTRICT", "CASCADE");
        }
    }

    private void Alter()
    {
        if (tokens.AcceptAny("INDEX", "KEY"))
        {
            tokens.IfExists();
            var index = tokens.Name();
            var invisible = tokens.AcceptAny("INVISIBLE", "IGNORED");
            if (!invisible && !tokens.Accept("NOT", "IGNORED")) tokens.Expect("VISIBLE");
            edit.IndexVisibility.Add((index, invisible));
        }
        else if (tokens.AcceptAny("CHECK", "CONSTRAINT"))
        {
            edit.CheckEnforcement.Add((tokens.Name(), !tokens.Accept("NOT")));
            tokens.Expect("ENFORCED");
        }
        else
        {
            tokens.Accept("COLUMN");
            var ifExists = tokens.IfExists();
            edit.Tweaks.Add(Tweak(new(tokens.ColumnName(), ifExists)));
        }
    }

    private ColumnTweak Tweak(ColumnTweak tweak)
    {
        if (tokens.Accept("SET", "DEFAULT")) return tweak with { Default = new ExpressionParser(tokens).Simple() };
        if (tokens.Accept("DROP", "DEFAULT")) return tweak with { Default = Expr.Null };
        if (tokens.Accept("SET", "VISIBLE")) return tweak with { Invisible = false };
        tokens.Expect("SET", "INVISIBLE");
        return tweak with { Invisible = true };
    }

    private void Rename()
    {
        var column = tokens.Next().Is("COLUMN");
        var ifExists = tokens.IfExists();
        var from = tokens.Name();
        tokens.Expect("TO");
        if (column) edit.Tweaks.Add(new(from, ifExists) { NewName = tokens.Name() });
        else edit.RenamedIndexes.Add((from, tokens.Name(), ifExists));
    }

    private void Convert()
    {
        var charset = OptionParser.Charset(tokens, new()) ?? throw tokens.Unexpected("CHARACTER SET");
        edit.ConvertTo = tokens.At("COLLATE") ? OptionParser.Charset(tokens, charset) : charset;
    }
}
