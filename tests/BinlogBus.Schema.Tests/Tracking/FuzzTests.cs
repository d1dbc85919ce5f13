using System.Text;
using BinlogBus.Contracts.V1;
using BinlogBus.Testing;

namespace BinlogBus.Schema.Tests.Tracking;

public sealed class FuzzTests
{
    private static readonly TableName Bystander = new("app_far", "bystander");

    private static readonly StatementContext MySql =
        new(ServerTraits.Parse("9.1.0")) { Database = "app", AssumedDatabaseCollation = "utf8mb4_bin" };

    public static TheoryData<string, string, string, string> Excesses => new()
    {
        { "CREATE TABLE t (a INT AS (", "(", "", "nests deeper" },
        { "CREATE TABLE t (a INT AS (", "NOT ", "1))", "nests deeper" },
        { "CREATE TABLE t (a INT AS (", "f(", "", "nests deeper" },
        { "CREATE TABLE t (a INT AS (", "a + ", "1))", "nests deeper" },
        { "CREATE TABLE t (a INT DEFAULT ", "CASE ", "", "nests deeper" },
        { "CREATE TABLE t (a ENUM(", "'',", "''))", "more than 65535 items" },
        { "ALTER TABLE t ", "DROP a,", "FORCE", "more than 4096 clauses" },
        { "CREATE TABLE t (a INT) COMMENT '", new string('x', 64), "'", "limit of 4 MiB" },
    };

    [Theory]
    [MemberData(nameof(Excesses))]
    public void Excess_is_refused_by_name(string head, string repeated, string tail, string expected)
    {
        var catalog = new Catalog(_ => true);
        if (head.StartsWith("ALTER", StringComparison.Ordinal)) catalog.Apply("CREATE TABLE t (a INT)", MySql);
        var fault = Assert.IsType<StatementOutcome.Fault>(catalog.Apply(head + string.Concat(Enumerable.Repeat(repeated, 70_000))
            + tail, MySql));
        Assert.Contains(expected, fault.Message, StringComparison.Ordinal);
        Assert.Equal([new("app", "t")], fault.Tables);
    }

    [Fact]
    public void Mutated_statements_give_an_outcome_and_spoil_only_the_tables_that_they_name()
    {
        var (random, corpus) = (new Random(1), Corpus());
        var words = corpus.SelectMany(sql => sql.Split(' '))
            .Concat(["/*!", "*/", "'", "`", "\\", "0x", "1e999", "99999999999999999999", "--", "@", "."]).Distinct().ToArray();
        var start = new Catalog(_ => true);
        start.Apply(
            "CREATE TABLE t (id INT PRIMARY KEY, a INT, b TEXT, c INT, s CHAR(3), n INT, KEY k1 (a)) PARTITION BY HASH (id)", MySql);
        start.Set(Bystander, start.Find(new("app", "t")));
        var snapshot = start.ToSnapshot();
        var seen = new HashSet<Type>();
        for (var round = 0; round < 20_000; round++)
        {
            var sql = Mutate(corpus[random.Next(corpus.Count)], words, random);
            var context = MySql with
            {
                Server = round % 2 == 0 ? MySql.Server : ServerTraits.Parse("11.4.2-MariaDB"),
                SqlMode = round % 5 == 0 ? (ulong)random.NextInt64() : 0,
                ClientCharset = round % 7 == 0 ? random.GetItems(["gbk", "latin1", "binary", "dec8"], 1)[0] : "utf8mb4",
            };
            try
            {
                seen.Add(Check(sql, context, snapshot).GetType());
            }
            catch (Exception error)
            {
                Assert.Fail($"{Encoding.UTF8.GetString(sql)}\n{error}");
            }
        }

        Assert.Equal(5, seen.Count);
    }

    [Fact]
    public void A_statement_costs_the_same_in_a_large_catalog()
    {
        Assert.InRange(Allocated(tables: 10_000), 1, 2 * Allocated(tables: 10));

        static long Allocated(int tables)
        {
            var catalog = new Catalog(_ => true);
            var table = Ddl.ParseCreateTable("CREATE TABLE t (id INT, FOREIGN KEY (id) REFERENCES p (id))", MySql.Server);
            for (var i = 0; i < tables; i++) catalog.Set(new("app", $"t{i}"), table);
            catalog.Apply("ALTER TABLE t2 ADD a INT, RENAME v", MySql);
            var before = GC.GetAllocatedBytesForCurrentThread();
            Assert.IsType<StatementOutcome.Changed>(catalog.Apply("ALTER TABLE t1 ADD a INT, RENAME u", MySql));
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }
    }

    private static StatementOutcome Check(byte[] sql, StatementContext context, CatalogSnapshot snapshot)
    {
        var catalog = new Catalog(_ => true, snapshot);
        var before = GC.GetAllocatedBytesForCurrentThread();
        var outcome = catalog.Apply(sql, context);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 16 << 20);
        Assert.NotNull(catalog.Find(Bystander));
        if (outcome is StatementOutcome.Nothing or StatementOutcome.Notice) Assert.Equal(snapshot, catalog.ToSnapshot());
        if (outcome is StatementOutcome.Fault fault)
        {
            Assert.All(snapshot.Tables.Select(table => table.Name.ToModel()), name =>
                Assert.Equal(fault.Tables.Contains(name), catalog.Find(name) is null));
        }

        if (outcome is StatementOutcome.Changed { Change: var change })
        {
            Assert.Equal(change, SchemaChange.Parser.ParseFrom(Google.Protobuf.MessageExtensions.ToByteArray(change)));
            Assert.All(change.Tables, table => Assert.Equal(table.After?.Columns.Count ?? 0, table.ColumnOrigins.Count));
        }

        return outcome;
    }

    private static List<string> Corpus()
    {
        var folder = Path.Combine(AppContext.BaseDirectory, "Tracking");
        var ddl = new RandomDdl(1, TestFlavor.MariaDb) { Parent = "p" };
        return
        [
            .. Directory.GetFiles(Path.Combine(folder, "Transcripts")).Order(StringComparer.Ordinal).SelectMany(File.ReadLines)
                .Where(line => line is ['>' or '?', ..]).Select(line => line[2..]),
            .. File.ReadAllText(Path.Combine(folder, "Spellings.sql")).Split("\n\n")
                .Select(sql => sql.Split(": ")[^1].Replace("CREATE TABLE t ", "CREATE TABLE u ", StringComparison.Ordinal)),
            .. Enumerable.Range(0, 100).Select(_ => ddl.CreateTable("u")),
            .. Enumerable.Range(0, 100)
                .Select(_ => ddl.AlterTable("t", "  `id` int\n  `a` int\n  `b` text\n  KEY `k1` PARTITIONS 1")),
        ];
    }

    private static byte[] Mutate(string sql, string[] words, Random random)
    {
        var parts = sql.Split(' ').ToList();
        for (var edits = random.Next(3); edits > 0; edits--)
        {
            var place = random.Next(parts.Count);
            if (random.Next(2) == 0) parts.Insert(place, "");
            parts[place] = random.Next(4) == 0 ? "" : words[random.Next(words.Length)];
        }

        var bytes = Encoding.UTF8.GetBytes(string.Join(' ', parts));
        if (bytes.Length > 0 && random.Next(3) == 0) bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
        return random.Next(10) == 0 ? bytes[..random.Next(bytes.Length + 1)] : bytes;
    }
}
