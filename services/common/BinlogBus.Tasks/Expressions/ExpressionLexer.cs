using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Expressions;

/// <summary>A literal or a quoted name if it has an <paramref name="Operand"/>, else a word or a symbol.</summary>
internal sealed record Token(string Text, Expression? Operand = null)
{
    public bool IsWord => Operand is null && Text.Length > 0 && (char.IsLetter(Text[0]) || Text[0] is '_' or '$');
}

internal static partial class ExpressionLexer
{
    private const int MaxDigits = 100;

    /// <summary>The tokens, and an empty one to end them.</summary>
    public static List<Token> Split(string text)
    {
        List<Token> tokens = [];
        foreach (Match match in Piece().Matches(text))
        {
            var body = match.Groups["body"].Value;
            Expression? operand = match switch
            {
                _ when match.Groups["string"].Success => new Literal(new TextValue(Unescape(body, match.Value[0]), null)),
                _ when match.Groups["name"].Success => new ColumnReference(body.Replace("``", "`", StringComparison.Ordinal)),
                _ when match.Groups["hex"].Success =>
                    new Literal(new BytesValue(Convert.FromHexString(PadTo(2, body)), IsLiteral: true)),
                _ when match.Groups["bits"].Success => new Literal(new BytesValue(FromBits(body), IsLiteral: true)),
                _ when match.Groups["number"].Success => new Literal(Number(match.Value)),
                _ when match.Value is "/*" or "-- " or "#" =>
                    throw new FormatException("comments are not supported. Remove the comment."),
                _ when match.Value is "'" or "\"" or "`" => throw new FormatException($"a {match.Value} is never closed."),
                _ => null,
            };
            tokens.Add(new Token(match.Value, operand));
        }

        tokens.Add(new Token(""));
        return tokens;
    }

    private static Value Number(string text)
    {
        if (text.Length <= MaxDigits && !text.AsSpan().ContainsAny('e', 'E')) return ExactValue.Parse(text);
        return text.Length <= MaxDigits && double.Parse(text, CultureInfo.InvariantCulture) is var real && double.IsFinite(real)
            ? new RealValue(real)
            : throw new FormatException($"the number {Findings.Quote(text)} is too large.");
    }

    private static string PadTo(int multiple, string digits) =>
        digits.PadLeft((digits.Length + multiple - 1) / multiple * multiple, '0');

    private static byte[] FromBits(string bits) =>
        [.. PadTo(8, bits).Chunk(8).Select(octet => Convert.ToByte(new string(octet), 2))];

    private static string Unescape(string body, char quote)
    {
        var text = new StringBuilder();
        for (var i = 0; i < body.Length; i++)
        {
            if (body[i] != '\\')
            {
                text.Append(body[i] == quote ? body[++i] : body[i]);
                continue;
            }

            text.Append(body[++i] switch
            {
                '0' => "\0",
                'b' => "\b",
                'n' => "\n",
                'r' => "\r",
                't' => "\t",
                'Z' => "\x1A",

                // These keep their backslash, for LIKE.
                '%' or '_' => $"\\{body[i]}",
                var other => other.ToString(),
            });
        }

        return text.ToString();
    }

    [GeneratedRegex("""
        (?<hex>[xX]'(?<body>[0-9a-fA-F]*)'|0x(?<body>[0-9a-fA-F]+)\b)
        |(?<bits>[bB]'(?<body>[01]*)'|0b(?<body>[01]+)\b)
        |(?<string>'(?<body>(?>(?:[^'\\]|\\.|'')*))'|"(?<body>(?>(?:[^"\\]|\\.|"")*))")
        |(?<name>`(?<body>(?>(?:[^`]|``)+))`)
        |(?<number>(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?))
        |[\w$]+|<=>|->>|->|<=|>=|<>|!=|<<|>>|&&|\|\||/\*|--[ ]|\S
        """, RegexOptions.IgnorePatternWhitespace | RegexOptions.Singleline)]
    private static partial Regex Piece();
}
