using System.Buffers.Binary;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Testing;

namespace BinlogBus.Binlog.Tests;

public sealed class ScriptedStreamTests
{
    private const ushort Artificial = 0x20;

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Fact]
    public async Task A_request_for_a_local_file_is_never_served()
    {
        using var server = new ScriptedServer();
        var opening = WireConnection.OpenAsync(server.Endpoint, Cancellation);
        await server.SignInAsync();
        using var connection = await opening;

        var query = connection.ExecuteAsync("SELECT 1", Cancellation);
        await server.ReceiveAsync();
        await server.SendAsync([0xFB, .. "some-file"u8]);

        Assert.Contains("local file", (await Assert.ThrowsAsync<ConnectionException>(() => query)).Message);
        await Assert.ThrowsAnyAsync<IOException>(server.ReceiveAsync);
    }

    [Fact]
    public async Task Another_plugin_is_named_and_gets_no_password()
    {
        using var server = new ScriptedServer();
        var opening = WireConnection.OpenAsync(server.Endpoint, Cancellation);
        await server.GreetAsync();
        await server.SendAsync([0xFE, .. "mysql_clear_password\0"u8]);

        var error = await Assert.ThrowsAsync<ConnectionException>(() => opening);

        Assert.Contains("mysql_clear_password", error.Message);
        Assert.False(ServerErrors.IsTransient(error));
        await Assert.ThrowsAnyAsync<IOException>(server.ReceiveAsync);
    }

    [Fact]
    public async Task A_closed_port_is_tried_again_by_both_clients_and_a_refusal_is_not()
    {
        var endpoint = new ServerEndpoint("127.0.0.1", Scratch.FreePort(), "user", "secret");
        Queue<Exception> failures = new([
            await Assert.ThrowsAnyAsync<Exception>(() => WireConnection.OpenAsync(endpoint, Cancellation)),
            await Assert.ThrowsAnyAsync<Exception>(() => SqlConnections.OpenAsync(endpoint, Cancellation)),
            new ServerException(ServerErrors.DuplicateKey, "23000", "Duplicate entry"),
        ]);
        List<int> reported = [];

        await Assert.ThrowsAsync<ServerException>(async () =>
            await Retries.Reporting(error => reported.Add(ServerErrors.CodeOf(error)))
                .ExecuteAsync(_ => throw failures.Dequeue(), Cancellation));

        Assert.Equal([ConnectionException.CannotConnect, ConnectionException.CannotConnect], reported);
    }

    [Theory]
    [InlineData("5.7.44-log", ServerFlavor.MySql, "5.7.44")]
    [InlineData("5.5.5-10.11.6-MariaDB-0+deb12u1", ServerFlavor.MariaDb, "10.11.6")]
    [InlineData("8.0.11-TiDB-v8.5.1", ServerFlavor.TiDb, "8.5.1")]
    public void A_version_tells_the_flavour(string text, ServerFlavor flavor, string version) =>
        Assert.Equal((flavor, Version.Parse(version)), ServerVersions.Parse(text));

    [Theory]
    [InlineData(100UL, 50UL, 150U, 150UL)]
    [InlineData(100UL, 50UL, 0U, 150UL)]
    [InlineData(100UL, 50UL, 400U, 400UL)]
    [InlineData(0xFFFF_FFF0UL, 0x20UL, 0x10U, 0x1_0000_0010UL)]
    [InlineData(0x2_FFFF_FF00UL, 0x20UL, 0x10U, 0x3_0000_0010UL)]
    public void Offsets_go_on_past_4_GiB_and_over_events_left_out(ulong offset, ulong size, uint statedEnd, ulong end) =>
        Assert.Equal(end, ReplicationStream.EndOf(offset, size, statedEnd));

    [Fact]
    public async Task Zero_positions_give_the_offsets_of_the_file()
    {
        var file = new BinlogBuilder("11.4.2-MariaDB-log") { ZeroPositions = true };
        file.MariaDbGtid(1).Event(EventType.AnnotateRows, [.. "INSERT"u8]).Insert(1).Commit().MariaDbGtid(2).Insert(2).Commit();

        var (streamed, request) = await StreamAsync(file, new Position(7, 4, 0), null);

        Assert.Equal(
            (await file.ReadAsync()).Select(seen => (seen.Position, seen.FileOffset)),
            streamed.Select(seen => (seen.Position, seen.FileOffset)));
        Assert.Equal((ulong)file.Length, streamed[^1].Position.Offset);
        Assert.True((request[5] & 2) != 0, "Annotations must be asked for, or their bytes would be missed.");
    }

    [Fact]
    public async Task A_start_past_4_GiB_is_reached_from_the_start_of_its_file()
    {
        var file = new BinlogBuilder("11.4.2-MariaDB-log").MariaDbGtid(1).Insert(1).Commit();

        var (streamed, request) = await StreamAsync(file, new Position(7, 5UL << 30, 0), null);

        Assert.Equal(4, BinaryPrimitives.ReadInt32LittleEndian(request.AsSpan(1)));
        Assert.Empty(streamed);
    }

    [Fact]
    public async Task An_incident_without_a_gtid_takes_a_step_of_its_own_unless_it_lies_before_the_start()
    {
        byte[] incident = [1, 0, 0];
        var file = new BinlogBuilder("11.4.2-MariaDB-log")
            .Event(EventType.Incident, incident).Event(EventType.GtidList, [0, 0, 0, 0], Artificial)
            .Event(EventType.Incident, incident).MariaDbGtid(6).Insert(1).Commit().MariaDbGtid(7).Insert(2).Commit();

        var (seen, _) = await StreamAsync(file, new Position(0, 5, 0), "0-1-5");

        Assert.Equal(
            ["0:5#1 fault", "0:5#2 insert t (1)", "0:6 boundary", "0:6#1 insert t (2)", "0:7 boundary"],
            seen.Select(item => $"{item.Position} {item.Text}"));
    }

    [Fact]
    public async Task Rows_without_a_gtid_are_refused_where_gtids_count()
    {
        var file = new BinlogBuilder("11.4.2-MariaDB-log").Begin().Insert(1).Commit();

        await PositionTests.RefusedAsync(BinlogError.GtidOutOfOrder, () => StreamAsync(file, new Position(0, 5, 0), "0-1-5"));
    }

    private static async Task<(List<Seen> Seen, byte[] Request)> StreamAsync(BinlogBuilder file, Position from, string? gtids)
    {
        using var server = new ScriptedServer();
        var opening = WireConnection.OpenAsync(server.Endpoint, Cancellation);
        await server.SignInAsync("11.4.2-MariaDB");
        var stream = new ReplicationStream(await opening, BinlogBuilder.AllTables);
        var executed = gtids is null ? null : GtidSet.Parse(ServerFlavor.MariaDb, gtids);
        var starting = executed is null
            ? stream.StartAsync("binlog.000007", from.Offset, Cancellation)
            : stream.StartAsync(executed, Cancellation);
        await server.ReceiveAsync();
        await server.SendOkAsync();
        var request = await server.ReceiveAsync();
        await starting;

        var rotate = new BinlogBuilder(version: null).Event(EventType.Rotate, [4, .. new byte[7], .. "binlog.000007"u8], Artificial);
        byte[] events = [.. rotate.ToArray(), .. file.ToArray()[4..]];
        for (var at = 0; at < events.Length; at += BinlogEvent.SizeOf(events.AsSpan(at)))
            await server.SendAsync([0, .. events.AsSpan(at, BinlogEvent.SizeOf(events.AsSpan(at)))]);
        await server.SendEndAsync();

        var point = new StreamPoint { Position = from.ToMessage(), Resume = new() { FileName = "binlog.000007", Offset = from.Offset } };
        using var reader = new BinlogReader(
            stream, new StreamStart(point, new StreamCursor(point.Resume, "", executed), null, default), BinlogBuilder.AllTables);
        return (await Seen.AllAsync(reader), request);
    }
}
