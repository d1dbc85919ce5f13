using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Expressions;

/// <summary>Parses the subset of SQL that docs/task-reference.md lists, with MySQL's precedence.</summary>
internal sealed class ExpressionParser
{
    private const int MaxLength = 16_000;
    private const int MaxNesting = 32;
    private const int MaxOperators = 500;

    private static readonly string[][] Logic = [["OR", "||"], ["XOR"], ["AND", "&&"]];
    private static readonly string[][] Arithmetic = [["|"], ["&"], ["<<", ">>"], ["+", "-"], ["*", "/", "%", "MOD", "DIV"]];

    // Words that would otherwise be taken for columns.
    private static readonly HashSet<string> Reserved = new(StringComparer.OrdinalIgnoreCase)
    {
        "AND", "OR", "XOR", "NOT", "IS", "IN", "LIKE", "BETWEEN", "DIV", "CASE", "SELECT", "EXISTS", "INTERVAL", "BINARY", "DEFAULT",
        "CURRENT_DATE", "CURRENT_TIME", "CURRENT_TIMESTAMP", "CURRENT_USER", "LOCALTIME", "LOCALTIMESTAMP",
        "UTC_DATE", "UTC_TIME", "UTC_TIMESTAMP",
    };

    private readonly List<Token> _tokens;
    private int _at;
    private int _nesting;
    private int _operators;

    private ExpressionParser(List<Token> tokens) => _tokens = tokens;

    private Token Next => _tokens[_at];

    /// <exception cref="FormatException">With the cause and the remedy.</exception>
    public static Expression Parse(string text)
    {
        if (text.Length > MaxLength)
        {
            throw new FormatException($"it has more than {MaxLength} characters. Split it into several filters.");
        }

        var parser = new ExpressionParser(ExpressionLexer.Split(text));
        var expression = parser.Whole();
        return parser.Next.Text.Length == 0 ? expression : throw parser.Unexpected();
    }

    private Expression Whole() => Nested(() => Chain(Logic, 0, Negation));

    private Expression Nested(Func<Expression> parse)
    {
        if (++_nesting > MaxNesting) throw new FormatException($"it is nested more than {MaxNesting} deep. Simplify it.");
        var expression = parse();
        _nesting--;
        return expression;
    }

    private Expression Chain(string[][] levels, int level, Func<Expression> operand)
    {
        if (level == levels.Length) return operand();
        var left = Chain(levels, level + 1, operand);
        while (Take(levels[level]) is { } name) left = Make(name, left, Chain(levels, level + 1, operand));
        return left;
    }

    private Expression Negation() => Take("NOT") is null ? Comparison() : Make("NOT", Nested(Negation));

    private Expression Comparison()
    {
        var left = Predicate();
        while (Take("=", "<=>", "<>", "!=", "<", "<=", ">", ">=", "IS") is { } name)
        {
            if (name != "IS")
            {
                left = Make(name, left, Predicate());
                continue;
            }

            var negated = Take("NOT") is not null;
            var test = Take("NULL", "UNKNOWN", "TRUE", "FALSE") ?? throw Unexpected();
            left = NegateIf(negated, Make(test == "UNKNOWN" ? "IS NULL" : $"IS {test}", left));
        }

        return left;
    }

    private Expression Predicate()
    {
        var left = Sum();
        var negated = Take("NOT") is not null;
        switch (Take("IN", "BETWEEN", "LIKE"))
        {
            case "IN":
                return NegateIf(negated, Make("IN", [left, .. Arguments()]));
            case "LIKE":
                return NegateIf(negated, Make("LIKE", left, Unary()));
            case "BETWEEN":
                var low = Sum();
                Expect("AND");
                return NegateIf(negated, Make("BETWEEN", left, low, Sum()));
            default:
                return negated ? throw Unexpected() : left;
        }
    }

    private Expression Sum() => Chain(Arithmetic, 0, Unary);

    private Expression Unary() => Take("-", "+", "!") switch
    {
        "-" => Make("-", new Literal(ExactValue.Zero), Nested(Unary)),
        "+" => Nested(Unary),
        "!" => Make("NOT", Nested(Unary)),
        _ => Primary(),
    };

    private Expression Primary()
    {
        if (Take("(") is not null)
        {
            var inner = Whole();
            Expect(")");
            return inner;
        }

        if (Take("NULL", "TRUE", "FALSE") is { } constant)
        {
            return new Literal(constant == "NULL" ? null : Values.Of(constant == "TRUE"));
        }

        var token = Next;
        if (token.Operand is null && (!token.IsWord || Reserved.Contains(token.Text))) throw Unexpected();
        _at++;
        if (token.IsWord && Next is { Text: "(" }) return Function(token.Text.ToUpperInvariant());
        var operand = token.Operand ?? new ColumnReference(token.Text);
        if (operand is not ColumnReference || Take("->", "->>") is not { } arrow) return operand;
        var extracted = Extract(operand, Nested(Primary));
        return arrow == "->" ? extracted : Make("JSON_UNQUOTE", extracted);
    }

    private Call Function(string name)
    {
        if (!Functions.Arity.TryGetValue(name, out var arity))
        {
            throw new FormatException(
                $"the function {Findings.Quote(name)} is not supported. These are: {string.Join(", ", Functions.Arity.Keys)}.");
        }

        var arguments = Arguments();
        if (arity > 0 && arguments.Count != arity)
        {
            throw new FormatException($"{name} takes {arity} argument{(arity > 1 ? "s" : "")}.");
        }

        return name == "JSON_EXTRACT" ? Extract(arguments[0], arguments[1]) : Make(name, [.. arguments]);
    }

    private Call Extract(Expression document, Expression path) => path is Literal { Value: TextValue text }
        ? Make("JSON_EXTRACT", document, new Literal(JsonPath.Parse(text.Text)))
        : throw new FormatException("a JSON path must be a string, such as '$.id'.");

    private List<Expression> Arguments()
    {
        Expect("(");
        List<Expression> arguments = [Whole()];
        while (Take(",") is not null) arguments.Add(Whole());
        Expect(")");
        return arguments;
    }

    private Call NegateIf(bool negated, Call call) => negated ? Make("NOT", call) : call;

    // Evaluation recurses once for each operator of a chain.
    private Call Make(string name, params Expression[] arguments) => ++_operators <= MaxOperators
        ? new Call(name, arguments)
        : throw new FormatException($"it has more than {MaxOperators} operators. Use IN, or split it into several filters.");

    private string? Take(params string[] choices)
    {
        var taken = Next.Operand is null
            ? Array.Find(choices, choice => choice.Equals(Next.Text, StringComparison.OrdinalIgnoreCase))
            : null;
        if (taken is not null) _at++;
        return taken;
    }

    private void Expect(string text) => _ = Take(text) ?? throw Unexpected();

    private FormatException Unexpected() => new(Next.Text.Length == 0
        ? "it ends too early. Check its parentheses and operators."
        : $"{Findings.Quote(Next.Text)} is out of place or not supported. The task reference lists what an expression may hold.");
}
