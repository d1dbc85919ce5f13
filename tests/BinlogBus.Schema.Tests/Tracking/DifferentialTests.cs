using System.Globalization;
using BinlogBus.Testing;

namespace BinlogBus.Schema.Tests.Tracking;

public sealed class DifferentialTests(ITestOutputHelper output)
{
    /// <summary>BINLOGBUS_DDL_SEEDS=FIRST-LAST runs other seeds, or more.</summary>
    private static readonly int[] Seeds =
        [.. (Environment.GetEnvironmentVariable("BINLOGBUS_DDL_SEEDS") ?? "1-9").Split('-')
            .Select(seed => int.Parse(seed, CultureInfo.InvariantCulture))];

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task Random_DDL_leaves_the_catalog_equal_to_the_server(TestFlavor flavor)
    {
        var (differences, taken) = (new List<string>(), 0);
        for (var seed = Seeds[0]; seed <= Seeds[^1]; seed++)
        {
            await using var twin = await ServerTwin.OpenAsync(flavor);
            await twin.SetAsync("", 0, seed % 2 == 0 ? "+05:30" : "-08:00", explicitTimestamps: seed % 3 != 0);
            Assert.Null(await twin.RunAsync("CREATE TABLE parent (id INT PRIMARY KEY)"));
            var ddl = new RandomDdl(seed, flavor) { Parent = "parent" };
            var (table, before, history) = ("t0", "", twin.History);
            for (var tries = 0; await twin.RunAsync(ddl.CreateTable(table)) is { } refusal; tries++)
            {
                Assert.True(tries < 100, refusal);
            }

            for (var step = 1; step <= 40; step++)
            {
                var shown = await twin.ShowAsync(table);
                if (await twin.DifferenceAsync(table, askInformationSchema: shown != before) is { } difference)
                {
                    differences.Add($"seed {seed}: {difference}after\n{string.Join(";\n", history.SkipLast(1))}\n");
                    break;
                }

                before = shown;
                var next = step % 13 == 0 ? $"t{step}" : table;
                var sql = next == table ? ddl.AlterTable(table, shown) : step == 39
                    ? $"CREATE TABLE {next} LIKE {table}"
                    : $"RENAME TABLE {table} TO {next}";
                if (step == 40 || await twin.RunAsync(sql) is not null) continue;
                table = next;
                taken++;
            }
        }

        output.WriteLine($"{flavor} took {taken} statements.");
        Assert.True(differences.Count == 0, string.Join('\n', differences));
        Assert.True(taken > 12 * (Seeds[^1] - Seeds[0] + 1), $"The server took only {taken} statements.");
    }

    /// <summary>
    /// Each paragraph of Spellings.sql is a statement. <c>mysql:</c> or <c>mariadb:</c> keeps it to one server.
    /// </summary>
    [Theory]
    [InlineData(TestFlavor.MariaDb, "mariadb: ", "mysql: ")]
    [InlineData(TestFlavor.MySql, "mysql: ", "mariadb: ")]
    public async Task Rare_spellings_leave_the_catalog_equal_to_the_server(TestFlavor flavor, string own, string other)
    {
        await using var twin = await ServerTwin.OpenAsync(flavor);
        var differences = new List<string>();
        var text = await File.ReadAllTextAsync(Path.Combine(AppContext.BaseDirectory, "Tracking", "Spellings.sql"),
            TestContext.Current.CancellationToken);
        foreach (var paragraph in text.Split("\n\n", StringSplitOptions.TrimEntries)
            .Where(paragraph => !paragraph.StartsWith(other, StringComparison.Ordinal)))
        {
            var sql = paragraph.Replace(own, "", StringComparison.Ordinal);
            if (sql.Split(' ') is ["mode", var mode, var bits])
            {
                await twin.SetAsync(mode.Trim('\''), ulong.Parse(bits, CultureInfo.InvariantCulture), "+00:00",
                    explicitTimestamps: true);
                continue;
            }

            if (await twin.RunAsync(sql) is { } refusal) differences.Add($"{sql}\nrefused: {refusal}\n");
            foreach (var table in twin.Catalog.TablesOf(twin.Database))
            {
                if (await twin.DifferenceAsync(table.Name, askInformationSchema: false) is { } difference)
                {
                    differences.Add(difference);
                }
            }
        }

        Assert.True(differences.Count == 0, string.Join('\n', differences));
    }
}
