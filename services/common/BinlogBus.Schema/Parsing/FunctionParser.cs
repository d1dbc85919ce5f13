namespace BinlogBus.Schema.Parsing;

/// <summary>Reads a function call, and gives each function one name and one form.</summary>
internal sealed class FunctionParser(TokenReader tokens, ExpressionParser expressions)
{
    /// <summary>Null if no call comes next.</summary>
    public Expr? Call()
    {
        if (tokens.Accept("NEXT", "VALUE", "FOR")) return Sequence("nextval");
        if (tokens.Accept("PREVIOUS", "VALUE", "FOR")) return Sequence("lastval");
        if (tokens.Context.IsOracle && tokens.Peek(1).Is(".") && tokens.Peek(2).Text.ToUpperInvariant() is "NEXTVAL" or "CURRVAL")
        {
            var sequence = new TableName(tokens.DefaultDatabase(), tokens.DatabaseName());
            tokens.Expect(".");
            return Expr.Call(tokens.Name()[0] is 'n' or 'N' ? "nextval" : "lastval", Expr.Leaf(sequence.Quoted));
        }

        var schema = "";
        if (tokens.Keyword is "MARIADB_SCHEMA" or "ORACLE_SCHEMA" && tokens.Peek(1).Is("."))
        {
            schema = tokens.Next().Is("ORACLE_SCHEMA") ? "oracle_schema." : "";
            tokens.Next();
        }

        if (!tokens.Peek().IsName) return null;
        if (!tokens.Peek(1).Is("("))
        {
            var bare = tokens.Keyword is "CURRENT_TIMESTAMP" or "LOCALTIME" or "LOCALTIMESTAMP" or "CURRENT_DATE"
                or "CURRENT_TIME"
                or "CURRENT_USER" or "UTC_DATE" or "UTC_TIME" or "UTC_TIMESTAMP";
            return bare || (tokens.Context.IsMariaDb && tokens.At("CURRENT_ROLE"))
                || (tokens.Context.IsOracle && tokens.At("SYSDATE"))
                ? Plain(expressions.PlainWord(), [])
                : null;
        }

        var name = schema + expressions.PlainWord();
        return tokens.InParentheses(() =>
            WithKeywords(name) ?? Plain(name, tokens.At(")") ? [] : [.. tokens.List(expressions.Expression)]));
    }

    private Expr Sequence(string function) => Expr.Call(function, Expr.Leaf(tokens.TableName().Quoted));

    private Expr After(string keyword)
    {
        tokens.Expect(keyword);
        return expressions.Expression();
    }

    /// <summary>The functions whose arguments are not just a list of expressions.</summary>
    private Expr? WithKeywords(string name)
    {
        switch (name)
        {
            case "nextval" or "lastval":
                return Sequence(name);
            case "cast" or "convert":
                return Conversion(expressions.Expression());
            case "extract":
                var unit = expressions.Unit();
                var moment = After("FROM");
                return Expr.Form(() => $"extract({unit} from {moment.Text})", moment);
            case "timestampadd":
                var step = expressions.Unit();
                var interval = Expr.Interval(After(","), step);
                return Expr.Infix(After(","), "+", interval);
            case "timestampdiff":
                return Expr.Call(name, Expr.Leaf(expressions.Unit()), After(","), After(","));
            case "get_format":
                return Expr.Call(name, Expr.Leaf(expressions.Unit()), After(","));
            case "position":
                return Expr.Call("locate", expressions.Arithmetic(), After("IN"));
            case "substring" or "substr" or "mid":
                List<Expr> arguments = [expressions.Expression()];
                while (tokens.AcceptAny(",", "FROM", "FOR")) arguments.Add(expressions.Expression());
                return Expr.Call(tokens.Context.IsOracle ? "substr_oracle" : "substr", [.. arguments]);
            case "trim" or "trim_oracle" or "oracle_schema.trim":
                return Trim(name);
            case "char" or "json_value" or "weight_string" or "column_get" or "column_create" or "column_add":
                return WithTrailingWords(name);
            default:
                return null;
        }
    }

    private Expr Trim(string name)
    {
        var side = tokens.Keyword is "LEADING" or "TRAILING" or "BOTH" ? tokens.Next().Text.ToLowerInvariant() : "both";
        var first = tokens.At("FROM") ? null : expressions.Expression();
        if (first is not null && !tokens.At("FROM")) return Expr.Call(name, first);
        var text = After("FROM");
        return first is null
            ? Expr.Call(side switch { "leading" => "ltrim", "trailing" => "rtrim", _ => name }, text)
            : Expr.Form(() => $"{name}({side} {first.Text} from {text.Text})", first, text);
    }

    private Expr WithTrailingWords(string name) => Expr.Call(name, [.. tokens.List(() =>
    {
        List<Expr> parts = [expressions.Expression()];
        while (tokens.Keyword is not ("," or ")"))
        {
            var word = expressions.PlainWord();
            parts.Add(Expr.Leaf(word));
            if (word is "as" or "returning") parts.Add(Expr.Leaf(CastType()));
            if (word == "default") parts.Add(expressions.Simple());
        }

        return Expr.Form(() => string.Join(' ', parts.Select(part => part.Text)), [.. parts]);
    })]);

    private Expr Conversion(Expr value)
    {
        if (tokens.Accept("USING"))
        {
            var charset = expressions.PlainWord();
            return Expr.Form(() => $"convert({value.Text} using {charset})", value);
        }

        if (tokens.Accept("AT", "TIME", "ZONE"))
        {
            tokens.Accept("INTERVAL");
            var (moment, zone) = (value, expressions.Simple());
            value = Expr.Form(() => $"{moment.Text} at time zone {zone.Text}", moment, zone);
        }

        if (!tokens.AcceptAny("AS", ",")) throw tokens.Unexpected("AS");
        var type = CastType();
        return Expr.Cast(value, tokens.Accept("ARRAY") ? $"{type} array" : type);
    }

    private string CastType()
    {
        var name = expressions.PlainWord();
        tokens.AcceptAny("INTEGER", "INT", "PRECISION");
        var sizes = tokens.At("(") ? tokens.ListInParentheses(() => tokens.Number(uint.MaxValue)) : [];
        if (name is "decimal" or "dec") (name, sizes) = ("decimal", [sizes.FirstOrDefault(10), sizes.ElementAtOrDefault(1)]);
        if (name is "datetime" or "time" && sizes is [0]) sizes = [];
        var size = sizes.Count == 0 ? "" : $"({string.Join(',', sizes)})";
        if (name is "int" or "integer") return "signed";
        if (name is not ("char" or "character" or "nchar" or "varchar" or "varchar2")) return name + size;

        // A server writes in the connection's character set where none is named. Nearly all connections are UTF-8.
        var charset = tokens.Accept("CHARSET") || tokens.Accept("CHARACTER", "SET") || tokens.Accept("CHAR", "SET")
            ? expressions.PlainWord()
            : tokens.Accept("ASCII") ? "latin1"
            : tokens.Accept("UNICODE") ? "ucs2"
            : tokens.Source.Charset;
        tokens.Accept("BINARY");
        var collation = tokens.Accept("COLLATE") ? $" collate {expressions.PlainWord()}" : "";
        return charset switch
        {
            Charsets.Binary => $"binary{size}",
            "utf8mb4" or "utf8mb3" when collation.Length == 0 => $"char{size}",
            _ => $"char{size} charset {charset}{collation}",
        };
    }

    private static Expr Plain(string name, Expr[] arguments) => (Synonym(name), arguments) switch
    {
        ("now" or "curtime" or "utc_timestamp" or "utc_time" or "sysdate", [{ Value: Constant.Number { Text: "0" } }]) =>
            Expr.Call(Synonym(name)),
        ("mod", [var left, var right]) => Expr.Infix(left, "%", right),
        ("isnull", [var value]) => Expr.Infix(value, "is", Expr.Null),
        ("if", [var condition, var yes, var no]) => Expr.Call("if", condition.AsCondition(), yes, no),
        ("instr", [var text, var part]) => Expr.Call("locate", part, text),
        ("regexp_like", [var text, var pattern]) => Expr.Infix(text, "regexp", pattern),
        ("date_add" or "date_sub", [var moment, var step]) => Expr.Infix(
            moment, Synonym(name) == "date_add" ? "+" : "-", step.IsInterval ? step : Expr.Interval(step, "day")),
        ("date" or "time", [var value]) => Expr.Cast(value, name),
        ("timestamp", [var value]) => Expr.Cast(value, "datetime"),
        ("round" or "yearweek", [var value]) => Expr.Call(name, value, Expr.Number("0")),
        ("week", [var day, { Value: Constant.Number { Text: "0" } }]) => Expr.Call("week", day),
        ("weekofyear", [var day]) => Expr.Call("week", day, Expr.Number("3")),
        ("bin" or "oct", [var value]) => Expr.Call("conv", value, Expr.Number("10"), Expr.Number(name == "bin" ? "2" : "8")),
        ("datediff", [var end, var start]) => Expr.Infix(Expr.Call("to_days", end), "-", Expr.Call("to_days", start)),
        ("from_unixtime", [var seconds, var format]) => Expr.Call("date_format", Expr.Call(name, seconds), format),
        (var function, _) => Expr.Call(function, arguments),
    };

    private static string Synonym(string name) => name switch
    {
        "current_timestamp" or "localtime" or "localtimestamp" => "now",
        "current_date" => "curdate",
        "current_time" => "curtime",
        "adddate" => "date_add",
        "subdate" => "date_sub",
        "day" => "dayofmonth",
        "ucase" => "upper",
        "lcase" => "lower",
        "ceil" => "ceiling",
        "power" => "pow",
        "character_length" => "char_length",
        "octet_length" or "lengthb" => "length",
        "sha" => "sha1",
        "nvl" => "ifnull",
        "schema" => "database",
        "session_user" or "system_user" => "user",
        _ => name,
    };
}
