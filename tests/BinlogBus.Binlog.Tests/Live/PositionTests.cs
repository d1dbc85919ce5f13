using BinlogBus.Contracts;
using BinlogBus.MySql;
using BinlogBus.Testing;
using static BinlogBus.Binlog.Tests.LiveSource;

namespace BinlogBus.Binlog.Tests;

[Collection(Collection)]
public sealed class PositionTests
{
    private const string Table = "CREATE TABLE t (id INT PRIMARY KEY)";
    private const string Rotate = "FLUSH NO_WRITE_TO_BINLOG BINARY LOGS";

    public static TheoryData<TestFlavor> Flavors => [TestFlavor.MariaDb, TestFlavor.MySql];

    public static MatrixTheoryData<TestFlavor, bool> Modes => new([TestFlavor.MariaDb, TestFlavor.MySql], [false, true]);

    [Theory]
    [MemberData(nameof(Modes))]
    public async Task A_waiting_reader_follows_rotations_and_checksum_changes_and_tells_when_it_is_idle(TestFlavor flavor, bool usesGtids)
    {
        await using var source = await OpenAsync(flavor, Table);
        var options = source.Options with { UntilEnd = false, HeartbeatPeriod = TimeSpan.FromMilliseconds(20) };
        var endpoint = source.Server.Endpoint with { Tls = Certificates.Trusting };
        await using var reader = await BinlogReader.OpenAsync(endpoint, await source.NowAsync(usesGtids), options, Cancellation);
        await source.RunAsync($"INSERT INTO t VALUES (1); {Rotate}; {Rotate}");
        await source.SetGlobalAsync("binlog_checksum", "NONE");
        var withoutChecksums = await source.NowAsync(usesGtids);
        await source.RunAsync($"INSERT INTO t VALUES (2); SET GLOBAL binlog_checksum = CRC32; INSERT INTO t VALUES (3); {Rotate}");
        var end = await source.NowAsync(usesGtids);

        List<Seen> seen = [];
        while (reader.Item != BinlogItem.Heartbeat || reader.Position < Position.Of(end) || reader.FileName != end.Resume.FileName)
        {
            Assert.True(await reader.ReadAsync(Cancellation));
            seen.Add(Seen.Of(reader));
        }

        Assert.Equal(["insert t (1)", "insert t (2)", "insert t (3)"], seen.Steps());
        Assert.Equal(end.Resume.GtidSet, reader.Point().Resume.GtidSet);
        Assert.Equal(["insert t (2)", "insert t (3)"], (await source.ReadAsync(withoutChecksums)).Steps());
        while (reader.Item != BinlogItem.Drained) await reader.ReadAsync(Cancellation);
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task Missed_heartbeats_end_the_stream(TestFlavor flavor)
    {
        await using var source = await OpenAsync(flavor, Table);
        var start = await source.NowAsync();
        await source.RunAsync("INSERT INTO t VALUES (1)");
        var options = source.Options with
        {
            UntilEnd = false,
            HeartbeatPeriod = TimeSpan.FromHours(1),
            SilenceLimit = TimeSpan.FromMilliseconds(300),
        };

        var error = await Assert.ThrowsAsync<ConnectionException>(() => source.ReadAsync(start, options));

        Assert.Contains("silent", error.Message);
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task Offsets_gtids_and_times_lead_to_the_same_points(TestFlavor flavor)
    {
        await using var source = await OpenAsync(flavor, $"{Table}; {Rotate}; INSERT INTO t VALUES (1)");
        var (byFile, byGtid) = (await source.NowAsync(), await source.NowAsync(usesGtids: true));
        var later = DateTimeOffset.UtcNow.ToUnixTimeSeconds() + 1;
        await Task.Delay(DateTimeOffset.FromUnixTimeSeconds(later).AddMilliseconds(20) - DateTimeOffset.UtcNow, Cancellation);
        await source.RunAsync($"INSERT INTO t VALUES (2); {Rotate}; INSERT INTO t VALUES (3)");
        await using var server = await SourceServer.OpenAsync(source.Server.Endpoint, Cancellation);

        var fromOffset = await server.PointAtAsync(byFile.Resume, usesGtids: true, Cancellation);
        Assert.Equal((byGtid.Position, byGtid.Resume.GtidSet), (fromOffset.Position, fromOffset.Resume.GtidSet));
        foreach (var point in new[]
        {
            await server.PointAtAsync(byGtid.Resume.GtidSet, usesGtids: false, Cancellation),
            await server.PointAtAsync(byGtid.Resume.GtidSet, usesGtids: true, Cancellation),
            await server.PointAtTimeAsync(later * 1000, usesGtids: false, Cancellation),
            await server.PointAtTimeAsync(later * 1000, usesGtids: true, Cancellation),
        })
        {
            Assert.Equal(["insert t (2)", "insert t (3)"], (await source.ReadAsync(point)).Steps());
        }

        Assert.Equal(
            ("ROW", "FULL", (uint)source.Server.ServerId),
            (server.Settings.Format, server.Settings.RowImage, server.Settings.ServerId));
    }

    [Fact]
    public async Task MySql_gtids_may_have_holes_and_tags()
    {
        const string uuid = "3e11fa47-71ca-11e1-9e33-c80aa94295ff";
        await using var source = await OpenAsync(TestFlavor.MySql, Table);
        var start = await source.NowAsync(usesGtids: true);
        await source.RunAsync($"""
            SET gtid_next = '{uuid}:5'; INSERT INTO t VALUES (1); SET gtid_next = '{uuid}:blue:70000'; INSERT INTO t VALUES (2);
            SET gtid_next = 'AUTOMATIC:red_1'; {Rotate}; INSERT INTO t VALUES (3); SET gtid_next = '{uuid}:2'; BEGIN; COMMIT;
            SET gtid_next = AUTOMATIC; INSERT INTO t VALUES (4)
            """);

        var seen = await source.ReadAsync(start);

        var end = await source.NowAsync(usesGtids: true);
        Assert.Equal((start.Position.Offset + 5, end.Resume.GtidSet), (end.Position.Offset, seen[^1].Point.Resume.GtidSet));
        Assert.Equal((await source.Session.QueryAsync("SELECT @@gtid_executed"))[0][0]!.Replace("\n", ""), end.Resume.GtidSet);
        Assert.Equal(
            ["insert t (3)", "insert t (4)"],
            (await source.ReadAsync(seen[seen.FindIndex(item => item.Text == "insert t (3)") - 1].Point)).Steps());
        Assert.All(
            seen, item => Assert.InRange(item.Point.CommitUnixMs, 1_600_000_000_000, DateTimeOffset.UtcNow.ToUnixTimeMilliseconds()));
    }

    [Fact]
    public async Task MariaDb_domains_add_up_and_a_number_that_goes_back_is_refused()
    {
        await using var source = await OpenAsync(TestFlavor.MariaDb, Table);
        var start = await source.NowAsync(usesGtids: true);
        await source.RunAsync("INSERT INTO t VALUES (1); SET gtid_domain_id = 9, gtid_seq_no = 100; INSERT INTO t VALUES (2)");
        var end = (await source.ReadAsync(start))[^1].Point;
        Assert.Equal((start.Position.Offset + 101, (await source.NowAsync(usesGtids: true)).Position), (end.Position.Offset, end.Position));

        await source.RunAsync("SET gtid_seq_no = 50; INSERT INTO t VALUES (3); SET gtid_seq_no = 101; INSERT INTO t VALUES (4)");

        await RefusedAsync(BinlogError.GtidOutOfOrder, () => source.ReadAsync(start));
    }

    [Fact]
    public async Task A_transaction_without_a_gtid_is_refused_only_where_gtids_count()
    {
        await using var source = await OpenAsync(TestFlavor.MySql, Table);
        var (byFile, byGtid) = (await source.NowAsync(), await source.NowAsync(usesGtids: true));
        await source.RunAsync(
            "SET GLOBAL gtid_mode = ON_PERMISSIVE; SET gtid_next = ANONYMOUS; INSERT INTO t VALUES (1); SET gtid_next = AUTOMATIC");
        await RefusedAsync(BinlogError.NotConfigured, () => source.ReadAsync(byGtid));
        var withoutGtids = await source.ReadAsync(byFile);
        await source.RunAsync("SET GLOBAL gtid_mode = ON");

        Assert.Equal(["insert t (1)"], withoutGtids.Steps());

        // The file that holds it adds no GTID, so a stream that only asked for GTIDs would never be sent it.
        Assert.Contains("anonymous", (await RefusedAsync(BinlogError.Refused, () => source.ReadAsync(byGtid))).Message);
    }

    [Theory]
    [MemberData(nameof(Modes))]
    public async Task A_purged_binlog_is_named_as_such(TestFlavor flavor, bool usesGtids)
    {
        await using var source = await OpenAsync(flavor, Table);
        var start = await source.NowAsync(usesGtids);
        await source.RunAsync("INSERT INTO t VALUES (1)");
        await source.PurgeAsync();

        Assert.Contains("purged", (await RefusedAsync(BinlogError.Purged, () => source.ReadAsync(start))).Message);
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task A_start_that_is_no_boundary_is_refused(TestFlavor flavor)
    {
        await using var source = await OpenAsync(flavor, Table);
        var row = (await source.LogOfAsync("INSERT INTO t VALUES (1)")).Single(seen => seen.IsStep);
        await using var server = await SourceServer.OpenAsync(source.Server.Endpoint, Cancellation);
        var file = row.Point.Resume.FileName;

        await RefusedAsync(BinlogError.InvalidPosition, () => source.ReadAsync(server.PointOf(file, row.FileOffset, null)));
        await RefusedAsync(BinlogError.InvalidPosition, () => source.ReadAsync(server.PointOf(file, 1UL << 33, null)));
        await Assert.ThrowsAsync<BinlogException>(() => source.ReadAsync(server.PointOf(file, row.FileOffset + 1, null)));
        var unknown = flavor == TestFlavor.MySql ? $"{server.Identity}:1-9999999" : "0-1-9999999";
        await RefusedAsync(BinlogError.InvalidPosition, () => server.PointAtAsync(unknown, usesGtids: true, Cancellation));
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task The_two_replication_privileges_are_needed_and_enough(TestFlavor flavor)
    {
        await using var source = await OpenAsync(flavor, Table);
        var account = $"{source.Database}@'127.0.0.1'";
        var endpoint = source.Server.Endpoint with { User = source.Database, Password = "" };
        await source.RunAsync($"CREATE USER {account}");
        var start = await source.NowAsync(usesGtids: true);
        await source.RunAsync("INSERT INTO t VALUES (1); SET sql_log_bin = 0");

        foreach (var privilege in new[] { "REPLICATION CLIENT", "REPLICATION SLAVE" })
        {
            await RefusedAsync(BinlogError.MissingPrivilege, () => source.ReadAsync(start, endpoint: endpoint));
            await source.RunAsync($"GRANT {privilege} ON *.* TO {account}");
        }

        Assert.Equal(["insert t (1)"], (await source.ReadAsync(start, endpoint: endpoint)).Steps());
        await using var server = await SourceServer.OpenAsync(endpoint, Cancellation);
        Assert.Equal(start.Position, (await server.PointAtAsync(start.Resume.FileName, start.Resume.Offset, true, Cancellation)).Position);
    }

    internal static async Task<BinlogException> RefusedAsync(BinlogError expected, Func<Task> action)
    {
        var error = await Assert.ThrowsAsync<BinlogException>(action);
        Assert.True(expected == error.Error, $"{error.Error}: {error.Message}");
        return error;
    }
}
