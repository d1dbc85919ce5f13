using BinlogBus.Contracts.V1;
using BinlogBus.Testing;

namespace BinlogBus.Capture.Tests;

public sealed class ProblemTests
{
    [Fact]
    public async Task A_wrong_password_is_one_message_that_is_repeated()
    {
        var server = await TestServers.SharedAsync(TestFlavor.MariaDb, TestRole.Source);
        await using var rig = await CaptureRig.StartAsync(server, endpoint: server.Endpoint with { Password = "not the one" });

        var replies = await (await rig.AskAsync(new CaptureRequest { Baseline = new() })).Take(2).ToListAsync(rig.Deadline);

        Assert.Equal(replies[0], replies[1]);
        Assert.Contains("Check the user and the password", replies[0].Problem.Message, StringComparison.Ordinal);
        Assert.DoesNotContain("not the one", replies[0].ToString(), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_purged_binlog_is_a_problem(bool gtids)
    {
        await using var server = await TestServer.StartAsync(TestFlavor.MariaDb, TestRole.Source);
        await using var rig = await CaptureRig.StartAsync(server, gtids);
        var baseline = await rig.BaselineAsync();
        await rig.SqlAsync("CREATE TABLE t (id INT)");
        await server.RestartAsync();
        await rig.SqlAsync("PURGE BINARY LOGS BEFORE '2037-01-01'");

        var problem = await rig.ProblemAsync(CaptureRig.FeedRequest(baseline));

        Assert.Contains("purged", problem.Message, StringComparison.Ordinal);
        Assert.NotEmpty(problem.Remedy);
    }

    [Fact]
    public async Task Another_server_at_the_same_address_is_a_problem_without_gtids()
    {
        await using var rig = await CaptureRig.StartAsync(TestFlavor.MySql);
        var baseline = await rig.BaselineAsync();
        baseline.Point.Resume.ServerIdentity = "the-old-primary";

        Assert.Contains("the-old-primary", (await rig.ProblemAsync(CaptureRig.FeedRequest(baseline))).Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_copy_waits_for_the_privilege_to_lock_and_goes_on_by_itself()
    {
        var server = await TestServers.SharedAsync(TestFlavor.MySql, TestRole.Source);
        var account = $"unlocking@'{server.Endpoint.Host}'";
        await server.ExecuteAsync($"CREATE USER {account} IDENTIFIED BY 'secret'; GRANT SELECT, REPLICATION CLIENT ON *.* TO {account}");
        await using var rig = await CaptureRig.StartAsync(
            server, endpoint: server.Endpoint with { User = "unlocking", Password = "secret" });
        await rig.SqlAsync("CREATE TABLE t (v INT); INSERT INTO t VALUES (1)");
        await using var replies = (await rig.AskAsync(rig.CopyRequest("t"))).Where(reply => reply.Progress is null)
            .GetAsyncEnumerator(rig.Deadline);

        await replies.MoveNextAsync();
        Assert.Contains("LOCK TABLES", replies.Current.Problem.Remedy, StringComparison.Ordinal);
        await server.ExecuteAsync($"GRANT LOCK TABLES ON *.* TO {account}");
        while (replies.Current.Seals is null) await replies.MoveNextAsync();

        Assert.Equal(["1"], await rig.RowsAsync(replies.Current.Seals.Seals[0]));
    }

    [Fact]
    public async Task A_selection_that_cannot_be_read_is_refused_and_the_next_request_is_served()
    {
        await using var rig = await CaptureRig.StartAsync(TestFlavor.MariaDb);

        var problem = await rig.ProblemAsync(new CaptureRequest { Selection = "{", Baseline = new() });

        Assert.Contains("selection", problem.Message, StringComparison.Ordinal);
        Assert.Single((await rig.BaselineAsync()).Catalog.Databases);
    }
}
