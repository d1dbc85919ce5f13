using BinlogBus.Coordinator.Execution;
using BinlogBus.Schema;
using BinlogBus.Testing;
using Microsoft.Extensions.Logging.Abstractions;
using MySqlConnector;

namespace BinlogBus.Coordinator.Tests.Execution;

public sealed class TableLifeTests
{
    private static readonly Table Small = new([new Column("id", new(TypeKind.Int))]);

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData(Pairing.MariaDbToMariaDb)]
    [InlineData(Pairing.MySqlToMySql)]
    public async Task A_table_is_created_parked_adopted_and_dropped(Pairing pairing)
    {
        await using var table = await MirroredTable.OpenAsync(pairing);
        var first = new TableName($"{table.Name.Schema}`; a", "it's ?");
        var (parked, second) = (table.Name with { Name = "parked" }, new TableName($"{table.Name.Schema}_b", "u"));
        var adopt = new TargetChange.EnsureTable(Small) { Parked = parked };

        Assert.Equal(TableOrigin.Created, (await table.ApplyAsync(adopt, first)).Origin);
        Assert.Equal(TableOrigin.Existing, (await table.ApplyAsync(adopt, first)).Origin);
        await table.Target.ExecuteAsync($"INSERT INTO {first.Quoted} VALUES (1)");
        await table.ApplyAsync(new TargetChange.RenameTable(parked), first);
        Assert.Equal(TableOrigin.Adopted, (await table.ApplyAsync(adopt, second)).Origin);
        Assert.Single(await table.Target.QueryAsync($"SELECT id FROM {second.Quoted}"));
        Assert.Null(await table.Executor.ReadTableAsync(first, Cancellation));
        Assert.Empty((await table.PlanAsync(new TargetChange.TruncateTable(), first)).Steps);

        var database = TableName.Database(second.Schema);
        var collation = $"SELECT default_collation_name FROM information_schema.schemata WHERE schema_name = '{second.Schema}'";
        await table.ApplyAsync(new TargetChange.AlterDatabase("latin1", "latin1_bin"), database);
        await table.ApplyAsync(new TargetChange.DropDatabaseIfEmpty(), database);
        Assert.Equal("latin1_bin", (await table.Target.QueryAsync(collation))[0][0]);
        await table.ApplyAsync(new TargetChange.DropTable(), second);
        await table.ApplyAsync(new TargetChange.DropDatabaseIfEmpty(), database);
        await table.ApplyAsync(new TargetChange.DropDatabaseIfEmpty(), database);
        Assert.Empty(await table.Target.QueryAsync(collation));
        await table.ApplyAsync(new TargetChange.CreateDatabase("ascii", "ascii_bin"), database);
        Assert.Equal("ascii_bin", (await table.Target.QueryAsync(collation))[0][0]);
    }

    [Fact]
    public async Task A_database_is_not_dropped_under_a_table_that_is_being_created()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        var create = await table.PlanAsync(new TargetChange.EnsureTable(Small));
        var drop = await table.PlanAsync(new TargetChange.DropDatabaseIfEmpty(), TableName.Database(table.Name.Schema));
        var dropping = Task.FromResult<TargetRefusal?>(null);
        await table.Executor.RunAsync(
            create,
            PlanProgress.Start,
            (_, _) =>
            {
                dropping = table.RunAsync(drop);
                return ResumeTests.WaitForAsync(
                    table, $"state = 'User lock' AND INSTR(info, '{TargetLocks.NameOf(drop.Target)}') > 0");
            },
            Cancellation);

        Assert.Null(await dropping);
        Assert.NotNull(await table.Executor.ReadTableAsync(table.Name, Cancellation));
    }

    [Fact]
    public async Task Slow_changes_do_not_keep_tables_from_being_created()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        var names = Enumerable.Range(0, SessionPool.SlowSessions + 4).Select(number => table.Name with { Name = $"t{number}" })
            .ToList();
        await Task.WhenAll(names.Select(name => table.ApplyAsync(new TargetChange.EnsureTable(Small), name)));
        await table.Target.ExecuteAsync($"BEGIN; {string.Concat(names.Select(name => $"SELECT * FROM {name.Quoted};"))}");
        var change = new TargetChange.AlterTable(Small, Small with { Comment = "changed" }, ["id"], []);
        var slow = Task.WhenAll(names.Select(name => table.ApplyAsync(change, name)));
        await ResumeTests.WaitForAsync(table, $"info LIKE '/* binlogbus%{table.Name.Schema}%'", SessionPool.SlowSessions);

        Assert.Equal(TableOrigin.Created, (await table.ApplyAsync(new TargetChange.EnsureTable(Small))).Origin);
        Assert.False(slow.IsCompleted);
        await table.Target.ExecuteAsync("COMMIT");
        await slow;
    }

    [Fact]
    public async Task What_cannot_be_changed_is_refused_and_a_wrong_password_is_thrown()
    {
        await using var table = await MirroredTable.OpenAsync(Pairing.MariaDbToMariaDb);
        var change = new TargetChange.AlterTable(Small, Small with { Comment = "changed" }, ["id"], []);
        var missing = await table.Executor.PlanAsync(table.Name, change, Cancellation);
        Assert.Contains("has no table", missing.Refusal!.Message, StringComparison.Ordinal);
        await table.Target.ExecuteAsync("CREATE VIEW t AS SELECT 1 AS id");
        var view = await table.Executor.PlanAsync(table.Name, change, Cancellation);
        Assert.Contains("cannot be read", view.Refusal!.Message, StringComparison.Ordinal);

        await using var stranger = new TargetExecutor(table.Server.Endpoint with { Password = "wrong" }, [], NullLogger.Instance);
        Assert.Equal(
            1045, (await Assert.ThrowsAsync<MySqlException>(() => stranger.PlanAsync(table.Name, change, Cancellation))).Number);
    }

    [Fact]
    public void Names_that_differ_in_case_are_one_table_on_TiDB_only()
    {
        var shown = new ShownTable("u", []);
        Assert.True(shown.IsNamesakeOf(new("d", "U"), KnownDialects.TiDb.Server));
        Assert.False(shown.IsNamesakeOf(new("d", "u"), KnownDialects.TiDb.Server));
        Assert.False(shown.IsNamesakeOf(new("d", "U"), KnownDialects.MySql.Server));
    }
}
