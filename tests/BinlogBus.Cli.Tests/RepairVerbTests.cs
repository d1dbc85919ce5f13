using System.Text.Json.Nodes;

namespace BinlogBus.Cli.Tests;

public sealed class RepairVerbTests
{
    private const string AddTables = "CREATE TABLE $_in.a (id INT PRIMARY KEY, n INT); CREATE TABLE $_in.b LIKE $_in.a";

    [Fact]
    public async Task Skip_takes_the_one_problem_or_asks_which()
    {
        await using var migration = await Migration.CreateAsync();
        await migration.OnSourceAsync(AddTables);
        await migration.RunAsync();
        await migration.Verb("binlog", "skip", "$").FailsAsync("no such problem");
        await migration.OnTargetAsync("ALTER TABLE $_in.a ADD CHECK (n < 9); ALTER TABLE $_in.b ADD CHECK (n < 9)");
        await migration.OnSourceAsync("INSERT INTO $_in.a VALUES (1, 10), (2, 2); INSERT INTO $_in.b VALUES (1, 10)");

        var problem = (await migration.StatusAsync(status => status["problems"]!.AsArray().Count == 2))["problems"]![0]!;
        Assert.EndsWith((string)problem["remedy"]!, (string)problem["message"]!);
        Assert.Contains("Problems:", await migration.DoAsync("query-status", "$"));
        await migration.Verb("binlog", "skip", "$").FailsAsync("has 2 such problems");
        await migration.DoAsync("binlog", "skip", "$", "--table", "$_in.a");
        await migration.DoAsync("binlog", "skip", "$");
        await migration.SettleAsync();
        Assert.Equal("2", await migration.TargetValueAsync("SELECT GROUP_CONCAT(id) FROM $_in.a"));

        await migration.OnSourceAsync("UPDATE $_in.b SET n = 5");
        await migration.DoAsync("resync", "$", "-s", "s", "$_in.b");
        await migration.SettleAsync();
        Assert.Equal("5", await migration.TargetValueAsync("SELECT n FROM $_in.b"));
        await migration.Verb("resync", "$", "$_in.nothing").FailsAsync("does not replicate");
    }

    [Theory]
    [InlineData("replace", "ALTER TABLE $_in.a ADD INDEX i (n)", "1")]
    [InlineData("inject", "DELETE FROM $_in.a WHERE id > 100", "0")]
    public async Task A_refused_statement_is_mended_with_other_sql(string verb, string sql, string notUnique)
    {
        await using var migration = await Migration.CreateAsync();
        await migration.OnSourceAsync(AddTables);
        await migration.RunAsync();
        await migration.OnTargetAsync("INSERT INTO $_in.a VALUES (101, 1), (102, 1)");
        await migration.OnSourceAsync("ALTER TABLE $_in.a ADD UNIQUE i (n)");
        await migration.FirstAsync("problems");

        await migration.DoAsync("binlog", verb, "$", sql);
        await migration.SettleAsync();
        Assert.Equal(notUnique, await migration.TargetValueAsync(
            "SELECT non_unique FROM information_schema.statistics WHERE table_schema = '$_in' AND index_name = 'i'"));
    }

    [Fact]
    public async Task A_statement_yet_to_come_is_preset_by_the_position_that_events_shows()
    {
        await using var migration = await Migration.CreateAsync();
        await migration.OnSourceAsync(AddTables);
        await migration.RunAsync();
        await migration.DoAsync("pause-task", "$", "-s", "s");
        await migration.OnSourceAsync("ALTER TABLE $_in.a ADD INDEX i (n); ALTER TABLE $_in.b ADD INDEX i (n)");
        var file = Path.Combine(migration.Source.DataDirectory, (await migration.Source.QueryAsync("SHOW MASTER STATUS"))[0][0]!);
        var lines = await migration.DoAsync("events", "--file", file, "--table", "$_in.?");
        var positions = lines.TrimEnd().Split('\n').TakeLast(2).Select(line => (string)JsonNode.Parse(line)!["position"]!).ToList();
        var between = await migration.DoAsync("events", "--file", file, "--from", positions[1], "--until", positions[1]);
        Assert.Single(between.TrimEnd().Split('\n'));

        await migration.DoAsync("binlog", "skip", "$", "-b", positions[0]);
        await migration.DoAsync("binlog", "skip", "$", "-b", positions[1]);
        await migration.DoAsync("binlog", "revert", "$", "-b", positions[1]);
        await migration.Verb("binlog", "skip", "$", "-b", "1:1024").FailsAsync("FILE:OFFSET");
        var presets = (await migration.Verb("binlog", "list", "$", "--json").JsonAsync())["presets"]!.AsArray();
        Assert.Equal(positions[0], (string?)Assert.Single(presets)!["position"]);
        await migration.DoAsync("resume-task", "$");
        await migration.SettleAsync();
        Assert.Equal("b", await migration.TargetValueAsync(
            "SELECT GROUP_CONCAT(table_name) FROM information_schema.statistics WHERE table_schema = '$_in' AND index_name = 'i'"));
    }

    [Fact]
    public async Task A_definition_is_listed_and_updated_and_events_are_followed()
    {
        await using var migration = await Migration.CreateAsync();
        await migration.OnSourceAsync(AddTables);
        await migration.RunAsync();
        var definition = await migration.DoAsync("binlog-schema", "list", "$", "$_in", "a");
        Assert.Contains("`n` int", definition);

        var path = Path.Combine(migration.Folder, "a.sql");
        await File.WriteAllTextAsync(
            path, definition.Replace("`n` int", "`n` int unsigned", StringComparison.Ordinal), TestContext.Current.CancellationToken);
        await migration.DoAsync("binlog-schema", "update", "$", "-s", "s", "$_in.a", path);
        Assert.Contains("unsigned", await migration.DoAsync("binlog-schema", "list", "$", "$_in.a"));

        await using var events = migration.Verb("events", "-s", "s", "--follow");
        var id = 0;
        await Eventually.HoldsAsync(
            async () =>
            {
                await migration.OnSourceAsync($"INSERT INTO $_in.b VALUES ({++id}, 1)");
                return events.Output.Contains("\"op\":\"insert\"", StringComparison.Ordinal);
            },
            () => events.Error);
    }
}
