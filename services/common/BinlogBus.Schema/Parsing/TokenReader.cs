using System.Globalization;

namespace BinlogBus.Schema.Parsing;

/// <summary>The parsers' cursor. Tokens are cut only when they are looked at, so the body of long DML costs nothing.</summary>
internal sealed class TokenReader(StatementText source, StatementContext context)
{
    /// <summary>The most items of any list: an ENUM's members are the longest that a server takes.</summary>
    private const int MaxItems = 65535;

    private const int MaxNameLength = 256;

    private readonly Lexer _lexer = new(source, context);
    private readonly List<Token> _ahead = [];

    public StatementText Source => source;

    public StatementContext Context => context;

    /// <summary>Strings that may hold a password, in order.</summary>
    public List<Token> Secrets { get; } = [];

    public string Keyword => Peek().Keyword;

    public bool AtEnd => Peek().Kind == TokenKind.End || Keyword == ";";

    public Token Peek(int ahead = 0)
    {
        while (_ahead.Count <= ahead) _ahead.Add(_lexer.Next());
        return _ahead[ahead];
    }

    public Token Next()
    {
        var token = Peek();
        if (token.Kind == TokenKind.End) throw Unexpected("more");
        _ahead.RemoveAt(0);
        return token;
    }

    /// <summary>Whether these keywords come next, in this order.</summary>
    public bool At(params ReadOnlySpan<string> keywords)
    {
        for (var i = 0; i < keywords.Length; i++)
        {
            if (!Peek(i).Is(keywords[i])) return false;
        }

        return true;
    }

    public bool Accept(params ReadOnlySpan<string> keywords)
    {
        if (!At(keywords)) return false;
        _ahead.RemoveRange(0, keywords.Length);
        return true;
    }

    /// <summary>Takes one of these keywords, if one comes next.</summary>
    public bool AcceptAny(params ReadOnlySpan<string> keywords) => keywords.Contains(Keyword) && Accept(Keyword);

    public void Expect(params ReadOnlySpan<string> keywords)
    {
        if (!Accept(keywords)) throw Unexpected(string.Join(' ', keywords));
    }

    public void ExpectEnd()
    {
        while (Keyword == ";") Next();
        if (Peek().Kind != TokenKind.End) throw Unexpected("the end of the statement");
    }

    public bool IfExists() => Accept("IF", "EXISTS");

    public bool IfNotExists() => Accept("IF", "NOT", "EXISTS");

    public string Name()
    {
        if (!Peek().IsName || Peek().Text.Length is 0 or > MaxNameLength) throw Unexpected("a name");
        return source.Readable(Next().Text);
    }

    public string NameOrString() => Peek().Kind == TokenKind.String ? source.Readable(Next().Text) : Name();

    /// <summary>A column's name, less the table and database that old servers allow before it.</summary>
    public string ColumnName()
    {
        Accept(".");
        var name = Name();
        while (Accept(".")) name = Name();
        return name;
    }

    public string DatabaseName() => context.LowerCaseNames ? Name().ToLowerInvariant() : Name();

    public string DefaultDatabase()
    {
        if (context.Database.Length == 0 && !source.FromShowCreate)
        {
            throw new DdlException("The statement names no database, and its session has none.");
        }

        return context.LowerCaseNames ? context.Database.ToLowerInvariant() : context.Database;
    }

    public TableName TableName(string? defaultDatabase = null)
    {
        Accept(".");
        var first = DatabaseName();
        return Accept(".") ? new(first, DatabaseName()) : new(defaultDatabase ?? DefaultDatabase(), first);
    }

    /// <summary>A comment, which servers keep in three-byte UTF-8.</summary>
    public string Comment()
    {
        if (Peek().Kind != TokenKind.String) throw Unexpected("a string");
        return string.Concat(StatementText.Printable(Next().Text).EnumerateRunes()
            .Select(rune => rune.IsBmp && rune.Value != 0xFFFD ? (char)rune.Value : '?'));
    }

    public long Number(long max = int.MaxValue)
    {
        if (Peek().Kind != TokenKind.Number
            || !long.TryParse(Peek().Text.Split('.')[0], CultureInfo.InvariantCulture, out var value) || value > max)
        {
            throw Unexpected($"a whole number up to {max}");
        }

        Next();
        return value;
    }

    /// <summary>Items between commas.</summary>
    public List<T> List<T>(Func<T> item)
    {
        var items = new List<T>();
        Each(() => items.Add(item()));
        return items;
    }

    public void Each(Action item)
    {
        var count = 0;
        do
        {
            if (++count > MaxItems) throw new DdlException($"A list in the statement has more than {MaxItems} items.");
            item();
        }
        while (Accept(","));
    }

    public T InParentheses<T>(Func<T> inner)
    {
        Expect("(");
        var value = inner();
        Expect(")");
        return value;
    }

    public List<T> ListInParentheses<T>(Func<T> item) => InParentheses(() => List(item));

    /// <summary>Passes one token, or all up to the parenthesis that matches it.</summary>
    public void Skip()
    {
        var depth = 0;
        do
        {
            depth += Next().Keyword switch { "(" => 1, ")" => -1, _ => 0 };
        }
        while (depth > 0);
    }

    /// <summary>Passes MariaDB's lock timeout.</summary>
    public void SkipWait()
    {
        if (Accept("WAIT")) Next();
        else Accept("NOWAIT");
    }

    public DdlException Unexpected(string expected)
    {
        var token = Peek();
        var found = token.Kind switch
        {
            TokenKind.End => "the end",
            TokenKind.String or TokenKind.Hex => "a string",
            _ => $"'{StatementText.Printable(token.Text[..Math.Min(token.Text.Length, 64)])}'",
        };
        return new($"Expected {expected} but found {found}, at character {token.Start + 1} of the statement.");
    }
}
