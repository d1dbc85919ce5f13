namespace BinlogBus.Schema.Parsing;

/// <summary>Reads one column's definition into an edit, with the keys and checks that are written inside it.</summary>
internal sealed class ColumnParser(TokenReader tokens, TableEdit edit, string database)
{
    private readonly ExpressionParser _expressions = new(tokens);
    private ColumnSpec _spec = null!;
    private bool _primary;
    private bool _unique;

    private Column Column { get => _spec.Column; set => _spec.Column = value; }

    private ServerTraits Server => tokens.Context.Server;

    public ColumnSpec Parse(bool conditional)
    {
        var name = tokens.ColumnName();
        var serial = tokens.At("SERIAL");
        _spec = new TypeParser(tokens).Parse(name);
        _spec.Conditional = conditional;
        if (serial)
        {
            Column = Column with { Type = Column.Type with { Unsigned = true } };
            MakeSerial();
        }

        ForeignKeySpec? reference = null;
        while (true)
        {
            if (TypeAttribute() || ValueAttribute() || KeyAttribute() || SkipStorageAttribute()) continue;
            if (tokens.Keyword is not ("CONSTRAINT" or "CHECK" or "REFERENCES")) break;
            reference = Constraint() ?? reference;
        }

        if (_primary) edit.Indexes.Add(new(new("", IndexKind.Primary, [new(name)]), conditional));
        if (_unique && !(_primary && Server.IsMariaDb))
        {
            edit.Indexes.Add(new(new("", IndexKind.Unique, [new(name)]), conditional));
        }

        // Older servers read REFERENCES in a column and do nothing with it.
        if (reference is not null && (Server.IsMariaDb ? Server.IsAtLeast(10, 5) : Server.IsAtLeast(9)))
        {
            edit.ForeignKeys.Add(reference);
            edit.Indexes.Add(reference.Index);
        }

        edit.Columns.Add(_spec);
        return _spec;
    }

    private void MakeSerial()
    {
        Column = Column with { Nullable = false, AutoIncrement = true };
        _unique = true;
    }

    private bool TypeAttribute()
    {
        var type = Column.Type;
        if (OptionParser.Charset(tokens, _spec.Charset) is { } charset) _spec.Charset = charset;
        else if (tokens.Accept("BINARY")) _spec.Charset = _spec.Charset with { Binary = true };
        else if (tokens.Accept("ASCII")) _spec.Charset = _spec.Charset with { Charset = "latin1" };
        else if (tokens.Accept("UNICODE")) _spec.Charset = _spec.Charset with { Charset = "ucs2" };
        else if (tokens.Accept("BYTE")) _spec.Charset = _spec.Charset with { Charset = Charsets.Binary };
        else if (tokens.Accept("UNSIGNED")) type = type with { Unsigned = type.Kind != TypeKind.Year };
        else if (tokens.Accept("ZEROFILL")) type = type.Kind == TypeKind.Year
            ? type
            : type with { Unsigned = true, Zerofill = true };
        else if (tokens.Accept("SRID")) type = type with { Srid = (uint)tokens.Number(uint.MaxValue) };
        else if (tokens.Accept("COMPRESSED", "=") ? tokens.Next().IsName : tokens.Accept("COMPRESSED")) type =
            type with { Compressed = true };
        else return tokens.Accept("SIGNED");
        Column = Column with { Type = type };
        return true;
    }

    private bool ValueAttribute()
    {
        if (tokens.Accept("NOT", "NULL"))
        {
            tokens.Accept("ENABLE");
            Column = Column with { Nullable = false };
        }
        else if (tokens.Accept("NULL"))
        {
            Column = Column with { Nullable = true };
            _spec.SaysNull = true;
        }
        else if (tokens.Accept("DEFAULT"))
        {
            _spec.Default = _expressions.Simple();
        }
        else if (tokens.Accept("ON", "UPDATE"))
        {
            _expressions.Simple();
            Column = Column with { OnUpdateNow = true };
        }
        else if (tokens.Accept("GENERATED", "ALWAYS", "AS") || tokens.Accept("AS"))
        {
            Generation();
        }
        else if (tokens.Accept("AUTO_INCREMENT"))
        {
            Column = Column with { AutoIncrement = true, Nullable = false };
        }
        else if (tokens.Keyword is "VISIBLE" or "INVISIBLE")
        {
            Column = Column with { Invisible = tokens.Next().Is("INVISIBLE") };
        }
        else if (tokens.Accept("COMMENT"))
        {
            Column = Column with { Comment = tokens.Comment() };
        }
        else if (tokens.Accept("WITH", "SYSTEM", "VERSIONING"))
        {
            edit.SystemVersioned = true;
        }
        else
        {
            return tokens.Accept("WITHOUT", "SYSTEM", "VERSIONING");
        }

        return true;
    }

    private void Generation()
    {
        if (tokens.Accept("ROW"))
        {
            Column = Column with { Period = tokens.Next().Is("START") ? RowPeriod.RowStart : RowPeriod.RowEnd, Nullable = false };
            return;
        }

        var expression = _expressions.InParentheses().Text;
        tokens.Accept("VIRTUAL");
        Column = Column with { Generated = new(expression, tokens.AcceptAny("STORED", "PERSISTENT")) };
    }

    private bool KeyAttribute()
    {
        if (tokens.Accept("SERIAL", "DEFAULT", "VALUE")) MakeSerial();
        else if (tokens.Accept("PRIMARY", "KEY") || tokens.Accept("KEY")) _primary = true;
        else if (tokens.Accept("UNIQUE", "KEY") || tokens.Accept("UNIQUE")) _unique = true;
        else return _primary && tokens.AcceptAny("CLUSTERED", "NONCLUSTERED");
        return true;
    }

    private ForeignKeySpec? Constraint()
    {
        var name = tokens.Accept("CONSTRAINT") && tokens.Keyword is not ("CHECK" or "REFERENCES") ? tokens.Name() : "";
        var keys = new KeyParser(tokens, edit, database);
        if (tokens.At("REFERENCES")) return keys.References(name, name, [Column.Name], _spec.Conditional);
        var check = keys.Check(name);
        if (Server.IsMariaDb) _spec.Check = check.Expression;
        else edit.Checks.Add(new(check));
        return null;
    }

    private bool SkipStorageAttribute()
    {
        if (tokens.Accept("NOT", "SECONDARY")) return true;
        var known = tokens.Keyword is "COLUMN_FORMAT" or "STORAGE" or "ENGINE_ATTRIBUTE" or "SECONDARY_ENGINE_ATTRIBUTE";
        if (!known && !(tokens.Peek().IsName && tokens.Peek(1).Is("="))) return false;
        tokens.Next();
        OptionParser.SkipValue(tokens);
        return true;
    }
}
