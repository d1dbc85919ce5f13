using System.Text.Json;
using BinlogBus.Coordinator.Checks;
using BinlogBus.MySql;
using BinlogBus.Tasks;
using BinlogBus.Testing;

namespace BinlogBus.Coordinator.Tests.Checks;

public class PrecheckTests
{
    private static readonly SecretKey Key = new(new byte[32]);

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task A_sound_task_passes_without_a_warning_and_lists_its_merges(TestFlavor flavor)
    {
        var source = await SourceAsync(flavor, "sound", """
            CREATE TABLE t_1 (id INT AUTO_INCREMENT PRIMARY KEY); CREATE TABLE t_2 LIKE t_1; CREATE TABLE t_3 LIKE t_1;
            CREATE TABLE `o'd``d` (a INT NOT NULL UNIQUE); INSERT INTO t_1 VALUES (1), (5); INSERT INTO t_2 VALUES (6)
            """);

        var report = await CheckAsync("sound", source.Endpoint);

        Assert.Empty(report.Errors.Concat(report.Warnings));
        Assert.Equal(
            ["sound.o'd`d < s1/sound.o'd`d", "sound.t < s1/sound.t_1 s1/sound.t_2 s1/sound.t_3"],
            report.Tables.Select(table => $"{table.Target} < {string.Join(' ', table.Shards)}"));
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task Doubtful_tables_and_rules_are_warnings(TestFlavor flavor)
    {
        var source = await SourceAsync(flavor, "doubt", """
            CREATE TABLE t_1 (id INT PRIMARY KEY, v INT); CREATE TABLE t_2 LIKE t_1; CREATE TABLE t_3 (id INT PRIMARY KEY, v BIGINT);
            INSERT INTO t_1 VALUES (1, 0), (5, 0); INSERT INTO t_2 VALUES (5, 0), (9, 0);
            CREATE TABLE heap (a INT UNIQUE) ENGINE = MyISAM; CREATE VIEW v AS SELECT 1; CREATE TABLE _heap_old (a INT);
            CREATE DATABASE outside; CREATE TABLE outside.p (id INT PRIMARY KEY);
            CREATE TABLE child (id INT PRIMARY KEY, CONSTRAINT fk FOREIGN KEY (id) REFERENCES outside.p (id) ON DELETE CASCADE)
            """);
        await (await TargetAsync()).ExecuteAsync(
            "CREATE DATABASE IF NOT EXISTS doubt; CREATE TABLE IF NOT EXISTS doubt.heap (b INT); "
            + "CREATE TABLE IF NOT EXISTS doubt.child (id INT)");

        const string Rules = "filter-rules: [typo], expression-filters: [e], column-mapping-rules: [m]";
        var report = await CheckAsync("doubt", source.Endpoint, instance: Rules, rest: """
            filters: {typo: {schema-pattern: dubt, events: [delete], action: Ignore}}
            expression-filter: {e: {schema: doubt, table: child, insert-value-expr: nope = 1}}
            column-mappings:
              m: {schema-pattern: doubt, table-pattern: child, expression: partition id, target-column: id, arguments: [1, "", ""]}
            """);

        // MySQL 9 logs what a cascade changes.
        if (flavor == TestFlavor.MySql) Assert.Empty(report.Errors);
        else AssertFindings(report.Errors, (CheckItems.ForeignKeys, "fk of doubt.child from outside.p"));
        AssertFindings(
            report.Warnings,
            (CheckItems.ShardSchema, "s1/doubt.t_3 has column v bigint in place of column v int"),
            (CheckItems.ShardKeys, "s1/doubt.t_1 has 1 to 5, and s1/doubt.t_2 has 5 to 9"),
            (CheckItems.PrimaryKey, ": doubt.heap."),
            (CheckItems.TableSchema, "doubt.heap (MyISAM)"),
            (CheckItems.TableSchema, "not replicated: doubt.v."),
            (CheckItems.TableSchema, "doubt.heap exists on the target without the source's a"),
            (CheckItems.OnlineDdl, "doubt._heap_old"),
            (CheckItems.Rules, "'typo' under 'filters' matches no table"),
            (CheckItems.Rules, "no column 'nope'"),
            (CheckItems.Rules, "too large for column id"));
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task The_remedies_for_missing_privileges_work(TestFlavor flavor)
    {
        var source = await SourceAsync(flavor, "priv", """
            CREATE TABLE t_1 (id INT PRIMARY KEY); CREATE TABLE t_2 LIKE t_1; CREATE TABLE t_3 LIKE t_1;
            CREATE USER weak@'127.0.0.1' IDENTIFIED BY 'pw'; GRANT INSERT ON priv.* TO weak@'127.0.0.1';
            GRANT SELECT ON priv.t_2 TO weak@'127.0.0.1'
            """);
        var target = await TargetAsync();
        await target.ExecuteAsync($"CREATE USER weak{flavor}@'127.0.0.1' IDENTIFIED BY 'pw'");
        Task<CheckReport> Check() => CheckAsync(
            "priv", source.Endpoint with { User = "weak", Password = "pw" },
            target.Endpoint with { User = $"weak{flavor}", Password = "pw" });

        var report = await Check();

        AssertFindings(
            report.Errors,
            (CheckItems.DumpPrivilege, "priv.t_1, priv.t_3"),
            (CheckItems.ReplicationPrivilege, "REPLICATION SLAVE and REPLICATION CLIENT"),
            (CheckItems.TargetPrivilege, "keep progress"),
            (CheckItems.TargetPrivilege, "write rows"));
        var findings = report.Errors.Concat(report.Warnings);
        foreach (var finding in findings.Where(finding => finding.Remedy.StartsWith("Run GRANT", StringComparison.Ordinal)))
            await (finding.Source == "" ? target : source).ExecuteAsync(finding.Remedy[4..(finding.Remedy.LastIndexOf('\'') + 1)]);

        report = await Check();
        Assert.Empty(report.Errors.Concat(report.Warnings));
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb, "SET DEFAULT ROLE copier FOR")]
    [InlineData(TestFlavor.MySql, "SET DEFAULT ROLE copier TO")]
    public async Task Privileges_of_a_role_count(TestFlavor flavor, string setDefault)
    {
        var source = await SourceAsync(flavor, "roles", $"""
            CREATE TABLE t_1 (id INT PRIMARY KEY); CREATE ROLE copier; GRANT {TestServer.SourceGrants} ON *.* TO copier;
            CREATE USER actor@'127.0.0.1' IDENTIFIED BY 'pw'; GRANT copier TO actor@'127.0.0.1'; {setDefault} actor@'127.0.0.1'
            """);

        var report = await CheckAsync("roles", source.Endpoint with { User = "actor", Password = "pw" });

        Assert.Empty(report.Errors.Concat(report.Warnings));
    }

    [Fact]
    public async Task Bad_binlog_settings_are_all_listed_and_can_be_ignored()
    {
        await using var source = await TestServer.StartAsync(
            TestFlavor.MariaDb, TestRole.Source, "--binlog-format=MIXED", "--binlog-row-image=MINIMAL",
            "--binlog-ignore-db=logs");
        await source.ExecuteAsync("CREATE DATABASE logs; CREATE TABLE logs.t_1 (id INT PRIMARY KEY)");

        var report = await CheckAsync("logs", source.Endpoint, mode: "incremental", instance: "meta: {binlog-name: gone.000001}");
        var ignoring = await CheckAsync("logs", source.Endpoint, rest: "ignore-checking-items: [binlog_format, binlog_db]");

        AssertFindings(report.Errors, (CheckItems.BinlogFormat, "MIXED"), (CheckItems.BinlogDb, "keeps logs out"));
        AssertFindings(report.Warnings, (CheckItems.BinlogRowImage, "MINIMAL"), (CheckItems.MetaPosition, "gone.000001:4"));
        Assert.True(ignoring.Passed);
    }

    [Fact]
    public async Task Only_a_full_task_can_do_without_a_binlog()
    {
        var server = await TargetAsync();

        Assert.Contains((await CheckAsync("none", server.Endpoint)).Errors, error => error.Message == "log_bin is OFF.");
        Assert.True((await CheckAsync("none", server.Endpoint, mode: "full")).Passed);
    }

    [Fact]
    public async Task Every_server_that_turns_us_away_is_listed_without_its_password()
    {
        var wrong = (await TargetAsync()).Endpoint with { Password = "hunter2" };

        var report = await CheckAsync("none", wrong, wrong, instance: "}, {source-id: s2");

        AssertFindings(
            report.Errors,
            (CheckFinding.Connection, "Cannot connect to the source"),
            (CheckFinding.Connection, "Cannot connect to the target"),
            (CheckFinding.Connection, "no such source, only s1"));
        Assert.DoesNotContain("hunter2", string.Concat(report.Errors));
        Assert.True((await CheckAsync("none", wrong, wrong, rest: "ignore-checking-items: [all]")).Passed);
    }

    [Fact]
    public async Task What_the_target_lacks_is_told()
    {
        var source = await SourceAsync(TestFlavor.MySql, "lacks", "CREATE TABLE t_1 (id INT PRIMARY KEY, KEY twice ((id * 2)))");

        var report = await CheckAsync("lacks", source.Endpoint, session: "no_such_variable: 1, wait_timeout: 99");

        AssertFindings(report.Warnings, (CheckItems.TableSchema, "twice"), (CheckItems.Version, "no_such_variable"));
    }

    [Fact]
    public async Task Settings_that_endanger_a_task_are_told()
    {
        await using var server = await TestServer.StartAsync(
            TestFlavor.MariaDb, TestRole.Source, "--binlog-expire-logs-seconds=60", "--binlog-do-db=other", "--log-slave-updates=0",
            "--read-only", "--max-connections=12", "--lower-case-table-names=1");
        await server.ExecuteAsync("CREATE DATABASE own; CREATE TABLE own.t_1 (id INT PRIMARY KEY)");
        const string Yaml = """
            task-mode: incremental
            shard-mode: pessimistic
            mysql-instances: [{source-id: a}, {source-id: b, block-allow-list: none}, {source-id: c, block-allow-list: none}]
            block-allow-list: {none: {do-dbs: [absent]}}
            """;

        var report = await CheckFilesAsync(
            Yaml, server.RootEndpoint, Source("a", server.Endpoint, $"server-id: {server.ServerId}"), Source("b", server.Endpoint),
            Source("c", server.Endpoint));

        AssertFindings(report.Errors, (CheckItems.BinlogDb, "binlog_do_db keeps own out"));
        AssertFindings(
            [.. report.Warnings.Where(warning => warning.Source is "" or "a")],
            (CheckItems.ServerId, "is the server's own"),
            (CheckItems.BinlogEnable, "kept for only 60 seconds"),
            (CheckItems.BinlogEnable, "looks like a replica"),
            (CheckItems.MetaPosition, "has no 'meta'"),
            (CheckItems.TargetPrivilege, "read_only = ON"),
            (CheckItems.Connections, "more than 12 connections"),
            (CheckItems.ServerId, "would read back what it writes for: a/own.t_1"));
        Assert.Contains(report.Warnings, warning => $"{warning}".StartsWith("b: The task wants none of", StringComparison.Ordinal));

        var cased = await SourceAsync(TestFlavor.MariaDb, "cased", "CREATE TABLE u (id INT PRIMARY KEY); CREATE TABLE U LIKE u");
        report = await CheckFilesAsync(
            "task-mode: full\nmysql-instances: [{source-id: a, block-allow-list: l}]\nblock-allow-list: {l: {do-dbs: [cased]}}",
            server.RootEndpoint, Source("a", cased.Endpoint));
        Assert.Contains(report.Warnings, warning => warning.Message.Contains("cased.U, cased.u are one table", StringComparison.Ordinal));
    }

    [Fact]
    public async Task Slips_in_the_files_are_told()
    {
        var source = await SourceAsync(TestFlavor.MariaDb, "slips", """
            CREATE TABLE t_1 (id INT PRIMARY KEY, mood ENUM('ok', '?')); CREATE TABLE both_1 (id INT PRIMARY KEY)
            """);
        var target = await TargetAsync();
        await target.ExecuteAsync("CREATE DATABASE slips; CREATE TABLE slips.t (id INT PRIMARY KEY, mood TEXT)");
        const string Yaml = """
            task-mode: all
            mysql-instances: [&a {source-id: a, block-allow-list: l, route-rules: [t, one, two]}, {<<: *a, source-id: b}]
            block-allow-list: {l: {do-dbs: [slips]}}
            routes:
              t:
                {schema-pattern: slips, table-pattern: t_*, target-schema: slips, target-table: t,
                 extract-source: {source-regexp: (.*), target-column: origin}}
              one: {schema-pattern: slips, table-pattern: both_*, target-schema: x}
              two: {schema-pattern: slips, table-pattern: both_1, target-schema: y}
            """;

        var report = await CheckFilesAsync(
            Yaml, target.Endpoint, Source("a", source.Endpoint), Source("b", source.Endpoint), Source("forgotten", source.Endpoint));

        Assert.Empty(report.Errors);
        AssertFindings(
            [.. report.Warnings.Where(warning => warning.Source != "b")],
            (CheckItems.Rules, "does not name this source"),
            (CheckItems.Rules, "slips.both_1 matches the routes 'one' and 'two'"),
            (CheckItems.Rules, "extract values into origin"),
            (CheckItems.ShardSchema, "no 'shard-mode'"),
            (CheckItems.ServerId, "a, b are one server, so slips.t_1 would arrive twice"));
    }

    [Fact]
    public async Task MySql_needs_a_server_id_and_for_enable_gtid_its_gtid_mode()
    {
        await using var source = await TestServer.StartAsync(TestFlavor.MySql, TestRole.Source, "--gtid-mode=OFF", "--server-id=0");

        var report = await CheckFilesAsync(
            "task-mode: all\nmysql-instances: [{source-id: a}]", (await TargetAsync()).Endpoint,
            Source("a", source.Endpoint, "enable-gtid: true"));

        AssertFindings(report.Errors, (CheckItems.ServerId, "server_id is 0"), (CheckItems.BinlogEnable, "gtid_mode is OFF"));
    }

    [Fact]
    public void Findings_of_one_kind_are_cut_short()
    {
        var log = new CheckLog(new TaskSettings("t", TaskMode.All, new("host", 1, "user", "")));

        log.WarnEach(Enumerable.Range(0, 25).Select(number => $"Fault {number}."), CheckItems.Rules, "", "");

        Assert.True(log.Report([]).Warnings is { Count: 21 } and [.., { Message: "There are 5 more like the last." }]);
    }

    private static void AssertFindings(
        IReadOnlyList<CheckFinding> found, params (string Item, string Text)[] expected) => Assert.True(
        found.Count == expected.Length && expected.All(one =>
            found.Any(
                finding => finding.Item == one.Item && finding.Message.Contains(one.Text, StringComparison.OrdinalIgnoreCase))),
        string.Join('\n', found));

    private static Task<TestServer> TargetAsync() => TestServers.SharedAsync(TestFlavor.MariaDb, TestRole.Target);

    private static async Task<TestServer> SourceAsync(TestFlavor flavor, string database, string sql)
    {
        var source = await TestServers.SharedAsync(flavor, TestRole.Source);
        await source.ExecuteAsync($"CREATE DATABASE {database} COLLATE utf8mb4_bin; USE {database}; {sql}");
        return source;
    }

    private static async Task<CheckReport> CheckAsync(
        string database, ServerEndpoint source, ServerEndpoint? target = null, string mode = "all", string instance = "",
        string rest = "", string session = "")
    {
        var task = TaskFile.Parse(
            $$$"""
            name: checked
            task-mode: {{{mode}}}
            shard-mode: pessimistic
            target-database: { {{{Address(target ?? (await TargetAsync()).Endpoint)}}}, session: { {{{session}}} } }
            mysql-instances: [{source-id: s1, block-allow-list: l, route-rules: [r], {{{instance}}} }]
            block-allow-list: {l: {do-dbs: [{{{database}}}]}}
            routes: {r: {schema-pattern: "*", table-pattern: t_*, target-schema: {{{database}}}, target-table: t}}
            {{{rest}}}
            """,
            Key);
        return await Precheck.RunAsync(task, [Source("s1", source)], TestContext.Current.CancellationToken);
    }

    private static Task<CheckReport> CheckFilesAsync(string task, ServerEndpoint target, params SourceSettings[] sources) =>
        Precheck.RunAsync(
            TaskFile.Parse($"name: checked\ntarget-database: {{{Address(target)}}}\n{task}", Key), sources,
            TestContext.Current.CancellationToken);

    private static SourceSettings Source(string id, ServerEndpoint server, string rest = "") =>
        SourceFile.Parse($"source-id: {id}\nfrom: {{{Address(server)}}}\n{rest}", Key);

    private static string Address(ServerEndpoint server) =>
        $"host: {server.Host}, port: {server.Port}, user: {server.User}, password: {JsonSerializer.Serialize(server.Password)}";
}
