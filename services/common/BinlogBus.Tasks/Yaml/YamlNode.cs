namespace BinlogBus.Tasks.Yaml;

/// <summary>A node of a file whose aliases are expanded, so that changing one node changes no other.</summary>
internal abstract record YamlNode(int Line)
{
    public bool IsNull => this is YamlScalar { Plain: true, Text: "" or "~" or "null" or "Null" or "NULL" };
}

/// <summary>Text, which is <paramref name="Plain"/> if it was written without quotes.</summary>
internal sealed record YamlScalar(int Line, string Text, bool Plain) : YamlNode(Line);

internal sealed record YamlList(int Line, List<YamlNode> Items) : YamlNode(Line);

internal sealed record YamlMap(int Line, OrderedDictionary<string, YamlEntry> Entries) : YamlNode(Line);

/// <summary>A value and the line of its key.</summary>
internal sealed record YamlEntry(int Line, YamlNode Value);
