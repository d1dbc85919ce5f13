namespace BinlogBus.Schema.Parsing;

/// <summary>Reads a data type in any of its spellings.</summary>
internal sealed class TypeParser(TokenReader tokens)
{
    private CharsetSpec _charset = new();
    private bool _oracle = tokens.Context.IsOracle;
    private bool _maxDb = tokens.Context.Has(SqlModes.MaxDb);

    public ColumnSpec Parse(string column)
    {
        if (tokens.Keyword is "MARIADB_SCHEMA" or "ORACLE_SCHEMA" or "MAXDB_SCHEMA")
        {
            (_oracle, _maxDb) = (tokens.At("ORACLE_SCHEMA"), tokens.At("MAXDB_SCHEMA"));
            tokens.Next();
            tokens.Expect(".");
        }

        var word = tokens.Peek().IsName ? tokens.Peek().Text.ToUpperInvariant() : "";
        var kind = Kind(word);
        var spec = new ColumnSpec(new(column, new(kind))) { Charset = _charset };
        if (kind is TypeKind.Enum or TypeKind.Set)
        {
            spec.Members = tokens.ListInParentheses(Member);
            return spec;
        }

        var sizes = tokens.At("(") ? tokens.ListInParentheses(() => tokens.Number(uint.MaxValue)) : [];
        if (kind is TypeKind.Text or TypeKind.Blob && sizes is [var capacity] && (capacity > 0 || !tokens.Context.IsMariaDb))
        {
            spec.Capacity = capacity;
        }

        if (sizes.Count == 0 && word == "NUMBER") kind = TypeKind.Double;
        if (sizes.Count == 0 && word == "BLOB" && tokens.Context.IsOracle) kind = TypeKind.LongBlob;
        if (word == "JSON" && tokens.Context.IsMariaDb)
        {
            kind = TypeKind.LongText;
            spec.Charset = new("utf8mb4", null, Binary: true);
            spec.Check = $"json_valid({SqlText.Identifier(column)})";
        }

        spec.Column = new(column, Sized(kind, [.. sizes.Select(size => (int)Math.Min(size, int.MaxValue))]));
        return spec;
    }

    private static ColumnType Sized(TypeKind kind, int[] sizes) => (kind, sizes) switch
    {
        (TypeKind.Decimal, [> 65, ..] or [_, > 38]) or (TypeKind.Bit, [> 64]) or (TypeKind.Char or TypeKind.Binary, [> 255])
            or (TypeKind.Time or TypeKind.DateTime or TypeKind.Timestamp, [> 6]) or (TypeKind.Float or TypeKind.Double, [_, > 30])
            or (_, { Length: > 2 }) or (not (TypeKind.Decimal or TypeKind.Float or TypeKind.Double), [_, _]) =>
            throw new DdlException($"The size of a {kind.ToString().ToUpperInvariant()} is out of range."),
        (TypeKind.Decimal, _) => new(kind) { Length = sizes is [> 0, ..] ? sizes[0] : 10, Scale = sizes.ElementAtOrDefault(1) },
        (TypeKind.Float, [> 24]) => new(TypeKind.Double),
        (TypeKind.Float or TypeKind.Double, [var digits, var scale]) => new(kind) { Length = digits, Scale = scale },
        (TypeKind.Bit, _) => new(kind) { Length = Math.Max(sizes.FirstOrDefault(), 1) },
        (TypeKind.Char or TypeKind.Binary, _) => new(kind) { Length = sizes.FirstOrDefault(1) },
        (TypeKind.VarChar or TypeKind.VarBinary, []) => throw new DdlException("A VARCHAR or VARBINARY has no length."),
        (TypeKind.VarChar or TypeKind.VarBinary or TypeKind.Vector, _) => new(kind) { Length = sizes.FirstOrDefault(2048) },
        (TypeKind.Time or TypeKind.DateTime or TypeKind.Timestamp, [> 0 and var digits]) => new(kind) { Scale = digits },
        _ => new(kind),
    };

    private Constant Member()
    {
        if (tokens.Peek().Kind == TokenKind.Hex) return new Constant.Binary(Convert.FromHexString(tokens.Next().Text));
        if (tokens.Peek().Kind != TokenKind.String) throw tokens.Unexpected("a string");
        var text = tokens.Next().Text;
        return new Constant.Quoted(() => tokens.Source.Readable(text), () => tokens.Source.BytesOf(text));
    }

    private TypeKind Kind(string word)
    {
        var kind = OneWord(word) ?? throw tokens.Unexpected("a data type");
        tokens.Next();
        if (word is "NATIONAL" or "NCHAR" or "NVARCHAR") _charset = new("utf8mb3");
        if (word == "NATIONAL") tokens.AcceptAny("CHAR", "CHARACTER");
        if (kind == TypeKind.Char && tokens.AcceptAny("VARYING", "VARCHAR", "VARCHARACTER")) return TypeKind.VarChar;
        if (word == "DOUBLE") tokens.Accept("PRECISION");
        if (word != "LONG") return kind;
        if (tokens.Accept("VARBINARY")) return TypeKind.MediumBlob;
        if (!tokens.Accept("CHAR", "VARYING") && !tokens.Accept("CHARACTER", "VARYING"))
        {
            tokens.AcceptAny("VARCHAR", "VARCHARACTER");
        }

        return kind;
    }

    private TypeKind? OneWord(string word) => word switch
    {
        "BOOL" or "BOOLEAN" or "INT1" => TypeKind.TinyInt,
        "INT2" => TypeKind.SmallInt,
        "INT3" or "MIDDLEINT" => TypeKind.MediumInt,
        "INT4" or "INTEGER" => TypeKind.Int,
        "INT8" or "SERIAL" => TypeKind.BigInt,
        "DEC" or "NUMERIC" or "FIXED" or "NUMBER" => TypeKind.Decimal,
        "FLOAT4" => TypeKind.Float,
        "FLOAT8" => TypeKind.Double,
        "REAL" => tokens.Context.Has(SqlModes.RealAsFloat) ? TypeKind.Float : TypeKind.Double,
        "DATE" when _oracle => TypeKind.DateTime,
        "TIMESTAMP" when _maxDb => TypeKind.DateTime,
        "SQL_TSI_YEAR" => TypeKind.Year,
        "CHARACTER" or "NCHAR" or "NATIONAL" => TypeKind.Char,
        "VARCHARACTER" or "NVARCHAR" or "VARCHAR2" => TypeKind.VarChar,
        "RAW" => TypeKind.VarBinary,
        "LONG" => TypeKind.MediumText,
        "CLOB" => TypeKind.LongText,
        "GEOMCOLLECTION" => TypeKind.GeometryCollection,
        [>= 'A' and <= 'Z', ..] when word.All(char.IsAsciiLetterOrDigit)
            && Enum.TryParse<TypeKind>(word, ignoreCase: true, out var kind) => kind,
        _ => null,
    };
}
