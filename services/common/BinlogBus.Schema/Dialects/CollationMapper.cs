namespace BinlogBus.Schema.Dialects;

/// <summary>Chooses the target's collation for a source's.</summary>
internal static class CollationMapper
{
    private static readonly Dictionary<string, string[]> Counterparts = new(StringComparer.Ordinal)
    {
        ["0900_ai_ci"] = ["uca1400_nopad_ai_ci"],
        ["0900_as_ci"] = ["uca1400_nopad_as_ci"],
        ["0900_as_cs"] = ["uca1400_nopad_as_cs"],
        ["0900_bin"] = ["nopad_bin"],
        ["uca1400_ai_ci"] = ["0900_ai_ci"],
        ["uca1400_as_ci"] = ["0900_as_ci"],
        ["uca1400_as_cs"] = ["0900_as_cs"],
        ["uca1400_nopad_ai_ci"] = ["0900_ai_ci"],
        ["uca1400_nopad_as_ci"] = ["0900_as_ci"],
        ["uca1400_nopad_as_cs"] = ["0900_as_cs"],
    };

    /// <summary>
    /// In a key, values that the source tells apart must stay apart. So where no collation has the same rules, a key compares
    /// code points, and only other columns get one that merely comes near.
    /// </summary>
    public static string Map(TargetDialect dialect, string collation, bool inKey)
    {
        var charset = Charsets.CharsetOf(collation);
        if (charset == Charsets.Binary || (KeepsCharset(dialect, charset) && dialect.HasCollation(collation))) return collation;

        var rules = collation[Math.Min(charset.Length + 1, collation.Length)..];
        var noPad = rules.Contains("nopad", StringComparison.Ordinal) || rules.Contains("0900", StringComparison.Ordinal);
        string[] exact = noPad ? ["0900_bin", "nopad_bin"] : [];
        string[] candidates = [.. Alike(charset, rules), .. inKey ? [] : Near(rules, noPad), .. exact];
        return candidates.Select(name => $"utf8mb4_{name}").FirstOrDefault(dialect.HasCollation) ?? "utf8mb4_bin";
    }

    // TiDB stores every charset as UTF-8 and cannot change a column between most of them.
    private static bool KeepsCharset(TargetDialect dialect, string charset) =>
        !dialect.IsTiDb || charset is "utf8mb4" or "utf8mb3";

    private static string[] Alike(string charset, string rules) =>
        charset is "utf8mb4" or "utf8mb3" or "ucs2" or "utf16" or "utf16le" or "utf32" or "ascii"
            ? [rules, .. Counterparts.GetValueOrDefault(rules, [])]
            : [];

    private static string[] Near(string rules, bool noPad)
    {
        if (!rules.EndsWith("_ci", StringComparison.Ordinal) || rules.Contains("_as_", StringComparison.Ordinal)) return [];
        if (noPad) return ["0900_ai_ci", "uca1400_nopad_ai_ci", "unicode_520_nopad_ci", "unicode_520_ci", "unicode_ci"];
        return rules.StartsWith("unicode", StringComparison.Ordinal) || rules.StartsWith("uca", StringComparison.Ordinal)
            ? ["unicode_520_ci", "unicode_ci"]
            : ["general_ci"];
    }
}
