using BinlogBus.Contracts;
using BinlogBus.MySql;
using BinlogBus.Testing;
using static BinlogBus.Binlog.Tests.LiveSource;
using static BinlogBus.Binlog.Tests.PositionTests;

namespace BinlogBus.Binlog.Tests;

[Collection(Collection)]
public sealed class FailoverTests
{
    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task Gtids_follow_a_promoted_replica_through_its_restart(TestFlavor flavor)
    {
        var isMySql = flavor == TestFlavor.MySql;
        await using var replica = await TestServer.StartAsync(flavor, TestRole.Source, "--log-slave-updates", "--skip-slave-start");
        await using var source = await OpenAsync(flavor, "CREATE TABLE t (id INT PRIMARY KEY)");
        var (start, byFile) = (await source.NowAsync(usesGtids: true), await source.NowAsync());
        var (host, port, user, password) = source.Server.Endpoint;
        var account = (User: user, Password: password.Replace("'", "''"));

        // The replica's files are numbered past 999999, where their names stop sorting as text.
        await replica.ExecuteAsync($"""
            SET sql_log_bin = 0; CREATE DATABASE {source.Database}; CREATE TABLE {source.Database}.t (id INT PRIMARY KEY);
            {(isMySql ? "RESET BINARY LOGS AND GTIDS" : "RESET MASTER")} TO 999999;
            SET GLOBAL {(isMySql ? "gtid_purged" : "gtid_slave_pos")} = '{start.Resume.GtidSet}'
            """);
        await source.RunAsync("INSERT INTO t VALUES (1); XA START 'x'; INSERT INTO t VALUES (2); XA END 'x'; XA PREPARE 'x'");
        await source.Server.ExecuteAsync($"INSERT INTO {source.Database}.t VALUES (3)");
        var before = await source.ReadAsync(start);
        var last = before[^1].Point;
        await source.RunAsync("XA COMMIT 'x'; INSERT INTO t VALUES (4)");
        await RefusedAsync(BinlogError.ServerBehind, () => source.ReadAsync(last, endpoint: replica.Endpoint));

        var end = (await source.NowAsync(usesGtids: true)).Resume.GtidSet;
        await replica.ExecuteAsync(isMySql
            ? $"""
                CHANGE REPLICATION SOURCE TO SOURCE_HOST = '{host}', SOURCE_PORT = {port}, SOURCE_USER = '{account.User}',
                    SOURCE_PASSWORD = '{account.Password}', SOURCE_AUTO_POSITION = 1, GET_SOURCE_PUBLIC_KEY = 1;
                START REPLICA; DO WAIT_FOR_EXECUTED_GTID_SET('{end}', 120); STOP REPLICA
                """
            : $"""
                CHANGE MASTER TO MASTER_HOST = '{host}', MASTER_PORT = {port}, MASTER_USER = '{account.User}',
                    MASTER_PASSWORD = '{account.Password}', MASTER_USE_GTID = slave_pos;
                START SLAVE; DO MASTER_GTID_WAIT('{end}', 120); STOP SLAVE
                """);
        var onOld = await source.ReadAsync(last);
        await using var server = await SourceServer.OpenAsync(replica.Endpoint, Cancellation);
        var onNewByFile = await server.CurrentPointAsync(usesGtids: false, Cancellation);
        await using var waiting = await BinlogReader.OpenAsync(
            replica.Endpoint, onNewByFile, source.Options with { UntilEnd = false }, Cancellation);
        await replica.RestartAsync();
        await replica.ExecuteAsync($"INSERT INTO {source.Database}.t VALUES (5)");

        var onNew = await source.ReadAsync(last, endpoint: replica.Endpoint);

        Assert.Equal(["insert t (1)", "insert t (3)"], before.Steps());
        Assert.Equal(["insert t (2)", "insert t (4)", "insert t (5)"], onNew.Steps());
        Assert.Equal(onOld.Select(seen => seen.Position), onNew.Take(onOld.Count).Select(seen => seen.Position));
        Assert.Equal(server.Identity, onNew[^1].Point.Resume.ServerIdentity);
        await RefusedAsync(BinlogError.ServerChanged, () => source.ReadAsync(byFile, endpoint: replica.Endpoint));
        await RefusedAsync(
            BinlogError.FailoverInsideTransaction,
            () => source.ReadAsync(before.First(seen => seen.IsStep).Point, endpoint: replica.Endpoint));

        var lost = await Assert.ThrowsAnyAsync<Exception>(() => Seen.AllAsync(waiting));
        Assert.True(ServerErrors.IsTransient(lost), $"{lost}");
        var afterRestart = (await source.ReadAsync(onNewByFile, endpoint: replica.Endpoint)).Single(seen => seen.IsStep);
        Assert.True(afterRestart.Position.File > 999_999 && afterRestart.Position > Position.Of(onNewByFile));
    }
}
