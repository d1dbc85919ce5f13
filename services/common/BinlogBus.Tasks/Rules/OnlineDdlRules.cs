using BinlogBus.Schema;

namespace BinlogBus.Tasks;

public enum OnlineTableKind
{
    Real,

    /// <summary>The copy that a tool alters and fills, and then renames over the real table.</summary>
    Shadow,

    /// <summary>A tool's log table, or the old table after the swap.</summary>
    Trash,
}

/// <summary>What a table is to gh-ost and pt-online-schema-change, and the table that it stands for: itself, if it is real.</summary>
public readonly record struct OnlineTable(OnlineTableKind Kind, TableName Real);

/// <summary>Tells the working tables of online schema change tools from real ones. With <c>online-ddl</c> off, all are real.</summary>
public sealed class OnlineDdlRules
{
    private static readonly string[] ShadowSuffixes = ["_new", "_gho"];
    private static readonly string[] TrashSuffixes = ["_ghc", "_del", "_old"];

    internal OnlineDdlRules(bool enabled, IReadOnlyList<SafeRegex> shadowRules, IReadOnlyList<SafeRegex> trashRules)
    {
        Enabled = enabled;
        ShadowRules = shadowRules;
        TrashRules = trashRules;
    }

    internal bool Enabled { get; }

    /// <summary>Empty for the tools' own naming, as is <see cref="TrashRules"/>.</summary>
    internal IReadOnlyList<SafeRegex> ShadowRules { get; }

    internal IReadOnlyList<SafeRegex> TrashRules { get; }

    public OnlineTable Classify(TableName table) =>
        !Enabled || table.IsDatabase ? new(OnlineTableKind.Real, table)
        : RealName(table.Name, ShadowRules, ShadowSuffixes) is { } shadowed ? new(OnlineTableKind.Shadow, table with { Name = shadowed })
        : RealName(table.Name, TrashRules, TrashSuffixes) is { } trashed ? new(OnlineTableKind.Trash, table with { Name = trashed })
        : new(OnlineTableKind.Real, table);

    private static string? RealName(string name, IReadOnlyList<SafeRegex> rules, string[] suffixes) =>
        rules.Count > 0 ? rules.Select(rule => rule.Capture(name)).FirstOrDefault(real => !string.IsNullOrEmpty(real))
        : name is ['_', _, _, _, _, _, ..] && suffixes.Contains(name[^4..]) ? name[1..^4]
        : null;
}
