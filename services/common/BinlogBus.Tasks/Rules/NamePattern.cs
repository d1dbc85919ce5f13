using BinlogBus.Schema;

namespace BinlogBus.Tasks;

/// <summary>A name with the wildcards <c>*</c>, <c>?</c> and <c>[a-z]</c>, or after a <c>~</c> a regular expression.</summary>
internal sealed class NamePattern
{
    private const int MaxWildcardLength = 256;

    private readonly SafeRegex? _regex;

    private NamePattern(string text, SafeRegex? regex)
    {
        Text = text;
        _regex = regex;
    }

    public string Text { get; }

    /// <exception cref="FormatException">With the cause and the remedy.</exception>
    public static NamePattern Parse(string text) =>
        text.StartsWith('~') ? new NamePattern(text, SafeRegex.Parse(text[1..]))
        : text.Length is 0 or > MaxWildcardLength ? throw new FormatException($"it must have from 1 to {MaxWildcardLength} characters.")
        : new NamePattern(text, null);

    public bool Matches(string name, bool caseSensitive)
    {
        if (_regex is not null) return _regex.IsMatch(name, caseSensitive);

        // Only the last star is ever tried again, which bounds the work by the product of the lengths.
        int at = 0, afterStar = -1, starEnd = 0;
        for (var i = 0; i < name.Length;)
        {
            if (at < Text.Length && Text[at] == '*')
            {
                (afterStar, starEnd) = (++at, i);
            }
            else if (at < Text.Length && MatchOne(at, name[i], caseSensitive) is > 0 and var length)
            {
                (at, i) = (at + length, i + 1);
            }
            else if (afterStar >= 0)
            {
                (at, i) = (afterStar, ++starEnd);
            }
            else
            {
                return false;
            }
        }

        return !Text.AsSpan(at).ContainsAnyExcept('*');
    }

    // The length of the pattern's element at `at` if it matches the character, else 0.
    private int MatchOne(int at, char c, bool caseSensitive)
    {
        char Fold(char letter) => caseSensitive ? letter : char.ToLowerInvariant(letter);

        var end = Text[at] == '[' ? Text.IndexOf(']', at) : -1;
        if (end < 0) return Text[at] == '?' || Fold(Text[at]) == Fold(c) ? 1 : 0;
        var negated = Text[at + 1] == '!' && end > at + 2;
        var found = false;
        for (var i = at + (negated ? 2 : 1); i < end; i++)
        {
            var low = Text[i];
            if (i + 2 < end && Text[i + 1] == '-') i += 2;
            found |= Fold(c) >= Fold(low) && Fold(c) <= Fold(Text[i]);
        }

        return found != negated ? end - at + 1 : 0;
    }
}

/// <summary>The tables that a rule is for. With no <paramref name="Table"/>, a database and all that is in it.</summary>
internal sealed record TablePattern(NamePattern Schema, NamePattern? Table)
{
    public bool Matches(TableName name, bool caseSensitive) =>
        Schema.Matches(name.Schema, caseSensitive) && (Table is null || Table.Matches(name.Name, caseSensitive));

    public override string ToString() => Table is null ? Schema.Text : $"{Schema.Text}.{Table.Text}";
}
