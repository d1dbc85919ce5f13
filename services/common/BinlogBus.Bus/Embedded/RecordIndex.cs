using Microsoft.Data.Sqlite;

namespace BinlogBus.Bus.Embedded;

/// <summary>The SQLite database that lists every stored record.</summary>
internal sealed class RecordIndex : IDisposable
{
    public const long FormatVersion = 1;

    private const string Layout = """
        BEGIN;
        CREATE TABLE topics (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, first_offset INTEGER NOT NULL DEFAULT 0);
        CREATE TABLE records (
            topic INTEGER NOT NULL, record_offset INTEGER NOT NULL, key TEXT, value BLOB,
            file INTEGER, position INTEGER, length INTEGER, checksum INTEGER,
            PRIMARY KEY (topic, record_offset)) WITHOUT ROWID;
        PRAGMA user_version = 1;
        COMMIT;
        """;

    private static readonly string[] ParameterNames = ["$a", "$b", "$c", "$d", "$e", "$f", "$g", "$h"];

    private readonly Lock _gate = new();
    private readonly Dictionary<string, SqliteCommand> _prepared = [];
    private readonly SqliteConnection _connection;

    public RecordIndex(string path)
    {
        _connection = new SqliteConnection(new SqliteConnectionStringBuilder { DataSource = path, Pooling = false }.ToString());
        try
        {
            _connection.Open();
            Execute("PRAGMA locking_mode = EXCLUSIVE");
            var version = (long)Prepare("PRAGMA user_version").ExecuteScalar()!;
            if (version > FormatVersion)
                throw new NewerFormatException(path, version, FormatVersion);

            // A new file has nothing to lose, and the first durable write syncs it.
            if (version == 0)
                Execute("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL");
            Execute("PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 8388608");
            if (version == 0)
                Execute(Layout);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public (long Id, OffsetRange Offsets) OpenTopic(string name)
    {
        lock (_gate)
        {
            Prepare("INSERT OR IGNORE INTO topics (name) VALUES ($a)", name).ExecuteNonQuery();
            using var row = Prepare(
                """
                SELECT id, first_offset, max(first_offset, ifnull((SELECT max(record_offset) + 1 FROM records WHERE topic = id), 0))
                FROM topics WHERE name = $a
                """,
                name).ExecuteReader();
            row.Read();
            return (row.GetInt64(0), new OffsetRange(row.GetInt64(1), row.GetInt64(2)));
        }
    }

    public void Insert(long topic, BusRecord record, ValuePlace? place)
    {
        lock (_gate)
        {
            Prepare(
                "INSERT INTO records VALUES ($a, $b, $c, $d, $e, $f, $g, $h)",
                topic, record.Offset, record.Key, place is null ? record.Value.ToArray() : null,
                place?.File, place?.Position, place?.Length, place?.Checksum).ExecuteNonQuery();
        }
    }

    /// <summary>Stores a record in place of the earlier one of its key, and syncs the disk.</summary>
    public void ReplaceDurably(long topic, BusRecord record)
    {
        lock (_gate)
        {
            Execute("PRAGMA synchronous = FULL");
            try
            {
                InTransaction(() =>
                {
                    Prepare("DELETE FROM records WHERE topic = $a AND key IS $b", topic, record.Key).ExecuteNonQuery();
                    Insert(topic, record, null);
                });
            }
            finally
            {
                Execute("PRAGMA synchronous = NORMAL");
            }
        }
    }

    /// <summary>The first record at or after an offset. With a place, its value is still to be read from there.</summary>
    public (BusRecord Record, ValuePlace? Place)? Find(long topic, long offset)
    {
        lock (_gate)
        {
            using var row = Prepare(
                """
                SELECT record_offset, key, value, file, position, length, checksum FROM records
                WHERE topic = $a AND record_offset >= $b ORDER BY record_offset LIMIT 1
                """,
                topic, offset).ExecuteReader();
            if (!row.Read())
                return null;
            var found = row.GetInt64(0);
            var record = new BusRecord(found, found + 1, row.GetValue(1) as string, row.GetValue(2) as byte[]);
            return (record, row.IsDBNull(3)
                ? null : new ValuePlace(row.GetInt64(3), row.GetInt64(4), row.GetInt32(5), row.GetInt64(6)));
        }
    }

    public void Trim(long topic, long before)
    {
        lock (_gate)
        {
            InTransaction(() =>
            {
                Prepare("DELETE FROM records WHERE topic = $a AND record_offset < $b", topic, before).ExecuteNonQuery();
                Prepare("UPDATE topics SET first_offset = $b WHERE id = $a", topic, before).ExecuteNonQuery();
            });
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            foreach (var command in _prepared.Values)
                command.Dispose();
            _prepared.Clear();
            _connection.Dispose();
        }
    }

    internal void Execute(string sql)
    {
        using var command = new SqliteCommand(sql, _connection);
        command.ExecuteNonQuery();
    }

    private void InTransaction(Action work)
    {
        Execute("BEGIN");
        try
        {
            work();
            Execute("COMMIT");
        }
        catch when (SQLitePCL.raw.sqlite3_get_autocommit(_connection.Handle) == 0)
        {
            // After some errors, a full disk among them, SQLite has rolled back by itself.
            Execute("ROLLBACK");
            throw;
        }
    }

    private SqliteCommand Prepare(string sql, params ReadOnlySpan<object?> values)
    {
        if (!_prepared.TryGetValue(sql, out var command))
        {
            _prepared[sql] = command = new SqliteCommand(sql, _connection);
            foreach (var name in ParameterNames.AsSpan(0, values.Length))
                command.Parameters.Add(new SqliteParameter { ParameterName = name });
        }

        for (var i = 0; i < values.Length; i++)
            command.Parameters[i].Value = values[i] ?? DBNull.Value;
        return command;
    }
}
