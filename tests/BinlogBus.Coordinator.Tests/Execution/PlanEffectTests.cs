using BinlogBus.Coordinator.Execution;

namespace BinlogBus.Coordinator.Tests.Execution;

/// <summary>Plans run on real servers leave the table and the rows that the statement itself leaves.</summary>
public sealed class PlanEffectTests
{
    public static TheoryData<Pairing> Pairings => [.. Enum.GetValues<Pairing>()];

    [Theory]
    [MemberData(nameof(Pairings))]
    public async Task Columns_and_indexes_follow(Pairing pairing)
    {
        await using var table = await MirroredTable.OpenAsync(pairing);
        await table.CreateAsync(
            "(id INT PRIMARY KEY, a INT, b INT, c INT, e ENUM('x', 'y'), v VARCHAR(9) CHARSET latin1, KEY ac (a, c), KEY kb (b))",
            "(1, 10, 20, 30, 'y', 'é€'), (2, 11, NULL, 31, 'x', 'a ')");
        await FollowAsync(
            table,
            "ADD x INT DEFAULT 7 AFTER a, ADD y DECIMAL(5, 2) NOT NULL DEFAULT -1.5 AFTER x, ADD INDEX (x), DROP KEY kb, ADD UNIQUE kb (b)",
            "CHANGE a c INT, CHANGE c a INT",
            "CHANGE a c INT AFTER id, CHANGE c a INT AFTER b",
            "DROP x, CHANGE b x INT, ADD b INT DEFAULT 3, ADD bits BIT(9) DEFAULT b'101' FIRST",
            "DROP c, MODIFY a VARCHAR(20), MODIFY id BIGINT FIRST, MODIFY e ENUM('new', 'y', 'x') DEFAULT 'new', COMMENT 'it''s \\\\'",
            "ADD at DATETIME(3) NOT NULL DEFAULT NOW(3) ON UPDATE NOW(3), ADD fixed TIMESTAMP NULL DEFAULT '2020-01-01 00:00:00'",
            "ADD sum INT DEFAULT (1 + 2), ADD t TEXT DEFAULT ('a'), ADD zero DATE NOT NULL DEFAULT '0000-00-00', ALTER y DROP DEFAULT",
            "ADD g BIGINT AS (id + later) STORED AFTER id, ADD later INT DEFAULT 1, ADD KEY kg (g), ADD CONSTRAINT fits CHECK (x < 99)",
            "DROP CONSTRAINT fits, RENAME INDEX ac TO kb, RENAME INDEX kb TO ac, ADD UNIQUE (v)",
            "CHANGE later late INT DEFAULT 2, MODIFY g BIGINT AS (id + late) STORED",
            "CONVERT TO CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci");
    }

    [Theory]
    [InlineData(Pairing.MySqlToTiDb, true)]
    [InlineData(Pairing.MySqlToMySql, false)]
    public async Task A_shard_whose_rows_missed_a_default_is_copied_when_it_adds_the_column(Pairing pairing, bool copied)
    {
        await using var table = await MirroredTable.OpenAsync(pairing);
        await table.CreateAsync("(id INT PRIMARY KEY, x TEXT DEFAULT ('a'))", "(1, 'b')");
        var catchUp = new TargetChange.AlterTable(table.Tracked, table.Tracked, ["id", "x"], ["PRIMARY"]) { CaughtUp = ["x"] };
        Assert.False((await table.PlanAsync(catchUp)).NeedsCopy);

        await table.Target.ExecuteAsync("INSERT INTO t (id) VALUES (2)");

        Assert.Equal(copied, (await table.PlanAsync(catchUp)).NeedsCopy);
    }

    [Fact]
    public async Task A_binary_default_on_MariaDB_outlasts_a_rename()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        await table.CreateAsync("(id INT PRIMARY KEY, b VARBINARY(4) DEFAULT x'ff80e9')", "(1, x'00')");

        await table.AlterAsync("RENAME COLUMN b TO c");

        Assert.Equal("FF80E9", (await table.Target.QueryAsync($"SELECT HEX(DEFAULT(c)) FROM {table.Name.Quoted}"))[0][0]);
    }

    [Theory]
    [MemberData(nameof(Pairings))]
    public async Task Partitions_follow(Pairing pairing)
    {
        await using var table = await MirroredTable.OpenAsync(pairing);
        await table.CreateAsync(
            "(id INT NOT NULL) PARTITION BY RANGE (id) (PARTITION a VALUES LESS THAN (10), PARTITION b VALUES LESS THAN (ABS(-20)))",
            "(1), (11), (12), (15), (16), (17), (18), (19)");
        await FollowAsync(
            table,
            "ADD PARTITION (PARTITION c VALUES LESS THAN MAXVALUE)",
            "REORGANIZE PARTITION b INTO (PARTITION b1 VALUES LESS THAN (12), PARTITION b VALUES LESS THAN (20))",
            "DROP PARTITION a",
            "TRUNCATE PARTITION b1",
            "ADD n INT DEFAULT 1 PARTITION BY HASH (id) PARTITIONS 4",
            "COALESCE PARTITION 1",
            "TRUNCATE PARTITION p0",
            "PARTITION BY LIST (id) (PARTITION odd VALUES IN (17, 19), PARTITION even VALUES IN (16))",
            "DROP PARTITION even",
            "REMOVE PARTITIONING");
    }

    [Theory]
    [InlineData(Pairing.MariaDbToMariaDb)]
    [InlineData(Pairing.MySqlToMySql)]
    [InlineData(Pairing.MySqlToTiDb)]
    public async Task Foreign_keys_follow(Pairing pairing)
    {
        await using var table = await MirroredTable.OpenAsync(pairing);
        await table.CreateAsync("(id INT PRIMARY KEY, p INT, q INT, FOREIGN KEY (p) REFERENCES parent (id))", "(1, 2, 3)");
        await FollowAsync(
            table,
            "ADD CONSTRAINT named FOREIGN KEY (q) REFERENCES parent (id) ON DELETE CASCADE",
            "ADD KEY wider (p, q)",
            "CHANGE q r INT",
            "DROP FOREIGN KEY t_ibfk_1, DROP FOREIGN KEY named");
    }

    [Theory]
    [InlineData(Pairing.MariaDbToMariaDb)]
    [InlineData(Pairing.MariaDbToMySql)]
    [InlineData(Pairing.MariaDbToTiDb)]
    public async Task MariaDb_types_hold_their_values(Pairing pairing)
    {
        await using var table = await MirroredTable.OpenAsync(pairing);
        await table.CreateAsync(
            "(u UUID, ip INET6, z TEXT COMPRESSED, j JSON, h INT INVISIBLE CHECK (h > 0), s VARCHAR(5) COLLATE utf8mb4_uca1400_ai_ci)",
            "('123e4567-e89b-12d3-a456-426655440000', '2001:db8::', 'z', '{\"a\":  1}', 1, 's')");
        await FollowAsync(
            table, "ADD n UUID NOT NULL, ADD m INET4 NOT NULL, ADD t BLOB DEFAULT 'a', CHANGE j k JSON", "MODIFY h BIGINT");
    }

    [Fact]
    public async Task A_mapped_key_takes_every_row_of_the_source()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToTiDb);
        await table.CreateAsync(
            "(k VARCHAR(9) CHARSET latin1 PRIMARY KEY, pad VARCHAR(9) COLLATE utf8mb4_general_nopad_ci UNIQUE, "
                + "v VARCHAR(9) CHARSET latin1)",
            "('a', 'a', 'o'), ('ä', 'a ', 'ö')");
        await FollowAsync(table, "ADD UNIQUE (v)");
    }

    [Theory]
    [InlineData("")]
    [InlineData("PARTITION BY RANGE (id) (PARTITION a VALUES LESS THAN (15), PARTITION b VALUES LESS THAN MAXVALUE)")]
    public async Task A_target_that_is_partitioned_otherwise_loses_the_same_rows(string partitioning)
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        await table.CreateAsync(
            "(id INT) PARTITION BY RANGE (id) "
                + "(PARTITION a VALUES LESS THAN (10), PARTITION b VALUES LESS THAN (20), PARTITION c VALUES LESS THAN (30))",
            "(NULL), (9), (10), (19), (20)",
            handMade: $"(own INT DEFAULT 1, id BIGINT) {partitioning}");
        await table.AlterAsync("TRUNCATE PARTITION b");
        await table.AssertSameRowsAsync();
        await table.AlterAsync("DROP PARTITION a");
        await table.AssertSameRowsAsync();
    }

    [Fact]
    public async Task A_value_is_cut_only_as_the_source_cut_it()
    {
        await using var alike = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        await using var strict = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        await alike.CreateAsync("(v VARCHAR(9), n INT)", "('too long', NULL)");
        await alike.LeaveStrictModeAsync();
        await FollowAsync(alike, "MODIFY v VARCHAR(3), MODIFY n INT NOT NULL");

        await strict.CreateAsync("(v VARCHAR(9))");
        await strict.Target.ExecuteAsync("INSERT INTO t VALUES ('too long')");
        var refusal = await strict.RunAsync(
            await strict.PlanAsync((await strict.TrackAsync("ALTER TABLE t MODIFY v VARCHAR(3)"))!));
        Assert.Contains("no value is cut", refusal!.Remedy, StringComparison.Ordinal);
        Assert.Equal("too long", (await strict.Target.QueryAsync("SELECT v FROM t"))[0][0]);
    }

    [Theory]
    [InlineData(Pairing.MariaDbToMariaDb, "ADD x CHAR(36) DEFAULT (UUID())", true)]
    [InlineData(Pairing.MariaDbToMariaDb, "MODIFY at DATETIME", false)]
    [InlineData(Pairing.MariaDbToMySql, "MODIFY at DATETIME", true)]
    [InlineData(Pairing.MariaDbToMySql, "MODIFY empty_at DATETIME", false)]
    public async Task Values_that_cannot_be_repeated_call_for_a_copy(Pairing pairing, string clauses, bool needsCopy)
    {
        await using var table = await MirroredTable.OpenAsync(pairing);
        await table.CreateAsync("(at DATETIME(1), empty_at DATETIME(1))", "('2020-01-01 00:00:00.9', NULL)");
        var change = (await table.TrackAsync($"ALTER TABLE t {clauses}"))!;
        var alone = await table.Executor.PlanAsync(
            table.Name, change with { Lockstep = false }, TestContext.Current.CancellationToken);

        Assert.Equal(needsCopy, alone.Refusal is not null);
        Assert.Equal(needsCopy, (await table.ApplyAsync(change)).NeedsCopy);
        if (!needsCopy) await table.AssertSameRowsAsync();
    }

    [Fact]
    public async Task A_function_that_the_target_lacks_is_refused_with_a_remedy()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMySql);
        await table.CreateAsync("(j TEXT)");
        var refusal = await table.RunAsync(
            await table.PlanAsync((await table.TrackAsync("ALTER TABLE t ADD g TEXT AS (JSON_COMPACT(j))"))!));

        Assert.Contains("json_compact", refusal!.Statement, StringComparison.Ordinal);
        Assert.Contains("lacks a function", refusal.Remedy, StringComparison.Ordinal);
        Assert.Equal(PlanProgress.Start, refusal.Progress);
    }

    private static async Task FollowAsync(MirroredTable table, params string[] changes)
    {
        foreach (var clauses in changes)
        {
            TestContext.Current.TestOutputHelper!.WriteLine(clauses);
            Assert.False((await table.AlterAsync(clauses)).NeedsCopy);
            await table.AssertSameRowsAsync();
            await table.AssertSameTableAsync();
        }
    }
}
