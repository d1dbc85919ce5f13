namespace BinlogBus.Coordinator.Groups;

/// <summary>Hands out the names of a merged table's columns and indexes, each once.</summary>
internal static class Naming
{
    private const int LongestStem = 56;

    /// <summary>What all agree on, or while they differ what there is now.</summary>
    public static T Agreed<T>(IReadOnlyList<T> opinions, T? current) =>
        current is null || opinions.All(opinion => EqualityComparer<T>.Default.Equals(opinion, opinions[0]))
            ? opinions[0]
            : current;

    /// <summary>
    /// Each gets the name that it wants unless another still has that. It then keeps its current name, or if it is new gets
    /// a numbered one for the time being.
    /// </summary>
    public static string[] Allot(IReadOnlyList<(string Wanted, string? Current)> claims)
    {
        var names = claims.Select(claim => claim.Wanted).ToArray();
        while (Enumerable.Range(0, names.Length).GroupBy(i => names[i], StringComparer.OrdinalIgnoreCase)
            .FirstOrDefault(rivals => rivals.Count() > 1) is { } clash)
        {
            var winner = clash.FirstOrDefault(i => Same(claims[i].Current, clash.Key), clash.First());
            foreach (var loser in clash.Where(i => i != winner))
                names[loser] = claims[loser].Current is { } current && !Same(current, clash.Key) ? current : Numbered(clash.Key);
        }

        return names;

        string Numbered(string name) => Enumerable.Range(2, int.MaxValue - 2)
            .Select(number => $"{name[..Math.Min(name.Length, LongestStem)]}_{number}")
            .First(free => !names.Any(other => Same(other, free)) && !claims.Any(claim => Same(claim.Current, free)));
    }

    private static bool Same(string? left, string right) => string.Equals(left, right, StringComparison.OrdinalIgnoreCase);
}
