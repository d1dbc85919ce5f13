using System.Globalization;

namespace BinlogBus.Tasks.Yaml;

/// <summary>
/// Typed reading of one YAML map. A bad value is noted and read as absent. The keys that were asked for are the real
/// ones, and any other is reported once the map has been read.
/// </summary>
internal sealed class Section
{
    private readonly HashSet<string> _known = [];
    private readonly YamlMap _map;

    private Section(YamlMap map, Findings findings)
    {
        _map = map;
        Findings = findings;
    }

    public Findings Findings { get; }

    public IEnumerable<string> Keys => _map.Entries.Keys;

    public static T Read<T>(YamlMap map, Findings findings, Func<Section, T> read)
    {
        var section = new Section(map, findings);
        var result = read(section);
        foreach (var (key, entry) in map.Entries.Where(pair => !section._known.Contains(pair.Key)))
        {
            // A missing space, as in {password:secret}, makes the value a part of the key.
            var shown = key.IndexOfAny([':', '=', ' ']) is > 0 and var end ? key[..(end + 1)] + "..." : key;
            findings.Fault(
                entry.Line,
                $"Unknown key {Findings.Quote(shown)}. The nearest key here is '{Spelling.Nearest(shown, section._known)}'.");
        }

        return result;
    }

    public int LineOf(string key) => _map.Entries.TryGetValue(key, out var entry) ? entry.Line : _map.Line;

    public bool Has(string key) => Find(key) is not null;

    /// <summary>Whether the key holds more than an empty text, list or map.</summary>
    public bool IsSet(string key) =>
        Find(key) is not (null or YamlScalar { Text: "" } or YamlList { Items: [] } or YamlMap { Entries.Count: 0 });

    public void Fault(string key, string message) => Findings.Fault(LineOf(key), message);

    public void Warn(string key, string message) => Findings.Warn(LineOf(key), message);

    /// <summary>Accepts keys of DM that mean nothing here, with a warning for each that is set.</summary>
    public void Ignore(string reason, params string[] keys)
    {
        foreach (var key in keys.Where(IsSet)) Warn(key, $"'{key}' is ignored: {reason}.");
    }

    /// <summary>Changes the file as it will be written out; null removes the key.</summary>
    public void Rewrite(string key, string? text)
    {
        _known.Add(key);
        if (text is null) _map.Entries.Remove(key);
        else _map.Entries[key] = new YamlEntry(LineOf(key), new YamlScalar(LineOf(key), text, Plain: false));
    }

    /// <summary>The value, or null if it is absent or empty.</summary>
    public string? Text(string key) => As<YamlScalar>(key, Find(key), "a single value") is { Text: not "" } found
        ? found.Text
        : null;

    public string Required(string key, string meaning)
    {
        if (Find(key) is null or YamlScalar { Text: "" }) Fault(key, $"'{key}' is missing. Set it to {meaning}.");
        return Text(key) ?? "";
    }

    public bool? Flag(string key) => Text(key) is not { } text ? null : text.ToUpperInvariant() switch
    {
        "TRUE" or "YES" or "ON" or "Y" => true,
        "FALSE" or "NO" or "OFF" or "N" => false,
        _ => Refuse<bool>(key, text, "true or false"),
    };

    public long? Number(string key, long min, long max) =>
        Text(key) is not { } text ? null
        : long.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var n) && n >= min && n <= max ? n
        : Refuse<long>(key, text, $"a whole number from {min} to {max}");

    /// <summary>A count for which 0 means "not set", as it does in DM.</summary>
    public int? Count(string key, int max) => Number(key, 0, max) is > 0 and var count ? (int)count : null;

    public T? Choice<T>(string key, params (string Name, T Value)[] choices)
        where T : struct
    {
        if (Text(key) is not { } text) return null;
        foreach (var (name, value) in choices)
        {
            if (name.Equals(text, StringComparison.OrdinalIgnoreCase)) return value;
        }

        return Refuse<T>(key, text, $"one of {string.Join(", ", choices.Select(choice => choice.Name))}");
    }

    public List<YamlScalar> Texts(string key) =>
        [.. Items(key).Select(item => As<YamlScalar>(key, item, "a list of single values")).OfType<YamlScalar>()];

    public T? Child<T>(string key, Func<Section, T> read)
        where T : class? =>
        As<YamlMap>(key, Find(key), "a map of 'key: value' lines") is { } map ? Read(map, Findings, read) : null;

    public List<T> Children<T>(string key, Func<Section, T> read) =>
        [.. Items(key).Select(item => As<YamlMap>(key, item, "a list of maps")).OfType<YamlMap>().Select(map => Read(map, Findings, read))];

    /// <summary>Reads a map whose keys are names that the user chose.</summary>
    public NamedBlocks<T> Named<T>(string key, Func<string, Section, T> read)
        where T : class
    {
        var blocks = new NamedBlocks<T>(key, Findings);
        foreach (var (name, entry) in As<YamlMap>(key, Find(key), "a map of named blocks")?.Entries ?? [])
        {
            var map = entry.Value.IsNull
                ? new YamlMap(entry.Line, [])
                : As<YamlMap>(name, entry.Value, "a map of 'key: value' lines");
            blocks.Add(name, entry.Line, map is null ? null : Read(map, Findings, section => read(name, section)));
        }

        return blocks;
    }

    private YamlNode? Find(string key)
    {
        _known.Add(key);
        return _map.Entries.TryGetValue(key, out var entry) && !entry.Value.IsNull ? entry.Value : null;
    }

    private List<YamlNode> Items(string key) => As<YamlList>(key, Find(key), "a list, such as [a, b]")?.Items ?? [];

    private T? As<T>(string key, YamlNode? node, string shape)
        where T : YamlNode
    {
        if (node is not (null or T)) Findings.Fault(node.Line, $"{Findings.Quote(key)} must be {shape}.");
        return node as T;
    }

    private T? Refuse<T>(string key, string text, string wanted)
        where T : struct
    {
        Fault(key, $"'{key}' is {Findings.Quote(text)}, and must be {wanted}.");
        return null;
    }
}
