using System.Collections.Concurrent;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Tests.Groups;

/// <summary>
/// Sources, sinks, a coordinator and a target. The tables a and b of s1, and c and d of s2, are in the database
/// <c>shard</c> and go to <c>shop.orders</c>. Tables of the database <c>app</c> keep their names.
/// </summary>
internal sealed class World
{
    private static readonly ConcurrentDictionary<(string, string), TaskSettings> Tasks = new();

    /// <param name="settings">Lines of the task file.</param>
    /// <param name="route">More keys for the route to the merged table.</param>
    /// <param name="ignoresCase">Whether the target does, in table names.</param>
    public World(string settings, string route = "", bool ignoresCase = false)
    {
        var task = Tasks.GetOrAdd((settings, route), _ =>
            TaskFile.Parse(TaskYaml(settings, route), new SecretKey(new byte[SecretKey.Length])));
        (Sources, Coordinator) = (new(task), new(task, Target, ignoresCase));
    }

    public ModelSources Sources { get; }

    public ModelCoordinator Coordinator { get; }

    public ModelTarget Target { get; } = new();

    public static (string Source, TableName Name) Locate(string shard) =>
        (shard is "c" or "d" ? "s2" : "s1", new("shard", shard));

    public ShardReport Enrolment(string source) =>
        new()
        {
            Source = source,
            Enrols = true,
            Shards = { Sources.Shards.Where(shard => shard.Source == source).Select(Ready) },
        };

    public void Start()
    {
        Sources.HasStarted = true;
        Coordinator.State.Hear(Enrolment("s1"));
        Coordinator.State.Hear(Enrolment("s2"));
    }

    public void Report(ModelShard shard) => Coordinator.State.Hear(new() { Source = shard.Source, Shards = { shard.State() } });

    public void Deliver(ShardVerdict verdict) => Sources.Shards[(int)verdict.Id - 1].Obey(verdict);

    /// <summary>Lets everyone act, with nothing lost, until nobody has anything to do.</summary>
    public void Settle(Action<ShardVerdict>? overhear = null)
    {
        for (var (busy, turns) = (true, 0); busy; turns++)
        {
            Assert.True(turns < 1000, "The world does not come to rest.");
            Coordinator.Store();
            busy = Coordinator.Verdicts.Count > 0 || Coordinator.Jobs.Count > 0;
            foreach (var verdict in Coordinator.Verdicts)
            {
                overhear?.Invoke(verdict);
                Deliver(verdict);
            }

            Coordinator.Verdicts.Clear();
            if (Coordinator.Jobs.Count > 0) Coordinator.AdvanceJob();
            foreach (var shard in Sources.Shards)
            {
                while (shard.Step(Target)) busy = true;
                if (shard is not { HasNews: true, IsStalled: false, HasLeft: false }) continue;
                Report(shard);
                busy = true;
            }
        }
    }

    private static string TaskYaml(string settings, string route) => $$"""
        name: t
        task-mode: all
        target-database: {host: 127.0.0.1, port: 4000, user: bus, password: ""}
        {{settings}}
        block-allow-list:
          wanted: {do-dbs: ["shard*", "app*"], ignore-tables: [{db-name: app, tbl-name: "unwanted*"}]}
        routes:
          orders: {schema-pattern: shard, table-pattern: "*", target-schema: shop, target-table: orders{{route}}}
          shops: {schema-pattern: "shard*", target-schema: shop}
        mysql-instances:
          - {source-id: s1, block-allow-list: wanted, route-rules: [orders, shops]{{MappingRules(settings)}}}
          - {source-id: s2, block-allow-list: wanted, route-rules: [orders, shops]}
        """;

    private static string MappingRules(string settings) =>
        settings.Contains("column-mappings", StringComparison.Ordinal) ? ", column-mapping-rules: [m]" : "";

    private ShardState Ready(ModelShard shard)
    {
        var moved = true;
        while (moved) moved = shard.Step(Target);
        return shard.State();
    }
}
