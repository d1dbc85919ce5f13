using BinlogBus.Testing;

namespace BinlogBus.EndToEnd.Tests;

/// <summary>What every other test assumes of its servers.</summary>
public sealed class TestServerTests
{
    [Theory]
    [InlineData(TestFlavor.MariaDb)]
    [InlineData(TestFlavor.MySql)]
    public async Task A_source_logs_rows_in_its_own_time_zone_and_values_read_as_the_server_prints_them(TestFlavor flavor)
    {
        await using var server = await TestServer.StartAsync(flavor, TestRole.Source);

        var rows = await server.QueryAsync("""
            SELECT @@log_bin + 0, @@binlog_format, @@global.time_zone, NULL, 1.50, DATE '2020-01-02',
                CAST('2020-01-02 03:04:05.06' AS DATETIME(3)), CAST('-100:00:01' AS TIME)
            """);

        Assert.Equal("1|ROW|+08:00||1.50|2020-01-02|2020-01-02 03:04:05.060|-100:00:01", string.Join('|', Assert.Single(rows)));
    }
}
