using System.Text;

namespace BinlogBus.Schema.Tests.Tracking;

public sealed class ReadingTests
{
    private static readonly StatementContext MySql =
        new(ServerTraits.Parse("8.4.3")) { Database = "app", AssumedDatabaseCollation = "utf8mb4_bin" };

    [Theory]
    [InlineData("5.7.44-log", SqlFlavor.MySql, "5.7.44")]
    [InlineData("5.5.5-10.11.6-MariaDB-0+deb12u1", SqlFlavor.MariaDb, "10.11.6")]
    [InlineData("8.0.11-TiDB-v8.5.1", SqlFlavor.TiDb, "8.5.1")]
    public void A_version_tells_the_server(string version, SqlFlavor flavor, string number) =>
        Assert.Equal(new(flavor, Version.Parse(number)), ServerTraits.Parse(version));

    [Theory]
    [InlineData("latin1", "é€")]
    [InlineData("sjis", "表")] // Its second byte is a backslash's.
    [InlineData("utf8mb4", "名前")]
    public void A_statement_is_read_in_its_clients_character_set(string charset, string text)
    {
        var sql = Charsets.EncodingOf(charset)!.GetBytes($"CREATE TABLE t (`{text}` VARCHAR(5) DEFAULT '{text}')");
        var column = Assert.Single(Created(sql, charset).Columns);
        Assert.Equal((text, text), (column.Name, column.Default?.Text));
    }

    [Fact]
    public void Bytes_that_are_no_characters_reach_the_default()
    {
        var table = Created(
            Encoding.Latin1.GetBytes("CREATE TABLE t (b BINARY(3) DEFAULT '\u00FF\u00C3', s CHAR(1) DEFAULT _latin1'\u00E9')"),
                "utf8mb4");
        Assert.Equal([new(DefaultKind.Bytes, "FFC300"), new(DefaultKind.Literal, "é")],
            table.Columns.Select(column => column.Default));
    }

    [Fact]
    public void MariaDB_shows_a_binary_default_as_raw_bytes() => Assert.Equal(
        new(DefaultKind.Bytes, "E9"),
        Ddl.ParseCreateTable([.. "CREATE TABLE t (b varbinary(4) DEFAULT '"u8, 0xE9, .. "')"u8],
            ServerTraits.Parse("10.11.6-MariaDB")).Columns[0].Default);

    [Fact]
    public void The_definition_logged_for_a_query_is_UTF8_in_any_session() =>
        Assert.Equal("é",
            Created([.. "CREATE TABLE `t` (\n  `é` int NOT NULL DEFAULT '0'\n) START TRANSACTION"u8], "latin1").Columns[0].Name);

    [Fact]
    public void Shards_share_a_definition_only_if_nothing_but_their_name_and_next_id_differs()
    {
        static Table Shown(string name, string rest, int nextId = 1, string version = "9.7.0") => Ddl.ParseCreateTable(
            $"CREATE TABLE `{name}` (\n  `n` int{rest}\n) ENGINE=InnoDB AUTO_INCREMENT={nextId}", ServerTraits.Parse(version), name);

        Assert.Equal(Shown("a", ""), Shown("b", "", 77));
        Assert.NotEqual(Shown("a", " COMMENT ' AUTO_INCREMENT=1'"), Shown("a", " COMMENT ' AUTO_INCREMENT=2'"));
        Assert.NotEqual(Shown("a", "").Collation, Shown("a", "", version: "10.11.6-MariaDB").Collation);
        Assert.NotEqual(Shown("a", " DEFAULT nextval(s)", 1, "10.11.6-MariaDB"), Shown("b", " DEFAULT nextval(s)", 1, "10.11.6-MariaDB"));
        Assert.NotEqual(Shown("a", ", FOREIGN KEY k (n) REFERENCES p (n)"), Shown("b", ", FOREIGN KEY k (n) REFERENCES p (n)"));
        Assert.Equal(("a_chk_1", "b_chk_1"), (Shown("a", ", CHECK (n > 0)").Checks[0].Name, Shown("b", ", CHECK (n > 0)").Checks[0].Name));
    }

    [Fact]
    public void TiDBs_own_comments_are_read()
    {
        var table = Ddl.ParseCreateTable(
            """
            CREATE TABLE `t` (
              `id` bigint NOT NULL /*T![auto_rand] AUTO_RANDOM(5) */,
              `s` varchar(9) CHARACTER SET utf8 COLLATE utf8_general_ci DEFAULT NULL,
              `c` char(1) CHARACTER SET latin1 DEFAULT 'a',
              PRIMARY KEY (`id`) /*T![clustered_index] CLUSTERED */,
              UNIQUE KEY `k` (`s`) /*!80000 INVISIBLE */ /*T![global_index] GLOBAL */
            ) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin /*T![ttl] TTL=`at` + INTERVAL 1 DAY */ /*T! PRE_SPLIT_REGIONS=2 */
            PARTITION BY HASH (`id`) PARTITIONS 1
            """,
            ServerTraits.Parse("8.0.11-TiDB-v8.5.0"));
        string[] expected =
        [
            "id bigint not null", "s varchar(9) collate utf8mb3_general_ci", "c char(1) collate latin1_bin default Literal 'a'",
            "Primary key PRIMARY (id) clustered", "Unique key k (s) invisible", "partition by HASH (`id`)", "partition p0",
                "table utf8mb4_bin InnoDB",
        ];
        Assert.Equal(expected, TableText.Lines(table));
    }

    [Fact]
    public void Only_a_table_is_taken_for_one() =>
        Assert.Throws<DdlException>(() => Ddl.ParseCreateTable("CREATE VIEW v AS SELECT 1", MySql.Server));

    [Fact]
    public void Text_is_split_between_statements_only() =>
        Assert.Equal(["ALTER TABLE `a;` COMMENT ';'", "/* ; */ DROP TABLE b"],
            Ddl.Split("ALTER TABLE `a;` COMMENT ';';; /* ; */ DROP TABLE b; -- end", MySql));

    [Fact]
    public void Columns_of_an_expression_are_told_from_strings_and_sequences()
    {
        const string Expression = @"concat(`a`,'`b`''\\',`x``y`,`A`,nextval(`app`.`a`))";
        Assert.Equal(["a", "x`y"], Expressions.ColumnsOf(Expression));
        Assert.Equal(@"concat(`z`,'`b`''\\',`x``y`,`A`,nextval(`app`.`a`))",
            Expressions.RenameColumns(Expression, name => name == "a" ? "z" : null));
    }

    [Theory]
    [InlineData("concat(`uuid`,'rand()@')", true)]
    [InlineData("unix_timestamp(`at`)", true)]
    [InlineData("unix_timestamp()", false)]
    [InlineData("uuid_to_bin(uuid())", false)]
    [InlineData("now(3) + interval 1 day", false)]
    [InlineData("nextval(`app`.`s`)", false)]
    public void An_expression_is_deterministic_without_clock_or_chance(string expression, bool expected) =>
        Assert.Equal(expected, Expressions.IsDeterministic(expression));

    [Fact]
    public void A_layout_names_types_with_their_character_sets() => Assert.Equal(
        ["int unsigned", "varchar(20) character set latin1", "decimal(5,0)", "time(3)", "enum('it''s') character set utf8mb4"],
        Created([.. "CREATE TABLE t (a INT(5) UNSIGNED, b VARCHAR(20) ASCII, c DEC(5), d TIME(3), e ENUM('it''s'))"u8], "ascii")
            .ToLayout().ColumnTypes);

    private static Table Created(byte[] sql, string charset) =>
        Assert.IsType<StatementOutcome.Changed>(new Catalog(_ => true).Apply(sql, MySql with { ClientCharset = charset }))
            .Change.Tables[0].After.ToModel();
}
