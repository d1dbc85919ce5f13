using System.Text;
using BinlogBus.MySql;
using BinlogBus.Testing;
using MySqlConnector;
using static BinlogBus.Binlog.Tests.LiveSource;

namespace BinlogBus.Binlog.Tests;

[Collection(Collection)]
public sealed class WireConnectionTests
{
    public static TheoryData<TestFlavor> Flavors => [TestFlavor.MariaDb, TestFlavor.MySql];

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task Each_statement_has_a_result_up_to_the_one_that_fails(TestFlavor flavor)
    {
        await using var source = await OpenAsync(flavor, "CREATE TABLE t (id INT PRIMARY KEY, v INT)");
        await using var connection = await WriterAsync(source);
        List<StatementResult> results = [];

        var error = await Assert.ThrowsAsync<ServerException>(async () => await connection.ExecuteAsync(
            """
            INSERT INTO t VALUES (1, 1), (2, 2); INSERT INTO t VALUES (2, 5), (3, 3) ON DUPLICATE KEY UPDATE v = VALUES(v);
            UPDATE t SET v = v; SELECT * FROM t; INSERT INTO t VALUES (1, 1); DELETE FROM t
            """,
            results,
            Cancellation));

        Assert.Equal((1062, "23000"), (error.Code, error.SqlState));
        Assert.Equal([(2, 0), (3, 1), (3, -1), (3L, -1L)], results.Select(result => (result.AffectedRows, result.Duplicates)));
        Assert.Equal(["3", null, "😀"], (await connection.QueryTextAsync("DO 1; SELECT COUNT(*), NULL, '😀' FROM t; DO 2", Cancellation))[0]);
        Assert.Equal(flavor == TestFlavor.MySql ? ServerFlavor.MySql : ServerFlavor.MariaDb, connection.ServerFlavor);
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task Payloads_around_and_over_one_packet_pass_both_ways(TestFlavor flavor)
    {
        await using var connection = await WireConnection.OpenAsync((await ServerAsync(flavor)).Endpoint, Cancellation);

        // The first length fills the request's packet exactly, and the second the answer's.
        foreach (var length in new[] { 0xFFFFFF - 15, 0xFFFFFF - 4, 34_000_000 })
        {
            var value = new byte[length];
            for (var i = 0; i < length; i++) value[i] = (byte)('a' + (i % 23));
            byte[] sql = [.. "SELECT '"u8, .. value, .. "' AS v"u8];
            await using var reader = await connection.QueryAsync(sql, Cancellation);
            Assert.True(await reader.ReadAsync(Cancellation));
            Assert.True(reader.Row.Span[(length < 1 << 24 ? 4 : 9)..].SequenceEqual(value));
            Assert.False(await reader.ReadAsync(Cancellation));
        }

        var refusal = await Assert.ThrowsAsync<ServerException>(
            async () => await connection.ExecuteAsync(new byte[64 << 20], [], Cancellation));
        Assert.Contains("max_allowed_packet", ServerErrors.Explain(refusal, connection.Endpoint));
        Assert.False(ServerErrors.IsTransient(refusal));
        Assert.Single(await connection.QueryTextAsync("SELECT 1", Cancellation));
    }

    [Theory]
    [InlineData(TestFlavor.MariaDb, "mysql_native_password", false)]
    [InlineData(TestFlavor.MySql, "caching_sha2_password", false)]
    [InlineData(TestFlavor.MySql, "caching_sha2_password", true)]
    [InlineData(TestFlavor.MySql, "sha256_password", false)]
    [InlineData(TestFlavor.MySql, "sha256_password", true)]
    public async Task Each_kind_of_password_signs_in_and_a_wrong_one_does_not(TestFlavor flavor, string plugin, bool tls)
    {
        const string password = "pässword that is longer than the nonce";
        await using var source = await OpenAsync(flavor);
        var how = flavor == TestFlavor.MySql ? $"WITH {plugin} BY '{password}'" : $"VIA {plugin} USING PASSWORD('{password}')";
        await source.RunAsync($"CREATE USER {source.Database}@'127.0.0.1' IDENTIFIED {how}");
        var endpoint = source.Server.Endpoint with
        {
            User = source.Database,
            Password = password,
            Tls = tls ? Certificates.Trusting : null,
        };

        // The second time, caching_sha2_password takes its fast path.
        for (var i = 0; i < 2; i++)
        {
            await using var connection = await WireConnection.OpenAsync(endpoint, Cancellation);
            Assert.Equal(tls, (await connection.QueryTextAsync("SHOW STATUS LIKE 'Ssl_cipher'", Cancellation))[0][1] != "");
        }

        var wrong = endpoint with { Password = "not the right one" };
        var error = await Assert.ThrowsAsync<ServerException>(() => WireConnection.OpenAsync(wrong, Cancellation));
        Assert.Equal(1045, error.Code);
        Assert.DoesNotContain(wrong.Password, ServerErrors.Explain(error, wrong));
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task Both_clients_verify_the_server_and_show_their_certificate(TestFlavor flavor)
    {
        await using var source = await OpenAsync(flavor);
        await source.RunAsync($"CREATE USER {source.Database}@'127.0.0.1' IDENTIFIED BY 'p' REQUIRE SUBJECT '/CN=test-client'");
        var good = Certificates.WithClientCertificate();
        (TlsSettings? Tls, int Code)[] cases =
        [
            (good, 0),
            (good with { AllowedCommonNames = ["other", Certificates.ServerName] }, 0),
            (good with { AllowedCommonNames = ["other"] }, ConnectionException.TlsRefused),
            (good with { CaPem = Certificates.TrustingAnother.CaPem }, ConnectionException.TlsRefused),
            (good with { CaPem = null }, ConnectionException.TlsRefused),
            (good with { KeyPem = "not a key" }, ConnectionException.TlsRefused),
            (Certificates.Trusting, 1045),
            (null, 1045),
        ];

        foreach (var (tls, code) in cases)
        {
            var endpoint = source.Server.Endpoint with { User = source.Database, Password = "p", Tls = tls };
            var wire = await Record.ExceptionAsync(
                async () => await (await WireConnection.OpenAsync(endpoint, Cancellation)).DisposeAsync());
            var sql = await Record.ExceptionAsync(
                async () => await (await SqlConnections.OpenAsync(endpoint, Cancellation)).DisposeAsync());
            Assert.All([wire, sql], error => Assert.True(code == (error is null ? 0 : ServerErrors.CodeOf(error)), $"{code}: {error}"));
            Assert.Equal(code == 0, wire is null && sql is null);
        }
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task Cancellation_and_silence_close_the_connection(TestFlavor flavor)
    {
        var endpoint = (await ServerAsync(flavor)).Endpoint;
        await using var cancelled = await WireConnection.OpenAsync(endpoint, Cancellation);
        using var stop = new CancellationTokenSource();
        var sleep = cancelled.ExecuteAsync("DO SLEEP(600)", stop.Token);
        await stop.CancelAsync();
        await Assert.ThrowsAsync<OperationCanceledException>(() => sleep);
        Assert.False(cancelled.IsOpen);

        await using var impatient = await WireConnection.OpenAsync(endpoint, Cancellation);
        impatient.ReadTimeout = TimeSpan.FromMilliseconds(50);
        var error = await Assert.ThrowsAsync<ConnectionException>(() => impatient.ExecuteAsync("DO SLEEP(600)", Cancellation));
        Assert.Contains("silent", error.Message);
        Assert.True(ServerErrors.IsTransient(error));
    }

    [Theory]
    [MemberData(nameof(Flavors))]
    public async Task A_killed_session_is_a_lost_connection_to_both_clients(TestFlavor flavor)
    {
        var server = await ServerAsync(flavor);
        await using var wire = await WireConnection.OpenAsync(server.Endpoint, Cancellation);
        await using var sql = await SqlConnections.OpenAsync(server.Endpoint, Cancellation);
        await server.ExecuteAsync($"KILL {wire.ConnectionId}; KILL {sql.ServerThread}");
        await using var command = new MySqlCommand("SELECT 1", sql);

        Exception?[] errors =
        [
            await Record.ExceptionAsync(() => wire.ExecuteAsync("SELECT 1", Cancellation)),
            await Record.ExceptionAsync(() => command.ExecuteScalarAsync(Cancellation)),
        ];

        Assert.All(errors, error => Assert.True(error is not null && ServerErrors.IsConnectionLost(error), $"{error}"));
    }

    [Fact]
    public async Task An_error_among_the_rows_is_thrown_and_the_session_goes_on()
    {
        await using var source = await OpenAsync(TestFlavor.MariaDb, "CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1), (2)");
        await using var connection = await WriterAsync(source);
        await using var reader = await connection.QueryAsync(
            "SELECT (SELECT b.id FROM t b WHERE b.id <= a.id) AS n FROM t a", Cancellation);

        Assert.True(await reader.ReadAsync(Cancellation));
        Assert.Equal(("n", "\u00011"), (reader.ColumnNames[0], Encoding.ASCII.GetString(reader.Row.Span)));
        Assert.Equal(1242, (await Assert.ThrowsAsync<ServerException>(async () => await reader.ReadAsync(Cancellation))).Code);
        Assert.Single(await connection.QueryTextAsync("SELECT 1", Cancellation));
    }

    private static async Task<WireConnection> WriterAsync(LiveSource source)
    {
        await source.RunAsync(
            $"CREATE USER {source.Database}@'127.0.0.1'; GRANT ALL ON {source.Database}.* TO {source.Database}@'127.0.0.1'");
        var connection = await WireConnection.OpenAsync(
            source.Server.Endpoint with { User = source.Database, Password = "" }, Cancellation);
        await connection.ExecuteAsync($"USE {source.Database}", Cancellation);
        return connection;
    }
}
