namespace BinlogBus.Tasks.Yaml;

internal static class Spelling
{
    /// <summary>The candidate that takes the fewest edits for its length, or null if there are none.</summary>
    public static string? Nearest(string word, IEnumerable<string> candidates)
    {
        var start = Shorten(word);
        return candidates.MinBy(candidate => Distance(start, Shorten(candidate)) / (start.Length + candidate.Length + 1.0));
    }

    private static string Shorten(string word) => word[..Math.Min(word.Length, 64)].ToUpperInvariant();

    // Inserts and deletes only, so that a shortened key is nearest to its full form.
    private static int Distance(string left, string right)
    {
        var row = Enumerable.Range(0, right.Length + 1).ToArray();
        for (var i = 1; i <= left.Length; i++)
        {
            var diagonal = row[0];
            row[0] = i;
            for (var j = 1; j <= right.Length; j++)
            {
                var cost = left[i - 1] == right[j - 1] ? diagonal : Math.Min(row[j], row[j - 1]) + 1;
                diagonal = row[j];
                row[j] = cost;
            }
        }

        return row[^1];
    }
}
