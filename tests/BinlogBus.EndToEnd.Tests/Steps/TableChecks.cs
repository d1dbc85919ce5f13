using BinlogBus.EndToEnd.Tests.Databases;
using BinlogBus.EndToEnd.Tests.Runner;

namespace BinlogBus.EndToEnd.Tests.Steps;

/// <summary>Checks on the target's tables.</summary>
internal static class TableChecks
{
    /// <summary>A table of s1, in database app unless the name says otherwise.</summary>
    public static SqlTable SourceTable(ScenarioRun run, string name) =>
        name.Split('.', 2) is [var schema, var table] ? new(run.Servers["s1"], schema, table) : new(run.Servers["s1"], "app", name);

    [Step("same")]
    public static Task SameAsync(ScenarioRun run, string names) => ForEachTableAsync(
        run, names, async (source, target) => await target.RequireRowsOfAsync(source, await source.ColumnsAsync()));

    [Step("same-shape")]
    public static async Task SameShapeAsync(ScenarioRun run, string names)
    {
        await ForEachTableAsync(run, names, (source, target) => target.RequireDefinitionOfAsync(source));
        await SameAsync(run, names);
    }

    [Step("lacks-table")]
    public static Task LacksTableAsync(ScenarioRun run, string names) => ForEachTableAsync(
        run, names, async (_, target) => Check.That(!await target.ExistsAsync(), $"The target has {target}."));

    [Step("has-column")]
    public static Task HasColumnAsync(ScenarioRun run, string name) => run.EventuallyAsync(async () =>
        Check.That((await run.Merged.ColumnsAsync()).Exists(column => column.Name == name), $"There is no column {name}."));

    [Step("lacks-column")]
    public static Task LacksColumnAsync(ScenarioRun run, string name) => run.EventuallyAsync(async () =>
        Check.That(!(await run.Merged.ColumnsAsync()).Exists(column => column.Name == name), $"There is a column {name}."));

    [Step("expect")]
    public static Task ExpectAsync(ScenarioRun run, string line) => run.EventuallyAsync(async () =>
    {
        var (query, wanted) = Words.AtArrow(line);
        var found = string.Join("; ", (await run.Target.QueryAsync(query)).Select(row => string.Join(", ", row.Select(c => c ?? "NULL"))));
        Check.That(found == wanted, $"Wanted: {wanted}\nFound:  {found}");
    });

    [Step("once")]
    public static Task OnceAsync(ScenarioRun run, string query) =>
        run.EventuallyAsync(async () => Check.That(await run.Target.HasRowAsync(query), "The query finds no row."));

    /// <summary>A new row of an unrelated table arrives from each source, so all that came before it has been read.</summary>
    [Step("others-flow")]
    public static async Task OthersFlowAsync(ScenarioRun run)
    {
        run.Beats++;
        foreach (var source in run.Scenario.Sources)
        {
            await run.Servers[source].ExecuteAsync($"INSERT INTO side_{source}.beat VALUES ({run.Beats})");
        }

        foreach (var source in run.Scenario.Sources)
        {
            await run.EventuallyAsync(async () => Check.That(
                await run.Target.HasRowAsync($"SELECT 1 FROM side_{source}.beat WHERE id = {run.Beats}"),
                $"An unrelated table of {source} does not flow."));
        }
    }

    [Step("flows")]
    public static async Task FlowsAsync(ScenarioRun run, string names)
    {
        foreach (var shard in run.ShardsNamed(names))
        {
            await run.EventuallyAsync(async () =>
            {
                var present = (await run.Merged.ColumnsAsync()).ConvertAll(column => column.Name);
                var shared = (await shard.Table.ColumnsAsync()).FindAll(column => present.Contains(column.Name));
                await run.Merged.RequireRowsOfAsync(shard.Table, shared, shard.Owns);
            });
        }
    }

    [Step("holds")]
    public static async Task HoldsAsync(ScenarioRun run, string names)
    {
        await OthersFlowAsync(run);
        await RequireLatestRowsAbsentAsync(run, run.ShardsNamed(names));
    }

    /// <summary>With the whole task stopped nothing can show that the rows were passed by, so this waits a while.</summary>
    [Step("stands-still")]
    public static async Task StandsStillAsync(ScenarioRun run)
    {
        await Task.Delay(TimeSpan.FromSeconds(2), run.Cancellation);
        await RequireLatestRowsAbsentAsync(run, run.ShardsNamed(""));
    }

    [Step("converges")]
    public static Task ConvergesAsync(ScenarioRun run) => run.EventuallyAsync(async () =>
    {
        await EqualNowAsync(run);
        var shards = run.ShardsNamed("");
        var first = await shards[0].Table.DefinitionAsync();
        var agree = true;
        foreach (var shard in shards.Skip(1))
        {
            agree &= first.SetEquals(await shard.Table.DefinitionAsync());
        }

        var status = await run.Product.StatusAsync();
        Check.That(status.Problems.Count == 0, "A problem is still reported.");
        if (agree)
        {
            await run.Merged.RequireDefinitionOfAsync(shards[0].Table);
            Check.That(status.Locks.Count == 0, "A lock is still open.");
        }
    });

    /// <summary>The one check that does not wait.</summary>
    [Step("equal-now")]
    public static async Task EqualNowAsync(ScenarioRun run)
    {
        foreach (var shard in run.Shards.Values)
        {
            await run.Merged.RequireRowsOfAsync(shard.Table, await shard.Table.ColumnsAsync(), shard.Owns);
        }
    }

    private static async Task RequireLatestRowsAbsentAsync(ScenarioRun run, List<Shard> shards)
    {
        foreach (var shard in shards)
        {
            Check.That(
                !await run.Target.HasRowAsync($"SELECT 1 FROM {run.Merged} WHERE id IN ({string.Join(", ", shard.Latest)})"),
                $"Rows of {shard.Table} have arrived that should be held.");
        }
    }

    private static async Task ForEachTableAsync(ScenarioRun run, string names, Func<SqlTable, SqlTable, Task> check)
    {
        Check.That(names.Length > 0, "The step names no table.");
        foreach (var source in Words.Split(names).Select(name => SourceTable(run, name)))
        {
            await run.EventuallyAsync(() => check(source, source with { Database = run.Target }));
        }
    }
}
