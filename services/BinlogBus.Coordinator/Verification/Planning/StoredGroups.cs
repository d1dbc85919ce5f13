using System.Globalization;
using System.Text;
using BinlogBus.Bus;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Coordinator.Hosting;
using BinlogBus.Schema;
using static BinlogBus.Coordinator.Hosting.GroupStore;

namespace BinlogBus.Coordinator.Verification;

/// <summary>Reads what <see cref="GroupStore"/> has stored, without claiming the task.</summary>
internal sealed class StoredGroups(Scope scope)
{
    /// <summary>The groups of tables that have shards, under their keys: all, or the one with this key.</summary>
    public async Task<SortedDictionary<string, Group>> ReadAsync(string? key, CancellationToken cancellation)
    {
        // One statement, so that groups and shards are of one moment.
        var where = $"WHERE task = {Hex(scope.Task.Name)}{(key is null ? "" : $" AND target = {Hex(key)}")}";
        var rows = await scope.Target.QueryAsync($"{Select(0, GroupsTable)} UNION ALL {Select(1, ShardsTable)}", cancellation);
        SortedDictionary<string, Group> groups = new(StringComparer.Ordinal);
        foreach (var row in rows.OrderBy(row => row[0] == "1"))
        {
            var (name, state) = (row[1]!, Encoding.UTF8.GetBytes(row[3]!));
            if (int.Parse(row[2]!, CultureInfo.InvariantCulture) is > StoredJson.FormatVersion and var version)
                throw new NewerFormatException($"The state of task {scope.Task.Name}", version, StoredJson.FormatVersion);
            if (row[0] == "0") groups[name] = StoredJson.Read<Group>(state);
            else if (StoredJson.Read<Shard>(state) is { HasLeft: false } shard)
                groups[name] = (groups.GetValueOrDefault(name) ?? new(shard.Target)).With(shard.Key, shard);
        }

        foreach (var name in groups.Where(entry => entry.Value.Target.IsDatabase || entry.Value.Shards.IsEmpty)
            .Select(entry => entry.Key).ToList())
            groups.Remove(name);
        return groups;

        string Select(int kind, string table) =>
            $"SELECT {kind}, target, format_version, state FROM {new TableName(scope.Task.MetaSchema, table).Quoted} {where}";
    }

    /// <summary>Another task, running or stopped and with any meta schema, that has a group with this key.</summary>
    public async Task<string?> OtherTaskAsync(string key, CancellationToken cancellation)
    {
        var schemas = await scope.Target.QueryAsync(
            $"SELECT table_schema FROM information_schema.tables WHERE table_name = '{GroupsTable}'", cancellation);
        foreach (var schema in schemas.Select(row => row[0]!))
        {
            var others = schema.Equals(scope.Task.MetaSchema, StringComparison.OrdinalIgnoreCase)
                ? $" AND task <> {Hex(scope.Task.Name)}"
                : "";
            var sql = $"SELECT task FROM {new TableName(schema, GroupsTable).Quoted} WHERE target = {Hex(key)}{others} LIMIT 1";
            if (await scope.Target.QueryAsync(sql, cancellation) is [[var task]]) return task;
        }

        return null;
    }

    private static string Hex(string text) => $"x'{Convert.ToHexString(Encoding.UTF8.GetBytes(text))}'";
}
