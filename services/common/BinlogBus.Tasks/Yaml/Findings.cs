namespace BinlogBus.Tasks.Yaml;

/// <summary>Collects what is wrong with one file, so that all of it is reported at once.</summary>
internal sealed class Findings(string? path)
{
    private const int MaxFaults = 100;

    private readonly List<ConfigNote> _faults = [];
    private readonly List<ConfigNote> _warnings = [];

    public IReadOnlyList<ConfigNote> Warnings => Sorted(_warnings);

    /// <summary>A user's word, made safe and short for a one-line message.</summary>
    public static string Quote(string text)
    {
        var shown = string.Concat(text.EnumerateRunes().Take(80).Select(rune =>
            System.Text.Rune.IsControl(rune) ? $"\\x{rune.Value:X2}" : rune.ToString()));
        return text.EnumerateRunes().Skip(80).Any() ? $"'{shown}...'" : $"'{shown}'";
    }

    public void Fault(int line, string message)
    {
        _faults.Add(new ConfigNote(path, line, message));
        if (_faults.Count >= MaxFaults) throw Fatal(line, $"Reading stopped after {MaxFaults} faults.");
    }

    public void Warn(int line, string message) => _warnings.Add(new ConfigNote(path, line, message));

    /// <summary>For a fault after which nothing more can be read.</summary>
    public ConfigException Fatal(int line, string message) => new([.. Sorted(_faults), new ConfigNote(path, line, message)]);

    public void ThrowIfFaulty()
    {
        if (_faults.Count > 0) throw new ConfigException(Sorted(_faults));
    }

    private static ConfigNote[] Sorted(List<ConfigNote> notes) => [.. notes.Distinct().OrderBy(note => note.Line)];
}
