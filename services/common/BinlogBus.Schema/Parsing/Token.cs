namespace BinlogBus.Schema.Parsing;

internal enum TokenKind { End, Word, QuotedName, String, Number, Hex, Symbol }

/// <summary>The text of a string or a quoted name is its value. That of a hex or bit literal is whole bytes in hex.</summary>
internal readonly record struct Token(TokenKind Kind, string Text, int Start, int End)
{
    public bool IsName => Kind is TokenKind.Word or TokenKind.QuotedName;

    /// <summary>A keyword in upper case or a symbol; empty for any other token.</summary>
    public string Keyword { get; } = Kind is TokenKind.Word or TokenKind.Symbol ? Text.ToUpperInvariant() : "";

    public bool Is(string keyword) => Keyword == keyword;
}
