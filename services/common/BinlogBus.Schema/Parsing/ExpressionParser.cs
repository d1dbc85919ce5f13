using System.Text;

namespace BinlogBus.Schema.Parsing;

/// <summary>Reads operators and literals. <see cref="FunctionParser"/> reads calls.</summary>
internal sealed class ExpressionParser(TokenReader tokens)
{
    private const int Or = 1, Xor = 2, And = 3, Not = 4, Comparison = 5, Predicate = 6, BitOr = 7, Sum = 10, Unary = 14;

    private int _depth;

    private StatementContext Context => tokens.Context;

    public Expr Expression() => Expression(Or);

    public Expr InParentheses() => tokens.InParentheses(Expression);

    /// <summary>An expression with no comparison or logic at its top.</summary>
    public Expr Arithmetic() => Expression(BitOr);

    /// <summary>What may follow DEFAULT. COLLATE, NOT and the like after it belong to the column.</summary>
    public Expr Simple()
    {
        if (tokens.Accept("-")) return Expr.Prefix("-", Primary());
        tokens.Accept("+");
        return Primary();
    }

    public string Unit()
    {
        if (tokens.Peek().Kind != TokenKind.Word) throw tokens.Unexpected("a unit of time");
        return tokens.Name().ToLowerInvariant().Replace("sql_tsi_", "", StringComparison.Ordinal);
    }

    private Expr Expression(int weakest)
    {
        if (++_depth > Ddl.MaxDepth) throw Expr.TooDeep();
        var left = Prefixed();
        while (Strength() is var strength && strength >= weakest) left = Continue(left, strength);
        _depth--;
        return left;
    }

    private int Strength() => tokens.Keyword switch
    {
        "||" when Context.IsOracle => Sum,
        "||" when Context.Has(SqlModes.PipesAsConcat) => 13,
        "OR" or "||" => Or,
        "XOR" => Xor,
        "AND" or "&&" => And,
        "=" or "<=>" or "<>" or "!=" or "<" or "<=" or ">" or ">=" or "IS" => Comparison,
        "IN" or "BETWEEN" or "LIKE" or "REGEXP" or "RLIKE" or "SOUNDS" or "MEMBER" => Predicate,
        "NOT" when tokens.Peek(1).Keyword is "IN" or "BETWEEN" or "LIKE" or "REGEXP" or "RLIKE" => Predicate,
        "|" => BitOr,
        "&" => 8,
        "<<" or ">>" => 9,
        "+" or "-" => Sum,
        "*" or "/" or "%" or "DIV" or "MOD" => 11,
        "^" => 12,
        "COLLATE" or "->" or "->>" => 15,
        _ => 0,
    };

    private Expr Continue(Expr left, int strength)
    {
        if (strength is Or or And)
        {
            List<Expr> operands = [left];
            while (Strength() == strength)
            {
                tokens.Next();
                operands.Add(Expression(strength + 1));
            }

            return Expr.Logic(strength == Or ? "or" : "and", operands);
        }

        if (strength == Predicate) return tokens.Accept("NOT") ? Test(left).Negated() : Test(left);
        var op = tokens.Next().Keyword.ToLowerInvariant();
        return op switch
        {
            "is" => Is(left),
            "collate" => Expr.Infix(left, op, Expr.Leaf(PlainWord())),
            "->" => Expr.Call("json_extract", left, Primary()),
            "->>" => Expr.Call("json_unquote", Expr.Call("json_extract", left, Primary())),
            "||" => Expr.Call(Context.IsOracle ? "concat_operator_oracle" : "concat", left, Expression(strength + 1)),
            "+" or "-" when tokens.Accept("INTERVAL") => Expr.Infix(left, op, IntervalOrCall()),
            "xor" => Expr.Infix(left.AsCondition(), op, Expression(strength + 1).AsCondition()),
            _ => Expr.Infix(left, op switch { "!=" => "<>", "mod" => "%", _ => op }, Expression(strength + 1)),
        };
    }

    /// <summary>The name of a character set or a collation, which is written without quotes.</summary>
    public string PlainWord()
    {
        var word = Charsets.Normalize(tokens.NameOrString());
        return word.Length > 0 && word.All(c => char.IsAsciiLetterOrDigit(c) || c == '_')
            ? word
            : throw new DdlException("The name of a character set or collation is malformed.");
    }

    private Expr Is(Expr left)
    {
        var op = tokens.Accept("NOT") ? "is not" : "is";
        if (tokens.AcceptAny("NULL", "UNKNOWN")) return Expr.Infix(left, op, Expr.Null);
        if (tokens.Keyword is not ("TRUE" or "FALSE")) throw tokens.Unexpected("NULL, TRUE or FALSE");
        return Expr.Infix(left.AsCondition(), op, Expr.Leaf(tokens.Next().Text.ToLowerInvariant()));
    }

    private Expr Test(Expr left)
    {
        switch (tokens.Next().Keyword)
        {
            case "IN":
                var items = tokens.ListInParentheses(Expression);
                return items is [var only] ? Expr.Infix(left, "=", only) : Expr.Infix(left, "in", Expr.Row([.. items]));
            case "BETWEEN":
                var low = Arithmetic();
                tokens.Expect("AND");
                var high = Expression(Predicate);
                return Expr.Infix(left, "between", Expr.Form(() => $"{low.Nested} and {high.Nested}", low, high));
            case "LIKE":
                var pattern = Arithmetic();
                var escape = tokens.Accept("ESCAPE") ? Expression(Unary) : null;
                return Expr.Infix(left, "like", escape is null
                    ? pattern
                    : Expr.Form(() => $"{pattern.Nested} escape {escape.Nested}", pattern, escape));
            case "SOUNDS":
                tokens.Expect("LIKE");
                return Expr.Infix(Expr.Call("soundex", left), "=", Expr.Call("soundex", Arithmetic()));
            case "MEMBER":
                tokens.Accept("OF");
                return Expr.Infix(left, "member of", Expr.Row(InParentheses()));
            default:
                return Expr.Infix(left, "regexp", Arithmetic());
        }
    }

    private Expr Prefixed()
    {
        if (tokens.Accept("NOT")) return Expression(Context.Has(SqlModes.HighNotPrecedence) ? Unary : Not).Negated();
        if (tokens.Accept("!")) return Expression(Unary).Negated();
        if (tokens.Accept("+")) return Expression(Unary);
        if (tokens.Keyword is "-" or "~") return Expr.Prefix(tokens.Next().Text, Expression(Unary));
        if (tokens.Accept("BINARY")) return Expr.Cast(Expression(Unary), "binary");
        if (!tokens.Accept("INTERVAL")) return Primary();

        var interval = IntervalOrCall();
        return interval.IsInterval && tokens.Accept("+") ? Expr.Infix(Expression(Sum + 1), "+", interval) : interval;
    }

    /// <summary>What follows INTERVAL: an amount and its unit, or the arguments of the function of that name.</summary>
    private Expr IntervalOrCall()
    {
        var amount = Expression();
        return amount.Function == "" ? Expr.Call("interval", amount.Operands) : Expr.Interval(amount, Unit());
    }

    private Expr Primary()
    {
        if (Literal() is { } literal) return literal;
        if (tokens.At("(") || tokens.At("ROW", "("))
        {
            tokens.Accept("ROW");
            var items = tokens.ListInParentheses(Expression);
            return items is [var only] ? only : Expr.Row([.. items]);
        }

        if (tokens.Accept("CASE")) return Case();
        if (tokens.Accept("@"))
        {
            var marker = tokens.Accept("@") ? "@@" : "@";
            var name = PlainWord();
            return Expr.Leaf(marker + (tokens.Accept(".") ? $"{name}.{PlainWord()}" : name));
        }

        if (tokens.Accept("{"))
        {
            tokens.Name();
            var escaped = Expression();
            tokens.Expect("}");
            return escaped;
        }

        return new FunctionParser(tokens, this).Call() ?? Expr.Leaf(SqlText.Identifier(tokens.ColumnName()));
    }

    private Expr Case()
    {
        List<(string Word, Expr Value)> steps = tokens.At("WHEN") ? [] : [("", Expression())];
        var searched = steps.Count == 0;
        while (tokens.Accept("WHEN"))
        {
            steps.Add(("when ", searched ? Expression().AsCondition() : Expression()));
            tokens.Expect("THEN");
            steps.Add(("then ", Expression()));
        }

        if (tokens.Accept("ELSE")) steps.Add(("else ", Expression()));
        tokens.Expect("END");
        return Expr.Form(() => $"case {string.Join(' ', steps.Select(step => step.Word + step.Value.Nested))} end",
            [.. steps.Select(step => step.Value)]);
    }

    private Expr? Literal()
    {
        var token = tokens.Peek();
        if (token.Kind == TokenKind.Number) return Expr.Number(NormalNumber(tokens.Next().Text));
        if (token.Kind == TokenKind.Hex) return Expr.Of(new Constant.Binary(Convert.FromHexString(tokens.Next().Text)));
        if (token.Kind == TokenKind.String) return Quoted("");
        if (tokens.Accept("NULL")) return Expr.Null;
        if (tokens.AcceptAny("TRUE", "FALSE")) return Expr.Number(token.Is("TRUE") ? "1" : "0");
        if (token.Kind != TokenKind.Word || tokens.Peek(1).Kind is not (TokenKind.String or TokenKind.Hex)) return null;
        if (tokens.AcceptAny("DATE", "TIME", "TIMESTAMP")) return Quoted(token.Text.ToLowerInvariant());
        if (tokens.Accept("N")) return Quoted("");
        if (token.Text[0] != '_' || !Charsets.IsKnown(token.Text[1..])) return null;

        var charset = Charsets.Normalize(tokens.Next().Text[1..]);
        var hex = tokens.Peek().Kind == TokenKind.Hex;
        if (tokens.Source.FromShowCreate && !hex && charset != Charsets.Binary) return Quoted("");
        var bytes = hex ? Convert.FromHexString(tokens.Next().Text) : tokens.Source.BytesOf(AdjacentStrings());
        return Expr.Of(charset == Charsets.Binary
            ? new Constant.Binary(bytes)
            : new Constant.Quoted(() => StatementText.Decode(bytes, charset), () => bytes));
    }

    private Expr Quoted(string prefix)
    {
        var text = AdjacentStrings();
        if (text.Length == 0 && Context.IsMariaDb && Context.Has(SqlModes.MariaDbEmptyStringIsNull)) return Expr.Null;
        return Expr.Of(new Constant.Quoted(() => tokens.Source.Readable(text), () => tokens.Source.BytesOf(text), prefix));
    }

    private string AdjacentStrings()
    {
        var text = new StringBuilder();
        while (tokens.Peek().Kind == TokenKind.String) text.Append(tokens.Next().Text);
        return text.ToString();
    }

    private static string NormalNumber(string text)
    {
        text = text.ToLowerInvariant().TrimStart('0').TrimEnd('.');
        return text.Length > 0 && char.IsAsciiDigit(text[0]) ? text : $"0{text}";
    }
}
