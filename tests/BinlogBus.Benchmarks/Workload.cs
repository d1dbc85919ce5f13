namespace BinlogBus.Benchmarks;

/// <summary>Rows and transactions in the shape of sysbench's, made inside the server so that nothing else is needed.</summary>
/// <param name="Rows">How many rows there are before the backlog, for a number of row changes.</param>
/// <param name="Changes">The row changes that one run of <paramref name="Transaction"/> makes.</param>
/// <param name="Transaction">Given a table and its size, statements that may use the counter <c>i</c>. Null for a full load.</param>
internal sealed record Workload(string Name, Func<int, int> Rows, int Changes, Func<string, int, string>? Transaction)
{
    public const string Columns =
        "(id INT AUTO_INCREMENT PRIMARY KEY, k INT NOT NULL DEFAULT 0, c CHAR(120) NOT NULL DEFAULT '', pad CHAR(60) NOT NULL DEFAULT '', KEY (k))";

    public static string[] Tables { get; } = [.. Enumerable.Range(1, 4).Select(number => $"app.sbtest{number}")];

    public static Workload Insert { get; } = new(
        "insert", _ => 0, 1, (table, _) => $"INSERT INTO {table} (k, c, pad) VALUES ({Values("i", 250_000)});");

    public static Workload[] All { get; } =
    [
        Insert,
        new("oltp", changes => changes / 2, 4, (table, size) => $"""
            START TRANSACTION;
            UPDATE {table} SET k = k + 1 WHERE id = {Pick("i", "k", size)};
            UPDATE {table} SET c = LEFT(SHA2(-i, 512), 119) WHERE id = {Pick("i", "c", size)};
            DELETE FROM {table} WHERE id = {Pick("i", "d", size)};
            INSERT INTO {table} VALUES ({Pick("i", "d", size)}, {Values("i", size)});
            COMMIT;
            """),
        new("hot", _ => 400, 1, (table, size) =>
            $"UPDATE {table} SET c = LEFT(SHA2(-i, 512), 119) WHERE id = {Pick("i", "c", size)};"),
        new("load", changes => changes, 1, null),
    ];

    /// <summary>The same rows on any server.</summary>
    public string Seed(int changes)
    {
        var size = Rows(changes) / Tables.Length;
        return "CREATE DATABASE app; CREATE TABLE app.finish (id INT PRIMARY KEY);" + string.Concat(Tables.Select(table =>
            $"CREATE TABLE {table} {Columns};"
            + (size == 0 ? "" : $"INSERT INTO {table} SELECT seq, {Values("seq", size)} FROM app.seq_1_to_{size};")));
    }

    public string Backlog(int changes) => Transaction is null ? "DO 0" : $"""
        BEGIN NOT ATOMIC FOR i IN 1..{changes / Changes / Tables.Length} DO
        {string.Concat(Tables.Select(table => Transaction(table, Rows(changes) / Tables.Length)))}
        END FOR; END
        """;

    private static string Pick(string counter, string salt, int size) => $"1 + CRC32(MD5(CONCAT('{salt}', {counter}))) % {size}";

    private static string Values(string counter, int size) =>
        $"{Pick(counter, "v", size)}, LEFT(SHA2({counter}, 512), 119), LEFT(SHA2({counter}, 256), 59)";
}
