namespace BinlogBus.Benchmarks;

/// <summary>Rows and transactions in the shape of sysbench's, made inside the server so that nothing else is needed.</summary>
/// <param name="Tables">The source's.</param>
/// <param name="RowsInEach">How many rows each table has before the backlog.</param>
/// <param name="Backlog">Statements that make the row changes. Null for a full load.</param>
internal sealed record Workload(string[] Tables, int RowsInEach, string? Backlog)
{
    public const string Columns = "(id INT AUTO_INCREMENT PRIMARY KEY, k INT NOT NULL DEFAULT 0, c CHAR(120) NOT NULL DEFAULT '', "
        + "pad CHAR(60) NOT NULL DEFAULT '', KEY (k))";

    public const string Merged = "app.merged";

    private const int KeyRange = 250_000;

    public static string[] Names { get; } = ["insert", "oltp", "hot", "load", "shards", "tables", "whole", "held"];

    /// <summary>The tables are shards of <see cref="Merged"/>.</summary>
    public bool Merges { get; init; }

    /// <summary>MariaDB's replica runs it too.</summary>
    public bool IsRace { get; init; }

    public string[] TargetTables => Merges ? [Merged] : Tables;

    public static Workload Of(string name, int changes) => name switch
    {
        "insert" => Race(0, changes, table => $"INSERT INTO {table} (k, c, pad) VALUES ({Values("i", KeyRange)});"),
        "oltp" => Race(changes / 8, changes / 4, table => Oltp(table, changes / 8)),
        "hot" => Race(100, changes, table => UpdateText(table, 100)),
        "load" => new(Numbered(4), changes / 4, null) { IsRace = true },
        "shards" => Spread(1_000, changes) with { Merges = true },
        "tables" => Spread(10_000, changes),
        "whole" => new(Numbered(1), 0, Fill("app.sbtest1", changes)),
        _ => new(Numbered(2), 0, $"ALTER TABLE app.sbtest1 ADD z INT; {Fill("app.sbtest1", changes)} ALTER TABLE app.sbtest2 ADD z INT")
        {
            Merges = true,
        },
    };

    /// <summary>Statements that make the tables as they are before the backlog, with the same rows on any server.</summary>
    public IEnumerable<string> Seed(string[] tables) => tables
        .Select(table => $"CREATE TABLE {table} {Columns}; {(RowsInEach == 0 ? "" : Fill(table, RowsInEach))}")
        .Prepend("CREATE DATABASE app; CREATE TABLE app.finish (id INT PRIMARY KEY)");

    public static string BulkInserts(int transactions, int rowsInEach) =>
        Repeat(transactions, $"INSERT INTO app.sbtest1 (k, c, pad) SELECT {Values("seq", KeyRange)} FROM app.seq_1_to_{rowsInEach};");

    private static string[] Numbered(int tables) => [.. Enumerable.Range(1, tables).Select(number => $"app.sbtest{number}")];

    private static Workload Race(int rowsInEach, int transactions, Func<string, string> transaction) =>
        new(Numbered(4), rowsInEach, Repeat(transactions / 4, string.Concat(Numbered(4).Select(transaction)))) { IsRace = true };

    // One row a transaction, each in the next table.
    private static Workload Spread(int tables, int changes) => new(Numbered(tables), 0, Repeat(changes, $"""
        EXECUTE IMMEDIATE CONCAT('INSERT INTO app.sbtest', 1 + i % {tables}, ' VALUES (?, ?, ?, ?)') USING i, {Values("i", KeyRange)};
        """));

    private static string Repeat(int times, string statements) => $"BEGIN NOT ATOMIC FOR i IN 1..{times} DO {statements} END FOR; END";

    private static string Fill(string table, int rows) =>
        $"INSERT INTO {table} (id, k, c, pad) SELECT seq, {Values("seq", Math.Min(rows, KeyRange))} FROM app.seq_1_to_{rows};";

    private static string Oltp(string table, int size) => $"""
        START TRANSACTION;
        UPDATE {table} SET k = k + 1 WHERE id = {Pick("i", "k", size)};
        {UpdateText(table, size)}
        DELETE FROM {table} WHERE id = {Pick("i", "d", size)};
        INSERT INTO {table} VALUES ({Pick("i", "d", size)}, {Values("i", size)});
        COMMIT;
        """;

    private static string UpdateText(string table, int size) =>
        $"UPDATE {table} SET c = LEFT(SHA2(-i, 512), 119) WHERE id = {Pick("i", "c", size)};";

    private static string Pick(string counter, string salt, int size) => $"1 + CRC32(MD5(CONCAT('{salt}', {counter}))) % {size}";

    private static string Values(string counter, int size) =>
        $"{Pick(counter, "v", size)}, LEFT(SHA2({counter}, 512), 119), LEFT(SHA2({counter}, 256), 59)";
}
