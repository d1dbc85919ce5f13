using BinlogBus.Testing;
using static BinlogBus.Binlog.Tests.LiveSource;

namespace BinlogBus.Binlog.Tests;

/// <summary>Mutates real files that have no checksums, so that the damage reaches the decoders.</summary>
[Collection(Collection)]
public sealed class FuzzTests
{
    private const int Rounds = 2000;
    private const long MaxBytesPerRound = 32 << 20;

    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task A_damaged_file_gives_a_typed_error_in_bounded_memory(TestFlavor flavor)
    {
        var original = await RecordAsync(flavor);
        BinlogFileDump.WriteJsonLines(new MemoryStream(original), "fuzz.000001", Stream.Null);
        var random = new Random(20);
        var refused = 0;

        for (var round = 0; round < Rounds; round++)
        {
            var bytes = original.ToArray();
            for (var edits = random.Next(1, 4); edits > 0; edits--)
            {
                ref var target = ref bytes[random.Next(bytes.Length)];
                target = (byte)(random.Next(4) switch { 0 => 0, 1 => 0xFF, 2 => target ^ 1 << random.Next(8), _ => random.Next() });
            }

            var allocated = GC.GetAllocatedBytesForCurrentThread();
            var error = Record.Exception(() => BinlogFileDump.WriteJsonLines(new MemoryStream(bytes), "fuzz.000001", Stream.Null));
            Assert.True(error is null or BinlogException, $"Round {round}: {error}");
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - allocated, 0, MaxBytesPerRound);
            refused += error is null ? 0 : 1;
        }

        Assert.InRange(refused, Rounds / 10, Rounds - (Rounds / 10));
    }

    private static async Task<byte[]> RecordAsync(TestFlavor flavor)
    {
        var isMySql = flavor == TestFlavor.MySql;
        await using var source = await OpenAsync(flavor, $"""
            CREATE TABLE t (id INT PRIMARY KEY, d DECIMAL(20,6), f FLOAT, t TIME(3), dt DATETIME(6), ts TIMESTAMP(2) NULL, b BINARY(4),
                e ENUM('a', 'b'), s SET('x', 'y'), n BIT(9), g POINT, j JSON, z {(isMySql ? "TEXT" : "TEXT COMPRESSED")})
            """);
        await source.SetGlobalAsync("binlog_row_metadata", "FULL");
        await source.SetGlobalAsync("binlog_checksum", "NONE");
        if (!isMySql) await source.SetGlobalAsync("log_bin_compress_min_len", "400");
        await source.RunAsync($"""
            INSERT INTO t VALUES (1, -1.5, 0.1, '-1:02:03.4', NOW(6), NOW(), x'01', 'b', 'x', 257, POINT(1, 2),
                JSON_OBJECT('a', JSON_ARRAY(1, 2.5, 1e20, 70000, true, NOW(), JSON_OBJECT('k', 'v')), 'b', 'long enough'), REPEAT('z', 200));
            {(isMySql ? "SET binlog_row_value_options = PARTIAL_JSON;" : "")} XA START 'x'; SAVEPOINT p;
            UPDATE t SET j = JSON_SET(j, '$.b', 'c'); XA END 'x'; XA PREPARE 'x'; XA COMMIT 'x';
            SET {(isMySql ? "binlog_transaction_compression = ON" : "GLOBAL log_bin_compress = ON")};
            UPDATE t SET z = REPEAT('y', 90), j = JSON_ARRAY(REPEAT('j', 400)); CREATE TABLE u (a TIMESTAMP NULL DEFAULT '2020-01-01');
            {(isMySql ? "DO 0" : "SET GLOBAL log_bin_compress = OFF")}
            """);
        return await File.ReadAllBytesAsync(
            Path.Combine(source.Server.DataDirectory, (await source.NowAsync()).Resume.FileName), Cancellation);
    }
}
