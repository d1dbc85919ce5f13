using System.Text.RegularExpressions;

namespace BinlogBus.Schema.Dialects;

/// <summary>The names of columns, indexes, constraints and partitions, all of which ignore case.</summary>
internal static partial class Names
{
    public static StringComparer Comparer => StringComparer.OrdinalIgnoreCase;

    public static bool Same(string? one, string? other) => Comparer.Equals(one, other);

    public static bool Same(IEnumerable<string?> one, IEnumerable<string?> other) => one.SequenceEqual(other, Comparer);

    public static IEnumerable<string> ColumnsOf(TableIndex index) =>
        index.Parts.SelectMany(part => part.Column is { } column ? [column] : Expressions.ColumnsOf(part.Expression!));

    /// <summary>A server numbered this constraint. Such a name follows its table's, and is unique in a database.</summary>
    public static bool IsAutomatic(string constraint) => constraint.Length == 0 || Numbered().IsMatch(constraint);

    /// <summary>What is left of a constraint's name when its table is renamed.</summary>
    public static string Lasting(string constraint) => Numbered().Match(constraint) is { Success: true } name
        ? name.Groups[1].Value
        : constraint;

    public static string Spare(IEnumerable<string> taken)
    {
        var names = taken.ToHashSet(Comparer);
        return Enumerable.Range(1, names.Count + 1).Select(number => $"_binlogbus_{number}").First(name => !names.Contains(name));
    }

    [GeneratedRegex(@"(?:_ibfk_|_chk_|\ACONSTRAINT_|\A)([0-9]+)\z")]
    private static partial Regex Numbered();
}
