namespace BinlogBus.Tasks;

/// <summary>Puts users' text into the commands that remedies show.</summary>
public static class Shell
{
    public static string Word(string text) =>
        text.Length > 0 && text.All(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-' or '.' or ':')
            ? text
            : $"'{text.Replace("'", @"'\''", StringComparison.Ordinal)}'";
}
