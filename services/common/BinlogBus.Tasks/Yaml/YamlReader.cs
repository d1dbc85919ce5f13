using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace BinlogBus.Tasks.Yaml;

/// <summary>Turns YAML text into nodes, within limits. No message quotes a value, since any could be a password.</summary>
internal sealed class YamlReader
{
    public const int MaxDepth = 16;

    private const char NoBreakSpace = '\u00A0';
    private const string Pasted = "This line has a no-break space or a curly quote, as text copied from a web page may. "
        + "Type it again, or put the value in straight quotes.";

    private readonly Dictionary<string, YamlNode> _anchors = [];
    private readonly Parser _parser;
    private readonly Findings _findings;
    private int _line = 1;

    // What the file would weigh with its aliases written out.
    private int _size;

    private YamlReader(string text, Findings findings)
    {
        _parser = new Parser(new StringReader(text));
        _findings = findings;
    }

    public static YamlMap Read(string text, Findings findings)
    {
        if (text.Length > FileText.MaxBytes) throw findings.Fatal(0, FileText.TooLarge);
        text = text.TrimStart('\uFEFF').Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
        RefuseControlCharacters(text, findings);
        var reader = new YamlReader(text, findings);
        try
        {
            return reader.ReadDocument();
        }
        catch (YamlException e)
        {
            throw SyntaxFault(text, (int)e.Start.Line, e.Message, findings);
        }
        catch (Exception e) when (e is InvalidOperationException or ArgumentException or OverflowException or FormatException)
        {
            // YamlDotNet's scanner gives up this way on some unclosed brackets and bad escapes.
            throw SyntaxFault(text, reader._line, "a bracket, quote or escape here or below is broken", findings);
        }
    }

    private static void RefuseControlCharacters(string text, Findings findings)
    {
        for (var i = 0; i < text.Length; i++)
        {
            if (text[i] is (< ' ' and not ('\n' or '\t')) or '\x7F')
            {
                throw findings.Fatal(
                    text.AsSpan(0, i).Count('\n') + 1,
                    $"The control character U+{(int)text[i]:X4} has no place in YAML. Remove it, "
                    + "or save the file as UTF-8 text.");
            }
        }
    }

    private static ConfigException SyntaxFault(string text, int line, string cause, Findings findings)
    {
        var lines = text.Split('\n');

        // The scanner may blame a line well before such a slip, or well after it.
        for (var i = 0; i < lines.Length; i++)
        {
            if (CommonSlip(lines[i]) is { } slip) return findings.Fatal(i + 1, slip);
        }

        return findings.Fatal(
            Math.Clamp(line, 1, lines.Length),
            $"This is not valid YAML: {cause.TrimEnd('.')}. Check the indentation, "
            + $"and quote values that hold any of * & ! @ % : # [ {{.");
    }

    private static string? CommonSlip(string line) => line.TrimStart(' ', '\t') switch
    {
        "" or ['#', ..] => null,
        ['`', '`', '`', ..] => "This line is a Markdown fence, not YAML. Remove it.",
        _ when line.TrimStart(' ')[0] == '\t' => "This line is indented with a tab, which YAML forbids. Indent with spaces.",
        var content when content[0] == NoBreakSpace || content.Contains($":{NoBreakSpace}", StringComparison.Ordinal) => Pasted,
        _ => null,
    };

    private YamlMap ReadDocument()
    {
        _parser.Consume<StreamStart>();
        YamlNode? root = null;
        while (_parser.TryConsume<DocumentStart>(out _))
        {
            var node = ReadNode(0);
            _parser.Consume<DocumentEnd>();
            if (node.IsNull) continue;
            if (root is not null) throw _findings.Fatal(node.Line, "A second YAML document starts here. Give each its own file.");
            root = node;
        }

        return root as YamlMap ?? throw _findings.Fatal(
            root?.Line ?? 0,
            $"{(root is null ? "The file is empty" : "The file is not a YAML map of 'key: value' lines")}. "
            + "'binlogbus init' writes examples.");
    }

    private YamlNode ReadNode(int depth)
    {
        var next = _parser.Consume<ParsingEvent>();
        var line = _line = (int)next.Start.Line;
        if (next is AnchorAlias alias)
        {
            return _anchors.TryGetValue(alias.Value.Value, out var anchored)
                ? Copy(anchored, depth)
                : throw _findings.Fatal(
                    line, "A value that starts with * is an alias, and this one has no anchor. Put the value in quotes.");
        }

        if (next is not NodeEvent start) throw new InvalidOperationException();
        Weigh((start as Scalar)?.Value, depth);
        if (!start.Tag.IsEmpty && !IsCoreTag(start.Tag.Value))
        {
            _findings.Fault(line, "A value that starts with ! is a YAML tag, and tags are not read. Put the value in quotes.");
        }

        // Such a name or pattern would match nothing, and look right.
        if (start is Scalar { Style: ScalarStyle.Plain, Value: [NoBreakSpace or '“' or '‘', ..] or [.., NoBreakSpace] })
        {
            _findings.Fault(line, Pasted);
        }

        YamlNode node = start switch
        {
            Scalar scalar => new YamlScalar(line, scalar.Value, scalar.Style == ScalarStyle.Plain && !IsStringTag(scalar.Tag)),
            SequenceStart => ReadList(line, depth),
            _ => ReadMap(line, depth),
        };
        if (!start.Anchor.IsEmpty) _anchors[start.Anchor.Value] = node;
        return node;
    }

    private static bool IsStringTag(TagName tag) => !tag.IsEmpty && tag.Value == "tag:yaml.org,2002:str";

    private static bool IsCoreTag(string tag) =>
        tag.StartsWith("tag:yaml.org,2002:", StringComparison.Ordinal)
        && tag[18..] is "str" or "int" or "bool" or "float" or "null" or "map" or "seq" or "merge";

    private YamlList ReadList(int line, int depth)
    {
        var list = new YamlList(line, []);
        while (!_parser.TryConsume<SequenceEnd>(out _)) list.Items.Add(ReadNode(depth + 1));
        return list;
    }

    private YamlMap ReadMap(int line, int depth)
    {
        var map = new YamlMap(line, []);
        List<YamlNode> merged = [];
        while (!_parser.TryConsume<MappingEnd>(out _))
        {
            var key = ReadNode(depth + 1);
            var value = ReadNode(depth + 1);
            if (key is not YamlScalar name)
            {
                _findings.Fault(key.Line, "A key must be a word, not a list or a map. If this is a value, put it in quotes.");
            }
            else if (name is { Text: "<<", Plain: true })
            {
                merged.AddRange(value is YamlList list ? list.Items : [value]);
            }
            else if (!map.Entries.TryAdd(name.Text, new YamlEntry(name.Line, value)))
            {
                _findings.Fault(
                    name.Line, $"{Findings.Quote(name.Text)} is already set on line {map.Entries[name.Text].Line}. Keep one.");
            }
        }

        foreach (var node in merged)
        {
            if (node is not YamlMap other) throw _findings.Fatal(node.Line, "'<<' takes a map or a list of maps.");
            foreach (var (key, entry) in other.Entries) map.Entries.TryAdd(key, entry);
        }

        return map;
    }

    private YamlNode Copy(YamlNode node, int depth)
    {
        Weigh((node as YamlScalar)?.Text, depth);
        if (node is YamlList list) return list with { Items = [.. list.Items.Select(item => Copy(item, depth + 1))] };
        if (node is not YamlMap map) return node;
        var copy = new YamlMap(map.Line, []);
        foreach (var (key, entry) in map.Entries)
        {
            Weigh(key, depth);
            copy.Entries.Add(key, entry with { Value = Copy(entry.Value, depth + 1) });
        }

        return copy;
    }

    private void Weigh(string? text, int depth)
    {
        if (depth > MaxDepth) throw _findings.Fatal(_line, $"Lists and maps are nested more than {MaxDepth} deep.");
        _size += (text?.Length ?? 0) + 1;
        if (_size > FileText.MaxBytes) throw _findings.Fatal(_line, $"Aliases expand the file too far. {FileText.TooLarge}");
    }
}
