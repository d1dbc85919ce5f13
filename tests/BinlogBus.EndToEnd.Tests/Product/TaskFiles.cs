using System.Text.Json;
using BinlogBus.EndToEnd.Tests.Databases;
using BinlogBus.EndToEnd.Tests.Runner;
using YamlDotNet.RepresentationModel;

namespace BinlogBus.EndToEnd.Tests.Product;

/// <summary>Writes task.yaml, s1.yaml and s2.yaml: the usual ones, with the scenario's YAML laid over them key by key.</summary>
internal sealed class TaskFiles(Scenario scenario, IReadOnlyDictionary<string, Database> servers, string home)
{
    public const string TaskName = "t";

    private const string MergeRoutes = """
        routes:
          orders: {schema-pattern: "shop_*", table-pattern: "orders_*", target-schema: shop, target-table: orders}
          shops: {schema-pattern: "shop_*", target-schema: shop}
        """;

    /// <summary>What is laid over the task file, in order.</summary>
    public List<string> TaskLayers { get; } = [.. scenario.Settings["task"]];

    /// <summary>Where each source of an incremental task starts.</summary>
    public Dictionary<string, (string File, string Offset)> Starts { get; } = [];

    /// <summary>A server's address and account, as a YAML mapping.</summary>
    public string AddressOf(string server)
    {
        var (host, port, user, password) = servers[server].Server.Endpoint;
        var security = scenario.Settings.Contains("tls")
            ? $", security: {{ssl-ca: '{home}/ca.pem', ssl-cert: '{home}/client.pem', ssl-key: '{home}/client.key'}}"
            : "";
        return $"{{host: {host}, port: {port}, user: {user}, password: {JsonSerializer.Serialize(password)}{security}}}";
    }

    public void Write()
    {
        var task = Overlay(
        [
            $"name: {TaskName}",
            $"task-mode: {(Starts.Count > 0 ? "incremental" : "all")}",
            $"target-database: {AddressOf("target")}",
            """block-allow-list: {wanted: {do-dbs: ["shop_*", "side_*", "app*"]}}""",
            scenario.Mode is null ? "{}" : $"shard-mode: {scenario.Mode}\n{MergeRoutes}",
            .. TaskLayers,
        ]);
        task.Add("mysql-instances", new YamlSequenceNode(scenario.Sources.Select(source => Instance(task, source))));
        Save("task", task);
        foreach (var source in scenario.Sources)
        {
            Save(source, Overlay([$"source-id: {source}", $"from: {AddressOf(source)}", .. scenario.Settings["source"]]));
        }
    }

    private static YamlMappingNode Overlay(IEnumerable<string> layers)
    {
        var merged = new YamlMappingNode();
        foreach (var layer in layers)
        {
            var stream = new YamlStream();
            stream.Load(new StringReader(layer));
            foreach (var (key, value) in (YamlMappingNode)stream.Documents[0].RootNode)
            {
                merged.Children[key] = value;
            }
        }

        return merged;
    }

    private YamlMappingNode Instance(YamlMappingNode task, string source)
    {
        string Rules(string section) =>
            $"[{(task.Children.TryGetValue(section, out var rules) ? string.Join(", ", ((YamlMappingNode)rules).Children.Keys) : "")}]";

        return Overlay(
        [
            $"{{source-id: {source}, block-allow-list: wanted, route-rules: {Rules("routes")}}}",
            $"{{filter-rules: {Rules("filters")}, expression-filters: {Rules("expression-filter")}}}",
            task.Children.ContainsKey("syncers") ? "syncer-config-name: global" : "{}",
            Starts.TryGetValue(source, out var start) ? $"meta: {{binlog-name: {start.File}, binlog-pos: {start.Offset}}}" : "{}",
            .. scenario.Settings[$"instance-{source}"],
        ]);
    }

    private void Save(string name, YamlMappingNode content)
    {
        using var writer = File.CreateText(Path.Combine(home, $"{name}.yaml"));
        new YamlStream(new YamlDocument(content)).Save(writer, assignAnchors: false);
    }
}
