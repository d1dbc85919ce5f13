using System.Text.RegularExpressions;
using YamlDotNet.RepresentationModel;

namespace BinlogBus.Coordinator.Api;

/// <summary>Looks at task and source files in the sealed form that the config topic holds.</summary>
internal static partial class StoredFiles
{
    /// <summary>Even a sealed password is not shown: whoever has it can send it to a server of their own.</summary>
    public static FileReport Show(string name, string yaml) => new(name, SealedSecret().Replace(yaml, "******"));

    /// <summary>Whether two task files group the tables of each source in the same way.</summary>
    public static bool SameRoutes(string oldYaml, string newYaml) => RoutesOf(oldYaml).SequenceEqual(RoutesOf(newYaml));

    private static IEnumerable<string> RoutesOf(string yaml)
    {
        var stream = new YamlStream();
        stream.Load(new StringReader(yaml));
        var root = stream.Documents[0].RootNode;
        var instances = (Child(root, "mysql-instances") as YamlSequenceNode)?.Children ?? [];
        YamlNode?[] parts =
        [
            Child(root, "shard-mode"), Child(root, "is-sharding"), Child(root, "case-sensitive"), Child(root, "routes"),
            .. instances.SelectMany(instance => new[] { Child(instance, "source-id"), Child(instance, "route-rules") }),
        ];
        return parts.Select(part => part?.ToString() ?? "");

        static YamlNode? Child(YamlNode node, string key) =>
            node is YamlMappingNode map && map.Children.TryGetValue(key, out var child) ? child : null;
    }

    [GeneratedRegex("binlogbus:v[0-9]+:[A-Za-z0-9_-]+")]
    private static partial Regex SealedSecret();
}
