namespace BinlogBus.Tasks.Tests;

public class TaskFileTests
{
    [Fact]
    public void Defaults_overwrite_nothing_and_leave_tuning_to_the_sink()
    {
        var task = TaskFile.Parse(Sample.Task(), Sample.Key);

        Assert.Equal(("binlogbus_meta", ShardMode.None, 4000), (task.MetaSchema, task.ShardMode, task.Target.Port));
        Assert.True(task.Instances[0].Rules.OnlineDdl.Enabled);
        Assert.Equal((4, 16), (task.Instances[0].WorkersOn(targetIsTiDb: false), task.Instances[0].WorkersOn(targetIsTiDb: true)));
        Assert.True(
            task.Instances is [{ WorkerCount: null, Batch: null, SafeMode: false, OnDuplicate: OnDuplicate.Error, Start: null }]);
    }

    [Fact]
    public void An_instance_takes_named_blocks_and_its_own_thread_counts_win()
    {
        var task = TaskFile.Parse(
            Sample.Task(
                """
                is-sharding: yes
                syncers: {fast: {worker-count: 16, batch: 200, safe-mode: true}}
                loaders: {slow: {pool-size: 2, on-duplicate-logical: Replace}}
                validators: {v: {mode: fast, validate-interval: 1m30s}}
                """,
                "syncer-config-name: fast, syncer-thread: 3, loader-config-name: slow, mydumper: {threads: 7}, "
                + "validator-config-name: v"),
            Sample.Key);

        var instance = task.Instances[0];
        Assert.Equal(ShardMode.Pessimistic, task.ShardMode);
        Assert.True(
            instance is { WorkerCount: 3, Batch: 200, SafeMode: true, LoadThreads: 2, CopyThreads: 7, OnDuplicate: OnDuplicate.Replace });
        Assert.Equal(new ValidatorSettings(ValidatorMode.Fast, TimeSpan.FromSeconds(90)), instance.Validator);
    }

    [Fact]
    public void Only_an_incremental_task_starts_at_its_meta()
    {
        var yaml = Sample.Task(instance: "meta: {binlog-name: bin.000007, binlog-pos: 154}");

        var all = TaskFile.Read(yaml, Sample.Key);
        var incremental = TaskFile.Parse(yaml.Replace("mode: all", "mode: incremental", StringComparison.Ordinal), Sample.Key);

        Assert.Null(all.Settings.Instances[0].Start);
        Assert.Contains("'meta' is ignored", Assert.Single(all.Warnings).Message);
        Assert.True(incremental.Instances[0].Start is { FileName: "bin.000007", Offset: 154 });
    }

    [Fact]
    public void All_faults_are_listed_at_once_with_their_lines()
    {
        var faults = Sample.Faults(Sample.Task(
            """
            shard-mod: optimistic
            case-sensitive: maybe
            routes:
              orders: {schema-pattern: a, target-shema: b}
            """,
            "route-rules: [order]"));

        Assert.Equal(
            [
                "line 4: There is no 'order' under 'routes'. The nearest name is 'orders'.",
                "line 5: Unknown key 'shard-mod'. The nearest key here is 'shard-mode'.",
                "line 6: 'case-sensitive' is 'maybe', and must be true or false.",
                "line 8: 'target-schema' is missing. Set it to the database that the tables go to.",
                "line 8: Unknown key 'target-shema'. The nearest key here is 'target-schema'.",
            ],
            faults.Select(fault => fault.ToString()));
    }

    [Theory]
    [InlineData("strict-optimistic-shard-mode: true", "needs 'shard-mode: optimistic'")]
    [InlineData("timezone: Mars/Olympus", "no time zone")]
    [InlineData("timezone: ../../etc/passwd", "no time zone")]
    [InlineData("ignore-checking-items: [auto_increment]", "'auto_increment_ID'")]
    [InlineData("ignore-checking-items: all", "must be a list")]
    [InlineData("routes: [a]", "must be a map")]
    [InlineData("syncers: {a: {worker-count: -1}}", "from 0 to 1024")]
    [InlineData("filters: {a: {schema-pattern: a, events: [truncate], action: Ignore}}", "'truncate table'")]
    [InlineData("filters: {a: {schema-pattern: a, sql-pattern: ['(a'], action: Ignore}}", "not a valid regular expression")]
    [InlineData(@"routes: {a: {schema-pattern: '~(a)\1', target-schema: b}}", "backreference")]
    [InlineData("shadow-table-rules: ['_x_.*']", "exactly one (group)")]
    [InlineData("expression-filter: {a: {schema: a, table: b, insert-value-expr: 'RAND() > 0'}}", "'RAND' is not supported")]
    [InlineData(
        "column-mappings: {a: {schema-pattern: a, expression: partition id, target-column: id, arguments: [16, a, b]}}", "from 0 to 15")]
    [InlineData(
        "column-mappings: {a: {schema-pattern: a, expression: add prefix, target-column: id, arguments: [1, a, b]}}", "partition id")]
    [InlineData("name: again", "already set on line 1")]
    public void A_bad_setting_is_refused(string setting, string expected)
    {
        var fault = Assert.Single(Sample.Faults(Sample.Task(setting)));

        Assert.Equal(5, fault.Line);
        Assert.Contains(expected, fault.Message);
    }

    [Theory]
    [InlineData("enable-heartbeat: true", "'enable-heartbeat' is ignored")]
    [InlineData("routes: {a: {schema-pattern: a, target-schema: b}}", "no instance names it in 'route-rules'")]
    public void What_has_no_effect_gets_one_warning(string setting, string expected) =>
        Assert.Contains(expected, Assert.Single(TaskFile.Read(Sample.Task(setting), Sample.Key).Warnings).Message);

    [Fact]
    public void Session_values_stay_text_and_names_are_checked()
    {
        static string With(string session) =>
            Sample.Task().Replace("user: root", $"user: root, session: {{{session}}}", StringComparison.Ordinal);

        var task = TaskFile.Parse(With("""Retry_Limit: "10", sql_mode: "a'; DROP", auto: off"""), Sample.Key);

        Assert.Equal(
            ["SET SESSION retry_limit = 10", "SET SESSION sql_mode = 'a''; DROP'", "SET SESSION auto = 'off'"],
            task.SessionStatements());
        Assert.Contains("not the name of a session variable", Assert.Single(Sample.Faults(With("'a=1;b': 2"))).Message);
    }

    [Fact]
    public void A_file_of_the_other_kind_is_named_as_such()
    {
        using var folder = new Folder();

        Assert.Equal(ConfigKind.Source, ConfigFile.Check(folder.Write("a.yaml", Sample.Source())).Kind);
        Assert.Equal(ConfigKind.Task, ConfigFile.Check(folder.Write("b.yaml", Sample.Task())).Kind);
        Assert.Equal("s1", ConfigFile.NameOf(folder.Write("c.yaml", Sample.Source("password: \"${NOT_SET_ANYWHERE}\""))));
        Assert.Equal("t", ConfigFile.NameOf(folder.Write("d.yaml", Sample.Task())));
        Assert.Contains("This is a source file", Assert.Single(Sample.Faults(Sample.Source())).Message);
        Assert.Contains(
            "This is a task file", Assert.Throws<ConfigException>(() => SourceFile.Parse(Sample.Task(), Sample.Key)).Message);
    }

    [Fact]
    public void A_source_file_gives_its_settings()
    {
        var source = SourceFile.Parse(
            Sample.Source("port: 3307, password: 007", "enable-gtid: true\nserver-id: 4294967295"), Sample.Key);

        Assert.Equal(
            ("s1", "u@db:3307", "007", true),
            (source.Id, source.Endpoint.ToString(), source.Endpoint.Password, source.EnableGtid));
        Assert.Equal(uint.MaxValue, source.ServerId);
    }
}
