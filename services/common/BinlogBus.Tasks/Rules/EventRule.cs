namespace BinlogBus.Tasks;

/// <summary>A block of <c>filters</c>.</summary>
internal sealed class EventRule
{
    private readonly IReadOnlyList<string> _events;
    private readonly IReadOnlyList<SafeRegex> _patterns;

    // DM's "Do" is Apply: whatever the rule does not match is ignored.
    private readonly EventAction _action;

    public EventRule(
        string name, TablePattern tables, IReadOnlyList<string> events, IReadOnlyList<SafeRegex> patterns, EventAction action)
    {
        Name = name;
        Tables = tables;
        _events = events;
        _patterns = patterns;
        _action = action;
    }

    public string Name { get; }

    public TablePattern Tables { get; }

    /// <summary>Judges one change, given all the names that it goes by. Rows have no statement.</summary>
    public EventAction Judge(string[] names, string? statement)
    {
        var listed = Lists(names, statement is null ? "dml" : "ddl");
        bool? matched = statement is null || _patterns.Count == 0
            ? null
            : _patterns.Any(pattern => pattern.IsMatch(statement, false));
        if (_action == EventAction.Apply) return listed && matched != false ? EventAction.Apply : EventAction.Ignore;
        return listed || matched == true ? _action : EventAction.Apply;
    }

    // The first word that speaks of the event decides.
    private bool Lists(string[] names, string family)
    {
        foreach (var word in _events)
        {
            if (word == "none" || word == $"none {family}") return false;
            if (word == "all" || word == $"all {family}" || names.Contains(word)) return true;
            if (word == "incompatible ddl changes" && names.Any(EventNames.Incompatible.Contains)) return true;
        }

        return false;
    }
}
