using System.Globalization;
using System.Text;

namespace BinlogBus.Schema.Parsing;

/// <summary>Cuts a statement into tokens as the server did, reading into the version comments that it ran.</summary>
internal sealed class Lexer(StatementText source, StatementContext context)
{
    private static readonly string[] LongSymbols = ["<=>", "->>", "->", "<=", ">=", "<>", "!=", "<<", ">>", "&&", "||", ":="];

    private readonly string _text = source.Text;
    private int _at;
    private bool _inVersionComment;
    private Token _last;

    public Token Next()
    {
        SkipSpace();
        var start = _at;
        var (kind, text) = Scan();
        if (source.IsCut && _at >= _text.Length) throw TooLong();
        return _last = new(kind, text, start, _at);
    }

    private static DdlException TooLong() => new($"The statement is longer than the limit of {Ddl.MaxLength >> 20} MiB.");

    private static bool IsNamePart(char c) => char.IsAsciiLetterOrDigit(c) || c is '_' or '$' or >= '\u0080';

    private char Peek(int ahead = 0) => _at + ahead < _text.Length ? _text[_at + ahead] : '\0';

    private bool At(string text) => _text.AsSpan(_at).StartsWith(text);

    private DdlException NotClosed(string what) => source.IsCut ? TooLong() : new($"A {what} in the statement is not closed.");

    private (TokenKind, string) Scan()
    {
        if (_at >= _text.Length) return (TokenKind.End, "");
        var c = Peek();
        if (c == '`' || (c == '"' && context.Has(SqlModes.AnsiQuotes))) return (TokenKind.QuotedName, Quoted(c, false));
        if (c == '[' && context.IsMariaDb && context.Has(SqlModes.MsSql)) return (TokenKind.QuotedName, Quoted(']', false));
        if (c is '\'' or '"') return (TokenKind.String, Quoted(c, !context.Has(SqlModes.NoBackslashEscapes)));
        if (c is 'x' or 'X' or 'b' or 'B' && Peek(1) == '\'')
        {
            _at++;
            return (TokenKind.Hex, Bytes(Quoted('\'', false), c is 'b' or 'B')
                ?? throw new DdlException("A hex or bit literal is malformed."));
        }

        // In `db.1e3` and `db.select`, what follows the dot is a name.
        var touchesLast = _last.End == _at;
        if (touchesLast && _last.Is(".") && IsNamePart(c)) return (TokenKind.QuotedName, Take(IsNamePart));
        if (char.IsAsciiDigit(c) || (c == '.' && char.IsAsciiDigit(Peek(1)) && !(touchesLast && _last.IsName)))
        {
            return NumberOrName();
        }

        if (IsNamePart(c)) return (TokenKind.Word, Take(IsNamePart));
        if (At("\\N"))
        {
            _at += 2;
            return (TokenKind.Word, "NULL");
        }

        var symbol = Array.Find(LongSymbols, At) ?? c.ToString();
        _at += symbol.Length;
        return (TokenKind.Symbol, symbol);
    }

    private string Take(Func<char, bool> belongs)
    {
        var start = _at;
        while (_at < _text.Length && belongs(_text[_at])) _at++;
        return _text[start.._at];
    }

    private (TokenKind, string) NumberOrName()
    {
        var start = _at;
        Take(char.IsAsciiDigit);
        if (IsNamePart(Peek()) && !AtExponent())
        {
            _at = start;
            var word = Take(IsNamePart);
            return word is ['0', 'x' or 'b', _, ..] && Bytes(word[2..], word[1] == 'b') is { } hex
                ? (TokenKind.Hex, hex)
                : (TokenKind.Word, word);
        }

        if (Peek() == '.')
        {
            _at++;
            Take(char.IsAsciiDigit);
        }

        if (AtExponent())
        {
            _at += 2;
            Take(char.IsAsciiDigit);
        }

        return (TokenKind.Number, _text[start.._at]);
    }

    private bool AtExponent() => Peek() is 'e' or 'E' && char.IsAsciiDigit(Peek(Peek(1) is '+' or '-' ? 2 : 1));

    private static string? Bytes(string digits, bool bits)
    {
        if (!bits)
        {
            return digits.All(char.IsAsciiHexDigit) ? digits.ToUpperInvariant().PadLeft((digits.Length + 1) / 2 * 2, '0') : null;
        }

        if (!digits.All(digit => digit is '0' or '1')) return null;
        var padded = digits.PadLeft((digits.Length + 7) / 8 * 8, '0');
        return Convert.ToHexString([.. padded.Chunk(8).Select(part => Convert.ToByte(new string(part), 2))]);
    }

    private string Quoted(char close, bool escapes)
    {
        var value = new StringBuilder();
        for (_at++; _at < _text.Length;)
        {
            var c = _text[_at++];
            if (c == close && Peek() != close) return value.ToString();
            if (c == close)
            {
                _at++;
            }
            else if (c == '\\' && escapes && _at < _text.Length)
            {
                c = _text[_at++];
                if (c is '%' or '_') value.Append('\\');
                c = c switch { '0' => '\0', 'b' => '\b', 'n' => '\n', 'r' => '\r', 't' => '\t', 'Z' => '\u001A', _ => c };
            }

            value.Append(c);
        }

        throw NotClosed("string or name");
    }

    private void SkipSpace()
    {
        while (_at < _text.Length)
        {
            if (Peek() is ' ' or (>= '\t' and <= '\r') || (Peek() == '\u00A0' && source.Charset == "latin1"))
            {
                _at++;
            }
            else if (Peek() == '#' || (At("--") && Peek(2) <= ' '))
            {
                Take(c => c != '\n');
            }
            else if (_inVersionComment && At("*/"))
            {
                _at += 2;
                _inVersionComment = false;
            }
            else if (At("/*"))
            {
                _at += 2;
                Comment();
            }
            else
            {
                return;
            }
        }
    }

    private void Comment()
    {
        const string Clustered = "T![clustered_index]";
        var marker = At("!") ? "!" : context.IsMariaDb && At("M!")
            ? "M!"
            : context.Server.Flavor == SqlFlavor.TiDb && At(Clustered) ? Clustered : "";
        _at += marker.Length;
        if (marker.Length > 0 && ServerRan(marker))
        {
            _inVersionComment = true;
            return;
        }

        // A version comment that was passed over may hold one level of plain comments.
        for (var depth = 1; depth > 0; _at += 2)
        {
            while (!At("*/") && !(marker.Length > 0 && depth == 1 && At("/*")))
            {
                if (++_at >= _text.Length) throw NotClosed("comment");
            }

            depth += At("*/") ? -1 : 1;
        }
    }

    private bool ServerRan(string marker)
    {
        var digits = 0;
        while (digits < 6 && char.IsAsciiDigit(Peek(digits))) digits++;
        if (digits < 5) return true;
        if (digits == 6 && !context.IsMariaDb && Peek(6) > ' ') digits = 5;
        var version = int.Parse(_text.AsSpan(_at, digits), CultureInfo.InvariantCulture);
        _at += digits;

        // MariaDB passes over what is meant for MySQL 5.7 and later.
        if (context.IsMariaDb && marker == "!" && version is >= 50700 and <= 99999) return false;
        return context.Server.Flavor == SqlFlavor.TiDb || version <= context.Server.Id;
    }
}
