using System.Diagnostics;
using System.Globalization;
using BinlogBus.Schema;
using BinlogBus.Testing;

namespace BinlogBus.Benchmarks;

/// <summary>Times BinlogBus and MariaDB's own replica on one backlog, from their start until the target equals the source.</summary>
internal sealed class Race(Settings settings, Workload workload, TestServer source, TestServer target)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(30);

    private List<long> _ends = [];
    private (long Rows, long Checksum) _digest;

    public static async Task<(string File, string Offset)> PositionAsync(TestServer server) =>
        (await server.QueryAsync("SHOW MASTER STATUS"))[0] is [{ } file, { } offset, ..]
            ? (file, offset) : throw new InvalidOperationException("No binlog.");

    public static async Task SeedAsync(TestServer server, IEnumerable<string> statements)
    {
        await using var session = await server.OpenSessionAsync(statementSeconds: 0);
        foreach (var statement in statements) await session.ExecuteAsync(statement);
    }

    public async Task RunAsync(string name)
    {
        await SeedAsync(source, workload.Seed(workload.Tables));
        (string, string)? start = workload.Backlog is null ? null : await PositionAsync(source);
        await SeedAsync(source, [workload.Backlog ?? "DO 0", "INSERT INTO app.finish VALUES (1)"]);
        (_ends, _digest) = (await EndsAsync(source, workload.Tables), await DigestAsync(source, workload.Tables));

        List<(double Started, double Seconds, double Cpu, double Memory)> ours = [];
        List<double> replica = [];
        for (var run = 0; run < settings.Runs; run++)
        {
            await ResetAsync();
            var clock = Stopwatch.StartNew();
            await using (var product = Product.Start(settings, source, start, workload.Merges))
            {
                var (started, total) = await AwaitEqualAsync(clock, product.ThrowIfEnded);
                ours.Add((started, total, product.CpuSeconds, product.PeakMebibytes));
            }

            if (settings.Alone || !workload.IsRace) continue;
            await ResetAsync();
            clock.Restart();
            await StartReplicaAsync(start);
            replica.Add((await AwaitEqualAsync(clock, () => { })).Total);
            await target.ExecuteAsync("STOP SLAVE; RESET SLAVE ALL");
        }

        var seconds = Median(ours.Select(run => run.Seconds));
        var firstRow = workload.RowsInEach == 0 ? $" (first row after {Median(ours.Select(run => run.Started)):F1} s)" : "";
        var beside = replica.Count == 0 ? "" : $"; replica {Median(replica):F1} s; {Median(replica) / seconds:F2}x";
        Console.WriteLine(
            $"{name,-7} {seconds:F1} s{firstRow}, {settings.Changes / seconds:F0} rows/s, "
            + $"own CPU {Median(ours.Select(run => run.Cpu)):F1} s, peak {Median(ours.Select(run => run.Memory)):F0} MiB{beside}");
    }

    private static double Median(IEnumerable<double> figures) => figures.Order().ToList() is var sorted ? sorted[sorted.Count / 2] : 0;

    private static async Task<List<long>> AskEachAsync(TestServer server, IEnumerable<string> tables, string figure)
    {
        List<long> answers = [];
        foreach (var some in tables.Chunk(50))
        {
            var query = string.Join(" UNION ALL ", some.Select(table => $"SELECT IFNULL({figure}, 0) FROM {table}"));
            answers.AddRange((await server.QueryAsync(query)).Select(row => long.Parse(row[0]!, CultureInfo.InvariantCulture)));
        }

        return answers;
    }

    private static async Task<(long Rows, long Checksum)> DigestAsync(TestServer server, string[] tables) => (
        (await AskEachAsync(server, tables, "COUNT(*)")).Sum(),
        (await AskEachAsync(server, tables, "SUM(CRC32(CONCAT_WS('|', id, k, c, pad)))")).Sum());

    // Lanes commit in any order, and each writes neighbouring tables. So of many tables, an even sample is watched.
    private async Task<List<long>> EndsAsync(TestServer server, string[] tables)
    {
        var watched = workload.Merges ? tables : tables.Where((_, i) => i % (1 + (tables.Length / 16)) == 0);
        var ends = await AskEachAsync(server, watched, "MAX(id)");
        return [.. workload.Merges ? [ends.Max()] : ends, .. await AskEachAsync(server, ["app.finish"], "MAX(id)")];
    }

    private async Task ResetAsync()
    {
        await target.ExecuteAsync("DROP DATABASE IF EXISTS app; DROP DATABASE IF EXISTS binlogbus_meta");
        if (workload.Backlog is not null) await SeedAsync(target, workload.Seed(workload.TargetTables));
    }

    // A replica cannot copy tables, so a load is timed as a dump that is restored.
    private async Task StartReplicaAsync((string File, string Offset)? start)
    {
        var from = source.Endpoint;
        if (start is var (file, offset))
        {
            await target.ExecuteAsync(
                $"SET GLOBAL slave_parallel_threads = 4; CHANGE MASTER TO master_host = '{from.Host}', master_port = {from.Port}, "
                + $"master_user = '{from.User}', master_password = {SqlText.Literal(from.Password)}, master_use_gtid = no, "
                + $"master_log_file = '{file}', master_log_pos = {offset}; START SLAVE");
            return;
        }

        var client = $"--no-defaults -h{from.Host} -u{from.User}";
        await using var pipe = ChildProcess.Start(
            "/bin/sh",
            ["-c", $"mariadb-dump {client} -P{from.Port} --databases app | mariadb {client} -P{target.Endpoint.Port}"],
            Path.Combine(Scratch.NewFolder("dump"), "dump.log"),
            new Dictionary<string, string?> { ["MYSQL_PWD"] = from.Password });
        if (await pipe.Exited != 0) throw new InvalidOperationException($"The dump failed:\n{pipe.LogTail()}");
    }

    // The checksum takes seconds, so it is run only once the last rows are there, and is not timed.
    private async Task<(double FirstRow, double Total)> AwaitEqualAsync(Stopwatch clock, Action check)
    {
        const string CountTables = "SELECT 1 FROM information_schema.tables WHERE table_schema = 'app'";
        double? firstRow = null;
        for (; clock.Elapsed < Patience; await Task.Delay(100))
        {
            check();
            if (workload.Backlog is null && (await target.QueryAsync(CountTables)).Count <= workload.Tables.Length) continue;
            var ends = await EndsAsync(target, workload.TargetTables);
            var seconds = clock.Elapsed.TotalSeconds;
            if (ends.Any(id => id > 0)) firstRow ??= seconds;
            if (ends.SequenceEqual(_ends) && await DigestAsync(target, workload.TargetTables) == _digest)
                return (firstRow ?? seconds, seconds);
        }

        throw new TimeoutException("The target never came to equal the source.");
    }
}
