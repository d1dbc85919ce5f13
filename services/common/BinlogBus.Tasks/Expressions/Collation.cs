using System.Text;

namespace BinlogBus.Tasks.Expressions;

/// <summary>How a column's text compares: whether case, the accents of Latin-1 letters and trailing spaces count.</summary>
internal sealed record Collation(bool IgnoresCase, bool IgnoresAccents, bool Pads)
{
    private const string Accented = "ÀÁÂÃÄÅÇÈÉÊËÌÍÎÏÑÒÓÔÕÖÙÚÛÜÝŸ";
    private const string Unaccented = "AAAAAACEEEEIIIINOOOOOUUUUYY";

    /// <summary>The collation of text that comes out of JSON.</summary>
    public static Collation Binary { get; } = new(false, false, true);

    public static Collation Named(string name)
    {
        bool Has(string part) => name.Contains(part, StringComparison.Ordinal);

        var ignoresCase = name.EndsWith("_ci", StringComparison.Ordinal);
        var ignoresAccents = ignoresCase && name.StartsWith("utf", StringComparison.Ordinal)
            && (Has("_ai_") || Has("_general_") || Has("_unicode_"));
        return new Collation(ignoresCase, ignoresAccents, Pads: !Has("_0900_") && !Has("_nopad_"));
    }

    /// <summary>One number for each character; characters that the collation takes for the same have the same.</summary>
    public int[] Weights(string text) => [.. text.EnumerateRunes().Select(Weight)];

    public int Compare(string left, string right)
    {
        var (first, second) = (Weights(left), Weights(right));
        var filler = Pads ? ' ' : -1;
        for (var i = 0; i < Math.Max(first.Length, second.Length); i++)
        {
            var order = (i < first.Length ? first[i] : filler).CompareTo(i < second.Length ? second[i] : filler);
            if (order != 0) return order;
        }

        return 0;
    }

    private int Weight(Rune rune)
    {
        if (IgnoresCase) rune = Rune.ToUpperInvariant(rune);
        return IgnoresAccents && rune.IsBmp && Accented.IndexOf((char)rune.Value, StringComparison.Ordinal) is >= 0 and var i
            ? Unaccented[i]
            : rune.Value;
    }
}
