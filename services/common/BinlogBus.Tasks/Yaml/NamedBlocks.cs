namespace BinlogBus.Tasks.Yaml;

/// <summary>The blocks under a top-level key such as <c>routes</c>, which instances refer to by name.</summary>
internal sealed class NamedBlocks<T>(string key, Findings findings)
    where T : class
{
    private readonly Dictionary<string, (int Line, T? Value)> _blocks = [];
    private readonly HashSet<string> _used = [];

    public void Add(string name, int line, T? value) => _blocks[name] = (line, value);

    public T? One(Section instance, string reference) =>
        instance.Text(reference) is { } name ? Resolve(name, instance.LineOf(reference)) : null;

    public List<T> Many(Section instance, string reference) =>
        [.. instance.Texts(reference).DistinctBy(name => name.Text).Select(name => Resolve(name.Text, name.Line)).OfType<T>()];

    public void WarnOfUnused(string reference)
    {
        foreach (var (name, block) in _blocks.Where(pair => !_used.Contains(pair.Key)))
        {
            findings.Warn(
                block.Line, $"{Findings.Quote(name)} under '{key}' has no effect: no instance names it in '{reference}'.");
        }
    }

    private T? Resolve(string name, int line)
    {
        _used.Add(name);
        if (_blocks.TryGetValue(name, out var block)) return block.Value;
        var remedy = Spelling.Nearest(name, _blocks.Keys) is { } nearest
            ? $"The nearest name is {Findings.Quote(nearest)}."
            : "Add it there.";
        findings.Fault(line, $"There is no {Findings.Quote(name)} under '{key}'. {remedy}");
        return null;
    }
}
