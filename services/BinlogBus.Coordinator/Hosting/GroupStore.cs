using System.Globalization;
using System.Text;
using BinlogBus.Bus;
using BinlogBus.Coordinator.Groups;
using BinlogBus.MySql;
using BinlogBus.Schema;
using MySqlConnector;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>Another coordinator has claimed the task since this one did.</summary>
internal sealed class ReplacedException(string task) : Exception($"Another coordinator has taken over task {task}.");

/// <summary>All that is stored of a task. Groups are under their keys.</summary>
/// <param name="Record">The task's own record.</param>
/// <param name="Groups">Its groups, with their shards.</param>
/// <param name="IgnoresCase">The target takes table names that differ only by case for one.</param>
internal sealed record StoredTask(TaskRecord Record, Dictionary<string, Group> Groups, bool IgnoresCase);

/// <summary>What to write in one transaction. A null value deletes.</summary>
internal sealed class Writes
{
    public TaskRecord? Record { get; set; }

    public Dictionary<string, Group?> Groups { get; } = [];

    public Dictionary<(string Group, ShardKey Key), Shard?> Shards { get; } = [];

    public bool IsEmpty => Record is null && Groups.Count == 0 && Shards.Count == 0;
}

/// <summary>One task's groups in the target's meta schema. One caller at a time; any call may be repeated after an error.</summary>
internal sealed class GroupStore(ServerEndpoint target, string schema, string task, TimeProvider time) : IAsyncDisposable
{
    public const string GroupsTable = "binlogbus_groups";
    public const string ShardsTable = "binlogbus_shards";

    private const int StatementBytes = 1 << 20;
    private const string Owner = "task VARBINARY(255) NOT NULL, format_version INT NOT NULL";

    // The server ends a silent session, so a coordinator that froze in a transaction does not keep its successor out.
    private const string SessionSettings = "SET SESSION sql_mode = 'STRICT_ALL_TABLES', autocommit = 1, wait_timeout = 5";
    private static readonly TimeSpan LongestIdle = TimeSpan.FromSeconds(3);

    private readonly string _tasks = new TableName(schema, "binlogbus_coordinators").Quoted;
    private readonly string _groups = new TableName(schema, GroupsTable).Quoted;
    private readonly string _shards = new TableName(schema, ShardsTable).Quoted;
    private MySqlConnection? _connection;
    private long _usedAt;
    private long _epoch;

    /// <summary>Fences off every earlier coordinator of the task, and reads what they stored.</summary>
    /// <exception cref="NewerFormatException"/>
    public Task<StoredTask> ClaimAsync(CancellationToken cancellation) => UseAsync(async () =>
    {
        await CreateTablesAsync(cancellation);
        await ExecuteAsync("BEGIN", [], cancellation);

        // Random, so that an epoch is not used again after the task's rows are removed.
        _epoch = Random.Shared.NextInt64(1, long.MaxValue);
        await ExecuteAsync(
            $"INSERT INTO {_tasks} (task, format_version, epoch, writes, state) VALUES (?, ?, ?, 0, ?) "
            + "ON DUPLICATE KEY UPDATE epoch = VALUES(epoch)",
            [task, StoredJson.FormatVersion, _epoch, StoredJson.Write(new TaskRecord())],
            cancellation);
        await ExecuteAsync("COMMIT", [], cancellation);

        var record = (await ReadAsync<TaskRecord>(_tasks, "task", cancellation)).Single().Value;
        var groups = (await ReadAsync<Group>(_groups, "target", cancellation)).ToDictionary();
        foreach (var (key, shard) in await ReadAsync<Shard>(_shards, "target", cancellation))
            groups[key] = (groups.GetValueOrDefault(key) ?? new(shard.Target)).With(shard.Key, shard);
        await using var names = Command("SELECT @@lower_case_table_names", []);
        return new StoredTask(record, groups,
            Convert.ToInt32(await names.ExecuteScalarAsync(cancellation), CultureInfo.InvariantCulture) != 0);
    }, cancellation);

    /// <exception cref="ReplacedException"/>
    public Task WriteAsync(Writes writes, CancellationToken cancellation) => UseAsync(async () =>
    {
        await ExecuteAsync("BEGIN", [], cancellation);
        var matched = await ExecuteAsync(
            $"UPDATE {_tasks} SET writes = writes + 1, state = COALESCE(?, state) WHERE task = ? AND epoch = ?",
            [writes.Record is null ? null : StoredJson.Write(writes.Record), task, _epoch],
            cancellation);
        if (matched == 0) throw new ReplacedException(task);

        await PutAsync(_groups, ["target"], writes.Groups.Select(entry => ((object[])[entry.Key], entry.Value)), cancellation);
        await PutAsync(
            _shards,
            ["target", "source", "shard"],
            writes.Shards.Select(entry => ((object[])[entry.Key.Group, entry.Key.Key.Source, entry.Key.Key.Id], entry.Value)),
            cancellation);
        return await ExecuteAsync("COMMIT", [], cancellation);
    }, cancellation);

    /// <summary>Closes the connection before the server would.</summary>
    public ValueTask CloseIfIdleAsync() => time.GetElapsedTime(_usedAt) > LongestIdle ? DisposeAsync() : default;

    public async ValueTask DisposeAsync()
    {
        if (Interlocked.Exchange(ref _connection, null) is { } connection) await connection.DisposeAsync();
    }

    private async Task<T> UseAsync<T>(Func<Task<T>> work, CancellationToken cancellation)
    {
        try
        {
            await CloseIfIdleAsync();
            if (_connection is null)
            {
                _connection = await SqlConnections.OpenAsync(target, cancellation);
                await ExecuteAsync(SessionSettings, [], cancellation);
            }

            var result = await work();
            _usedAt = time.GetTimestamp();
            return result;
        }
        catch
        {
            await DisposeAsync();
            throw;
        }
    }

    private async Task CreateTablesAsync(CancellationToken cancellation)
    {
        string[] statements =
        [
            $"CREATE DATABASE IF NOT EXISTS {SqlText.Identifier(schema)}",
            $"CREATE TABLE IF NOT EXISTS {_tasks} ({Owner}, epoch BIGINT NOT NULL, writes BIGINT NOT NULL, state LONGBLOB NOT NULL, "
                + "PRIMARY KEY (task)) ENGINE = InnoDB",
            $"CREATE TABLE IF NOT EXISTS {_groups} ({Owner}, target VARBINARY(600) NOT NULL, state LONGBLOB NOT NULL, "
                + "PRIMARY KEY (task, target)) ENGINE = InnoDB",
            $"""
            CREATE TABLE IF NOT EXISTS {_shards} ({Owner}, target VARBINARY(600) NOT NULL, source VARBINARY(255) NOT NULL,
                shard BIGINT UNSIGNED NOT NULL, state LONGBLOB NOT NULL, PRIMARY KEY (task, target, source, shard)) ENGINE = InnoDB
            """,
        ];
        foreach (var statement in statements) await ExecuteAsync(statement, [], cancellation);
    }

    private async Task<List<KeyValuePair<string, T>>> ReadAsync<T>(string table, string keyColumn, CancellationToken cancellation)
    {
        List<KeyValuePair<string, T>> rows = [];
        await using var command = Command($"SELECT {keyColumn}, format_version, state FROM {table} WHERE task = ?", [task]);
        await using var reader = await command.ExecuteReaderAsync(cancellation);
        while (await reader.ReadAsync(cancellation))
        {
            if (reader.GetInt32(1) is > StoredJson.FormatVersion and var version)
                throw new NewerFormatException($"The state of task {task} in {table}", version, StoredJson.FormatVersion);
            rows.Add(new(Encoding.UTF8.GetString((byte[])reader[0]), StoredJson.Read<T>((byte[])reader[2])));
        }

        return rows;
    }

    private async Task PutAsync<T>(string table, string[] keyColumns, IEnumerable<(object[] Key, T? Value)> rows,
        CancellationToken cancellation)
        where T : class
    {
        var (keys, marks) = (string.Join(", ", keyColumns), string.Join(", ", keyColumns.Select(_ => "?")));
        var sorted = rows.ToLookup(row => row.Value is null);
        foreach (var gone in sorted[true].Chunk(500))
        {
            var list = string.Join(", ", gone.Select(_ => $"({marks})"));
            await ExecuteAsync($"DELETE FROM {table} WHERE task = ? AND ({keys}) IN ({list})",
                [task, .. gone.SelectMany(row => row.Key)], cancellation);
        }

        var (values, count, bytes, left) = (new List<object?>(), 0, 0, sorted[false].Count());
        foreach (var (key, value) in sorted[false])
        {
            var state = StoredJson.Write(value);
            values.AddRange([task, StoredJson.FormatVersion, .. key, state]);
            (count, bytes, left) = (count + 1, bytes + state.Length, left - 1);
            if (bytes < StatementBytes && left > 0) continue;
            var tuples = string.Join(", ", Enumerable.Repeat($"(?, ?, {marks}, ?)", count));
            await ExecuteAsync(
                $"INSERT INTO {table} (task, format_version, {keys}, state) VALUES {tuples} "
                + "ON DUPLICATE KEY UPDATE format_version = VALUES(format_version), state = VALUES(state)",
                values,
                cancellation);
            (values, count, bytes) = ([], 0, 0);
        }
    }

    private async Task<int> ExecuteAsync(string sql, List<object?> values, CancellationToken cancellation)
    {
        await using var command = Command(sql, values);
        return await command.ExecuteNonQueryAsync(cancellation);
    }

    private MySqlCommand Command(string sql, List<object?> values)
    {
        var command = new MySqlCommand(sql, _connection);
        foreach (var value in values) command.Parameters.Add(new MySqlParameter { Value = value ?? DBNull.Value });
        return command;
    }
}
