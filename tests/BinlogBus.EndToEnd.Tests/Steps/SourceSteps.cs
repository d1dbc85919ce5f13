using System.Diagnostics;
using BinlogBus.EndToEnd.Tests.Databases;
using BinlogBus.EndToEnd.Tests.Runner;
using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests.Steps;

/// <summary>What applications and their administrators do to tables.</summary>
internal static class SourceSteps
{
    private const int RowsPerInsert = 5000;

    [Step(Step.Sql)]
    public static async Task ExecuteAsync(ScenarioRun run, string line)
    {
        var parts = line.Split("> ", 2);
        foreach (var place in Words.Split(parts[0]))
        {
            await (Shard.IsName(place)
                ? Shard.Named(place, run.Servers).ExecuteAsync(parts[1])
                : run.Servers[place].ExecuteAsync(parts[1]));
        }
    }

    [Step("shards-are")]
    public static async Task CreateShardsAsync(ScenarioRun run, string definition)
    {
        await ExecuteAsync(run, $"a b c> CREATE DATABASE IF NOT EXISTS $db; CREATE TABLE $t {definition}");
        Join(run, "a b c");
        await WriteAsync(run, "");
    }

    [Step("joins")]
    public static void Join(ScenarioRun run, string names)
    {
        foreach (var name in Words.Split(names))
        {
            run.Shards.Add(name, Shard.Named(name, run.Servers));
        }
    }

    [Step("leaves")]
    public static void Leave(ScenarioRun run, string name) => Check.That(run.Shards.Remove(name), $"There is no shard {name}.");

    [Step("write")]
    public static async Task WriteAsync(ScenarioRun run, string names)
    {
        foreach (var shard in run.ShardsNamed(names))
        {
            await shard.WriteAsync();
        }
    }

    [Step("fill")]
    public static async Task FillAsync(ScenarioRun run, string count)
    {
        foreach (var shard in run.Shards.Values)
        {
            for (var left = Words.Number(count); left > 0; left -= RowsPerInsert)
            {
                await shard.InsertAsync(Math.Min(left, RowsPerInsert));
            }
        }
    }

    /// <summary>Sends the loaded rows through the binlog too: copies them, then moves and deletes the copies.</summary>
    [Step("replay")]
    public static async Task ReplayAsync(ScenarioRun run, string names)
    {
        var tables = Words.Split(names).Select(name => TableChecks.SourceTable(run, name)).ToList();
        foreach (var table in tables)
        {
            var rest = string.Concat((await table.ColumnsAsync())
                .Where(column => column.Name != "id" && !column.IsGenerated).Select(column => $", {Database.Quote(column.Name)}"));
            for (var shift = 1000; shift <= 3000; shift += 1000)
            {
                await table.Database.ExecuteAsync($"INSERT INTO {table} (id{rest}) SELECT id + {shift}{rest} FROM {table} WHERE id < 1000");
            }
        }

        await TableChecks.SameAsync(run, names);
        foreach (var table in tables)
        {
            await table.Database.ExecuteAsync($"UPDATE {table} SET id = id + 2000 WHERE id BETWEEN 2000 AND 2999");
            await table.Database.ExecuteAsync($"DELETE FROM {table} WHERE id BETWEEN 3000 AND 3999");
        }

        await TableChecks.SameAsync(run, names);
    }

    /// <summary>Random writes, with kills and each shard's turns in a roll-out of schema changes spread among them.</summary>
    [Step("churn")]
    public static async Task ChurnAsync(ScenarioRun run, string line)
    {
        var numbers = Array.ConvertAll(Words.Split(line), Words.Number);
        var (length, kills, changes) = (TimeSpan.FromSeconds(numbers[0]), numbers[1], numbers[2]);
        var shards = run.ShardsNamed("");
        var changesMade = shards.ToDictionary(shard => shard, _ => 0);
        Shard?[] turns = [.. new Shard?[kills], .. shards.SelectMany(shard => Enumerable.Repeat(shard, changes))];
        run.Random.Shuffle(turns);
        var clock = Stopwatch.StartNew();
        foreach (var (index, shard) in turns.Index())
        {
            await WriteUntilAsync(length * (index + 1) / (turns.Length + 1));
            await (shard is null ? ProcessSteps.KillAsync(run) : shard.ExecuteAsync($"ALTER TABLE $t {RollOut(changesMade[shard]++)}"));
        }

        await WriteUntilAsync(length);

        async Task WriteUntilAsync(TimeSpan end)
        {
            do
            {
                await shards[run.Random.Next(shards.Count)].WriteAtRandomAsync(run.Random);
                foreach (var statement in run.Scenario.Settings["each-round"])
                {
                    await run.Servers["s1"].ExecuteAsync(statement.Replace("$r", $"{run.Random.Next(100)}", StringComparison.Ordinal));
                }

                await Task.Delay(30, run.Cancellation);
            }
            while (clock.Elapsed < end);
        }
    }

    [Step("pt-osc")]
    public static async Task ChangeOnlineAsync(ScenarioRun run, string line)
    {
        var tool = ChildProcess.Find("pt-online-schema-change");
        Assert.SkipWhen(tool is null, "pt-online-schema-change is not installed: install percona-toolkit, or run scripts/test.");
        var words = Words.Split(line);
        var table = Shard.IsName(words[0]) ? run.Shards[words[0]].Table : TableChecks.SourceTable(run, words[0]);
        var root = table.Database.Server.RootEndpoint;
        await using var process = ChildProcess.Start(
            tool!,
            [
                "--execute", "--no-version-check", "--recursion-method=none", "--no-check-alter", "--alter", .. words[1..],
                $"h={root.Host},P={root.Port},u={root.User},D={table.Schema},t={table.Name}",
            ],
            Path.Combine(run.Home, "pt-osc.txt"));
        Check.That(await process.Exited.WaitAsync(Check.Patience, run.Cancellation) == 0, $"It failed:\n{process.LogTail()}");
    }

    private static string RollOut(int turn) => (turn % 6, turn / 6) switch
    {
        (0, var n) => $"ADD COLUMN c{n} INT DEFAULT {n}",
        (1, var n) => $"ADD INDEX i{n} (c{n})",
        (2, var n) => $"MODIFY c{n} BIGINT DEFAULT {n}",
        (3, var n) => $"DROP INDEX i{n}",
        (4, var n) => $"ADD COLUMN k{n} VARCHAR(20)",
        (_, var n) => $"DROP COLUMN c{n}",
    };
}
