namespace BinlogBus.Schema;

/// <summary>Puts users' text into SQL as text.</summary>
public static class SqlText
{
    public static string Identifier(string name) => $"`{name.Replace("`", "``", StringComparison.Ordinal)}`";

    /// <summary>A string literal, for a session without NO_BACKSLASH_ESCAPES.</summary>
    public static string Literal(string text)
    {
        var escaped = text
            .Replace("\\", "\\\\", StringComparison.Ordinal)
            .Replace("'", "''", StringComparison.Ordinal)
            .Replace("\0", "\\0", StringComparison.Ordinal);
        return $"'{escaped}'";
    }
}
