using System.Collections.Frozen;

namespace BinlogBus.Schema.Parsing;

/// <summary>
/// An expression on its way to normal form. Servers rewrite what they store (they push NOT inwards, and spell out truth
/// tests), so the same rewriting is done here, to the statement and to SHOW CREATE TABLE alike.
/// </summary>
internal sealed class Expr
{
    private static readonly FrozenDictionary<string, string> Opposites = new (string, string)[]
    {
        ("=", "<>"), ("<", ">="), (">", "<="), ("is", "is not"), ("in", "not in"), ("between", "not between"),
        ("like", "not like"), ("regexp", "not regexp"),
    }.SelectMany(pair => new[] { pair, (pair.Item2, pair.Item1) }).ToFrozenDictionary(pair => pair.Item1, pair => pair.Item2);

    private readonly Func<string> _print;

    private Expr(string op, Expr[] operands, Func<string> print)
    {
        (Operator, Operands, _print) = (op, operands, print);
        Depth = 1 + operands.Select(operand => operand.Depth).DefaultIfEmpty().Max();
        if (Depth > Ddl.MaxDepth) throw TooDeep();
    }

    public static Expr Null { get; } = Leaf("null");

    /// <summary>Empty for what needs no parentheses around it.</summary>
    public string Operator { get; }

    public Expr[] Operands { get; }

    public string? Function { get; private init; }

    public Constant? Value { get; private init; }

    public bool IsInterval { get; private init; }

    public string Text => _print();

    /// <summary>The text as an operand of another operator.</summary>
    public string Nested => Operator.Length == 0 ? Text : $"({Text})";

    private int Depth { get; }

    private bool IsZero => Value is Constant.Number { Text: "0" };

    private bool IsPredicate =>
        Opposites.ContainsKey(Operator) || Operator is "and" or "or" or "xor" or "not" or "<=>" or "member of";

    public static DdlException TooDeep() => new($"An expression nests deeper than the limit of {Ddl.MaxDepth}.");

    public static Expr Leaf(string text) => new("", [], () => text);

    public static Expr Of(Constant value) => new("", [], value.ToSql) { Value = value };

    public static Expr Number(string text) => Of(new Constant.Number(text));

    /// <summary>Something that brings its own brackets, such as CAST or CASE.</summary>
    public static Expr Form(Func<string> print, params Expr[] operands) => new("", operands, print);

    public static Expr Call(string function, params Expr[] arguments) =>
        new("", arguments, () =>
            $"{function}({string.Join(',', arguments.Select(argument => argument.Text))})")
        { Function = function };

    public static Expr Row(params Expr[] items) => Call("", items);

    public static Expr Cast(Expr value, string type) => Form(() => $"cast({value.Text} as {type})", value);

    public static Expr Interval(Expr amount, string unit) =>
        new("", [amount], () => $"interval {amount.Nested} {unit}") { IsInterval = true };

    public static Expr Prefix(string op, Expr operand) =>
        op == "-" && operand.Value is Constant.Number { Text: not ['-', ..] } number
        ? Number(operand.IsZero ? "0" : $"-{number.Text}")
        : new(op, [operand], () =>
            op == "not" ? $"not {operand.Nested}" : operand.Value is null ? op + operand.Nested : $"{op}({operand.Text})");

    public static Expr Infix(Expr left, string op, Expr right) =>
        op is "=" or "<>" && left.IsZero ? Join(op, [right, left]) : Join(op, [left, right]);

    /// <summary>AND or OR, flattened.</summary>
    public static Expr Logic(string op, IEnumerable<Expr> operands) =>
        Join(op, [.. operands.SelectMany(operand => operand.Operator == op ? operand.Operands : [operand.AsCondition()])]);

    public Expr AsCondition() => IsPredicate ? this : Infix(this, "<>", Number("0"));

    public Expr Negated() => Operator switch
    {
        "and" or "or" => Logic(Operator == "and" ? "or" : "and", Operands.Select(operand => operand.Negated())),
        "not" => Operands[0],
        "xor" => Join("xor", [Operands[0].Negated(), Operands[1]]),
        _ when Opposites.TryGetValue(Operator, out var opposite) => Join(opposite, Operands),
        _ => IsPredicate ? Prefix("not", this) : Infix(this, "=", Number("0")),
    };

    private static Expr Join(string op, Expr[] operands) =>
        new(op, operands, () => string.Join($" {op} ", operands.Select(operand => operand.Nested)));
}

/// <summary>A literal, before a column's type gives it a meaning.</summary>
internal abstract record Constant
{
    public abstract string ToSql();

    public sealed record Number(string Text) : Constant
    {
        public override string ToSql() => Text;
    }

    /// <summary>A quoted string: its characters, if it has any meaning as such, and the bytes that were sent.</summary>
    public sealed record Quoted(Func<string> Characters, Func<byte[]> Bytes, string Prefix = "") : Constant
    {
        public override string ToSql() => Prefix + SqlText.Literal(Characters());
    }

    public sealed record Binary(byte[] Bytes) : Constant
    {
        public override string ToSql() => Bytes.Length == 0 ? "''" : $"0x{Convert.ToHexString(Bytes)}";
    }
}
