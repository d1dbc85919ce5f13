using System.Text.RegularExpressions;

namespace BinlogBus.Schema.Dialects;

internal enum PartitionKind { Range, List, Hash, Key, Other }

/// <summary>One partition, with its bound or its listed values one by one.</summary>
internal sealed record PartitionPart(Partition Partition, ValueList<string> Values)
{
    public string Name => Partition.Name;

    public bool IsDefault => Partition.Values == "DEFAULT" || Values is ["DEFAULT"];

    public bool IsUnbounded => Values.Count > 0 && Values.All(value => value == "MAXVALUE");

    public bool HasValuesOf(PartitionPart? other) => Values.Equals(other?.Values);

    public bool IsAlike(PartitionPart other) => Names.Same(Name, other.Name) && HasValuesOf(other);
}

/// <summary>A table's partitioning, taken apart so that two can be compared.</summary>
internal sealed partial record PartitionLayout(
    PartitionKind Kind, bool IsLinear, bool OnColumns, string Expression, ValueList<PartitionPart> Parts)
{
    public string PlainMethod => $"{Kind.ToString().ToUpperInvariant()}{(OnColumns ? " COLUMNS" : "")} ({Expression})";

    /// <summary>The bounds that the source's statement gave as expressions. A server keeps their values.</summary>
    public IEnumerable<string> Formulas =>
        OnColumns ? [] : Parts.SelectMany(part => part.Values).Where(value => !Plain().IsMatch(value));

    public static PartitionLayout? Of(Partitioning? partitioning, IReadOnlyDictionary<string, string>? bounds = null)
    {
        if (partitioning is null) return null;
        var method = Method().Match(partitioning.Method);
        var kind = method.Success
            ? Enum.Parse<PartitionKind>(method.Groups["kind"].Value, ignoreCase: true)
            : PartitionKind.Other;
        var parts = partitioning.Partitions.Select(partition =>
        {
            var values = Items(partition.Values).Select(value => bounds?.GetValueOrDefault(value) ?? value);
            return new PartitionPart(partition, [.. kind == PartitionKind.List ? values.Order(StringComparer.Ordinal) : values]);
        });
        return new(kind, method.Groups["linear"].Success, method.Groups["columns"].Success,
            method.Groups["expression"].Value, [.. parts]);
    }

    /// <summary>Both give a row the same value to be placed by.</summary>
    public bool HasMethodOf(PartitionLayout other) =>
        HasKindOf(other) && Names.Same(Squeezed(Expression), Squeezed(other.Expression));

    /// <summary>The methods are the same, but for how a server may have reworded the expression.</summary>
    public bool HasKindOf(PartitionLayout other) => (Kind, IsLinear, OnColumns) == (other.Kind, other.IsLinear, other.OnColumns)
        && Names.Same(Expressions.ColumnsOf(Expression), Expressions.ColumnsOf(other.Expression));

    public bool HasPartsOf(PartitionLayout other) => Parts.Count == other.Parts.Count
        && (Kind == PartitionKind.List
            ? Parts.All(part => part.HasValuesOf(other.Find(part.Name)))
            : Parts.Zip(other.Parts).All(pair => pair.First.IsAlike(pair.Second)));

    public PartitionPart? Find(string name) => Parts.FirstOrDefault(part => Names.Same(part.Name, name));

    public PartitionPart? Previous(string name) => Parts.TakeWhile(part => !Names.Same(part.Name, name)).LastOrDefault();

    public PartitionLayout Without(IReadOnlyCollection<string> names) =>
        this with { Parts = [.. Parts.Where(part => !names.Contains(part.Name, Names.Comparer))] };

    private static string Squeezed(string expression) => expression.Replace(" ", "", StringComparison.Ordinal);

    /// <summary>Splits <c>IN (1, (2, 'a,b'))</c> at its outer commas.</summary>
    private static IEnumerable<string> Items(string values)
    {
        if (values.EndsWith("MAXVALUE", StringComparison.OrdinalIgnoreCase)) yield return "MAXVALUE";
        var (depth, start) = (0, 0);
        foreach (var mark in Marks().Matches(values).Cast<Match>())
        {
            if (mark.Value == "(" && ++depth == 1) start = mark.Index + 1;
            if (!((mark.Value == ")" && --depth == 0) || (mark.Value == "," && depth == 1))) continue;
            var item = values[start..mark.Index].Trim();
            yield return Plain().IsMatch(item) ? item.ToUpperInvariant() : item;
            start = mark.Index + 1;
        }
    }

    [GeneratedRegex(
        @"\A(?<linear>LINEAR )?(?<kind>RANGE|LIST|HASH|KEY)(?<columns> COLUMNS)?[^(]*\((?<expression>.*)\)\z",
        RegexOptions.IgnoreCase | RegexOptions.Singleline)]
    private static partial Regex Method();

    [GeneratedRegex(@"'(?>[^'\\]+|\\.)*'|[(),]", RegexOptions.Singleline)]
    private static partial Regex Marks();

    [GeneratedRegex(@"\A(?:-?[0-9]+|NULL|MAXVALUE|DEFAULT)\z", RegexOptions.IgnoreCase)]
    private static partial Regex Plain();
}
