using System.Globalization;
using System.Text;
using BinlogBus.Bus;
using BinlogBus.Contracts.Rows;
using BinlogBus.MySql;
using BinlogBus.Schema;
using BinlogBus.Sink.Sql;
using Google.Protobuf;

namespace BinlogBus.Sink.Progress;

/// <summary>One task and source's rows in the target's meta schema, under the epoch that this sink claimed.</summary>
internal sealed class ProgressStore
{
    public const int FormatVersion = 1;

    private const string Owner = "task VARBINARY(255) NOT NULL, source VARBINARY(255) NOT NULL, format_version INT NOT NULL";

    private readonly string _schema;
    private readonly string _lanes;
    private readonly string _items;
    private readonly string _marks;
    private readonly string _mine;
    private readonly string _ownerValues;
    private long _claimed;

    public ProgressStore(string metaSchema, string task, string source)
    {
        _schema = SqlText.Identifier(metaSchema);
        (_lanes, _items, _marks) = ($"{_schema}.binlogbus_lane", $"{_schema}.binlogbus_sink_item", $"{_schema}.binlogbus_copy_mark");
        _mine = $"task={SqlText.Literal(task)} AND source={SqlText.Literal(source)}";
        _ownerValues = $"{SqlText.Literal(task)},{SqlText.Literal(source)},{FormatVersion}";
    }

    /// <summary>0 before the first claim.</summary>
    public long Epoch { get; set; }

    /// <summary>
    /// Raises the epoch in every lane's row, which waits for the transactions of any earlier sink and fences it. A sink that
    /// has claimed before gets its lanes back only if nobody has claimed them since.
    /// </summary>
    public async Task<Checkpoint?> ClaimAsync(Lane lane, IEnumerable<int> lanes, CancellationToken cancellation)
    {
        var connection = await lane.ConnectAsync(cancellation);
        await CreateTablesAsync(connection, cancellation);
        var added = string.Join(',', lanes.Select(number => $"({_ownerValues},{number},0,'')"));
        lane.Begin();
        await lane.SendAsync(cancellation);
        await connection.ExecuteAsync($"INSERT INTO {_lanes} VALUES {added} ON DUPLICATE KEY UPDATE lane=lane", cancellation);
        var rows = await ReadAsync(
            connection, $"SELECT format_version,epoch,checkpoint FROM {_lanes} WHERE {_mine} FOR UPDATE", cancellation);
        var stored = rows.Max(row => Number(row[1]));

        // Its own claim may have been stored with no word of it coming back.
        if (Epoch != 0 && stored != Epoch && stored != _claimed) throw new FencedException();
        _claimed = ((stored >> 16) + 1) << 16 | (long)Random.Shared.Next(1 << 16);
        lane.Script.Add(Encoding.UTF8.GetBytes($"UPDATE {_lanes} SET epoch={_claimed} WHERE {_mine}"));
        await lane.CommitAsync(default, merge: false, cancellation);
        Epoch = _claimed;
        return Latest([.. rows.Select(row => Checkpoint.Parser.ParseFrom(row[2]))]);
    }

    /// <summary>Opens lanes to other sinks, under an epoch that no claim has: a negative one.</summary>
    public async Task<long> LendAsync(Lane lane, IEnumerable<int> lanes, CancellationToken cancellation)
    {
        var epoch = Random.Shared.NextInt64(long.MinValue + 1, 0);
        Begin(lane, null);
        Add(lane, $"REPLACE INTO {_lanes} VALUES {string.Join(',', lanes.Select(number => $"({_ownerValues},{number},{epoch},'')"))}");
        await lane.CommitAsync(default, merge: false, cancellation);
        return epoch;
    }

    /// <summary>Closes the lanes from a number on, which waits for their transactions.</summary>
    public async Task RecallAsync(Lane lane, int firstLane, CancellationToken cancellation)
    {
        Begin(lane, null);
        Add(lane, $"DELETE FROM {_lanes} WHERE {_mine} AND lane>={firstLane}");
        await lane.CommitAsync(default, merge: false, cancellation);
    }

    public async Task<List<Item>> ReadItemsAsync(Lane lane, CancellationToken cancellation)
    {
        var rows = await ReadAsync(
            await lane.ConnectAsync(cancellation), $"SELECT format_version,value FROM {_items} WHERE {_mine}", cancellation);
        return [.. rows.Select(row => Item.Parser.ParseFrom(row[1]))];
    }

    /// <summary>Begins a transaction that fails if this sink was replaced, and that stores the checkpoint if there is one.</summary>
    public void Begin(Lane lane, Checkpoint? checkpoint)
    {
        lane.Begin();
        var sql = lane.Script.Sql.Append($"UPDATE {_lanes} SET checkpoint=");
        if (checkpoint is null) sql.Append("checkpoint"u8);
        else sql.AppendBinary(checkpoint.ToByteArray());
        sql.Append($" WHERE {_mine} AND lane={lane.Number} AND epoch={Epoch}");
        lane.Script.Add(""u8, affected: 1);
    }

    /// <summary>Stores a checkpoint and items at once. A null item is removed.</summary>
    public async Task SaveAsync(
        Lane lane, Checkpoint checkpoint, IEnumerable<(string Key, Item? Item)> items, CancellationToken cancellation)
    {
        Begin(lane, checkpoint);
        foreach (var chunk in items.Chunk(50))
        {
            var removed = chunk.Where(entry => entry.Item is null).Select(entry => SqlText.Literal(entry.Key)).ToList();
            if (removed.Count > 0) Add(lane, $"DELETE FROM {_items} WHERE {_mine} AND item IN ({string.Join(',', removed)})");
            var separator = $"REPLACE INTO {_items} VALUES ";
            foreach (var (key, item) in chunk.Where(entry => entry.Item is not null))
            {
                lane.Script.Sql.Append($"{separator}({_ownerValues},").AppendQuoted(key).Append(',')
                    .AppendBinary(item.ToByteArray()).Append(')');
                separator = ",";
            }

            if (removed.Count < chunk.Length) lane.Script.Add(""u8);
            if (lane.Script.IsFull) await lane.SendAsync(cancellation);
        }

        await lane.CommitAsync(default, merge: false, cancellation);
    }

    /// <summary>Adds to the lane's transaction that a copy's chunks are loaded, or that keys are dealt with.</summary>
    public void AddMarks(Lane lane, ulong copy, IEnumerable<(byte[] Mark, uint Rows)> marks)
    {
        var values = string.Join(
            ',', marks.Select(mark => $"({_ownerValues},{copy},x'{Convert.ToHexString(mark.Mark)}',{mark.Rows})"));
        if (values.Length > 0) Add(lane, $"INSERT INTO {_marks} VALUES {values}");
    }

    /// <summary>The marks of some copies that have a given length, each with its row count.</summary>
    public async Task<List<(ulong Copy, byte[] Mark, long Rows)>> ReadMarksAsync(
        Lane lane, IEnumerable<ulong> copies, int length, CancellationToken cancellation)
    {
        var rows = await ReadAsync(
            await lane.ConnectAsync(cancellation),
            $"SELECT format_version,copy_id,mark,row_count FROM {_marks} "
            + $"WHERE {_mine} AND copy_id IN ({string.Join(',', copies)}) AND LENGTH(mark)={length}",
            cancellation);
        return [.. rows.Select(row => (ulong.Parse(row[1], CultureInfo.InvariantCulture), row[2], Number(row[3])))];
    }

    /// <summary>Those of the given key hashes that a copy has marked.</summary>
    public async Task<HashSet<UInt128>> FindMarksAsync(
        Lane lane, ulong copy, IEnumerable<UInt128> keys, CancellationToken cancellation)
    {
        HashSet<UInt128> found = [];
        foreach (var chunk in keys.Chunk(900))
        {
            var list = string.Join(',', chunk.Select(key => $"x'{Convert.ToHexString(KeyHash.ToBytes(key))}'"));
            var sql = $"SELECT format_version,mark FROM {_marks} WHERE {_mine} AND copy_id={copy} AND mark IN ({list})";
            found.UnionWith(
                (await ReadAsync(await lane.ConnectAsync(cancellation), sql, cancellation)).Select(row => KeyHash.From(row[1])));
        }

        return found;
    }

    /// <summary>Removes all marks, a few at a time.</summary>
    public async Task SweepMarksAsync(Lane lane, CancellationToken cancellation)
    {
        var connection = await lane.ConnectAsync(cancellation);
        while ((await connection.QueryTextAsync($"SELECT 1 FROM {_marks} WHERE {_mine} LIMIT 1", cancellation)).Count > 0)
        {
            Begin(lane, null);
            Add(lane, $"DELETE FROM {_marks} WHERE {_mine} LIMIT 20000");
            await lane.CommitAsync(default, merge: false, cancellation);
        }
    }

    private static void Add(Lane lane, string statement) => lane.Script.Add(Encoding.UTF8.GetBytes(statement));

    private static long Number(byte[] text) => long.Parse(text, CultureInfo.InvariantCulture);

    private static Checkpoint? Latest(List<Checkpoint> lanes)
    {
        var latest = lanes.MaxBy(lane => lane.Sequence)!;
        foreach (var (shard, bits) in lanes.Where(lane => !ReferenceEquals(lane, latest) && lane.Sequence == latest.Sequence)
            .SelectMany(lane => lane.Applied))
        {
            var union = new RowBits(bits.ToByteArray());
            if (latest.Applied.TryGetValue(shard, out var known)) union.Add(known.Span);
            latest.Applied[shard] = union.ToBytes();
        }

        return latest.Sequence == 0 ? null : latest;
    }

    private static async Task<List<byte[][]>> ReadAsync(WireConnection connection, string sql, CancellationToken cancellation)
    {
        List<byte[][]> rows = [];
        using var reader = await connection.QueryAsync(sql, cancellation);
        while (await reader.ReadAsync(cancellation))
        {
            var cells = new RowReader(reader.Row.Span);
            var row = new byte[reader.ColumnNames.Count][];
            for (var i = 0; i < row.Length; i++) row[i] = cells.Read().Bytes.ToArray();
            if (Number(row[0]) > FormatVersion)
                throw new NewerFormatException("The progress in the meta schema", Number(row[0]), FormatVersion);
            rows.Add(row);
        }

        return rows;
    }

    private async Task CreateTablesAsync(WireConnection connection, CancellationToken cancellation)
    {
        try
        {
            await connection.QueryTextAsync($"SELECT 1 FROM {_lanes},{_items},{_marks} LIMIT 0", cancellation);
        }
        catch (ServerException error) when (error.Code is ServerErrors.UnknownTable or ServerErrors.UnknownDatabase)
        {
            await connection.ExecuteAsync(
                $"""
                CREATE DATABASE IF NOT EXISTS {_schema};
                CREATE TABLE IF NOT EXISTS {_lanes} ({Owner}, lane INT NOT NULL, epoch BIGINT NOT NULL, checkpoint LONGBLOB NOT NULL,
                  PRIMARY KEY (task, source, lane)) ENGINE=InnoDB;
                CREATE TABLE IF NOT EXISTS {_items} ({Owner}, item VARBINARY(64) NOT NULL, value LONGBLOB NOT NULL,
                  PRIMARY KEY (task, source, item)) ENGINE=InnoDB;
                CREATE TABLE IF NOT EXISTS {_marks} ({Owner}, copy_id BIGINT UNSIGNED NOT NULL, mark VARBINARY(16) NOT NULL,
                  row_count INT UNSIGNED NOT NULL, PRIMARY KEY (task, source, copy_id, mark)) ENGINE=InnoDB
                """,
                cancellation);
        }
    }
}
