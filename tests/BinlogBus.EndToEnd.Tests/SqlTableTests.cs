using BinlogBus.EndToEnd.Tests.Databases;
using BinlogBus.EndToEnd.Tests.Runner;
using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests;

/// <summary>The comparison behind every scenario must see the smallest difference.</summary>
public sealed class SqlTableTests
{
    private static readonly string[] Slips =
    [
        "UPDATE t.copy SET f = 1234567.75",
        "UPDATE t.copy SET d = 0.3",
        "UPDATE t.copy SET n = 100.000000000000000000000000000001",
        "UPDATE t.copy SET v = 'NULL '",
        "UPDATE t.copy SET v = 'null'",
        "UPDATE t.copy SET v = NULL",
        "UPDATE t.copy SET b = x'fe'",
        "UPDATE t.copy SET at = '2020-01-01 00:00:00'",
        "UPDATE t.copy SET j = '[2, 1]'",
        "INSERT INTO t.copy SELECT * FROM t.original",
        "DELETE FROM t.copy",
        "ALTER TABLE t.copy ADD KEY (f)",
        "ALTER TABLE t.copy MODIFY v VARCHAR(10)",
    ];

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task A_faithful_copy_passes_and_each_slip_fails(TestFlavor flavor)
    {
        var database = await ServerPool.RentAsync(flavor, TestRole.Target);
        var (original, copy) = (new SqlTable(database, "t", "original"), new SqlTable(database, "t", "copy"));
        await database.ExecuteAsync("""
            CREATE DATABASE t;
            CREATE TABLE t.original (f FLOAT, d DOUBLE, n DECIMAL(65, 30), v VARCHAR(9), b VARBINARY(9), at DATETIME(6), j JSON);
            INSERT INTO t.original VALUES (1234567.875, 0.30000000000000004, 100, 'NULL', x'ff', '2020-01-01 00:00:00.000001', '[1, 2]')
            """);

        foreach (var slip in Slips)
        {
            await database.ExecuteAsync("DROP TABLE IF EXISTS t.copy; CREATE TABLE t.copy LIKE t.original");
            await database.ExecuteAsync("INSERT INTO t.copy SELECT * FROM t.original");
            await CompareAsync();
            await database.ExecuteAsync(slip);
            Assert.True(await Record.ExceptionAsync(CompareAsync) is CheckFailedException, $"This went unseen: {slip}");
        }

        await ServerPool.ReturnAsync(database, reusable: true);

        async Task CompareAsync()
        {
            await copy.RequireDefinitionOfAsync(original);
            await copy.RequireRowsOfAsync(original, await original.ColumnsAsync());
        }
    }
}
