using System.Diagnostics;
using BinlogBus.Schema;
using BinlogBus.Testing;

namespace BinlogBus.Benchmarks;

/// <summary>Times BinlogBus and MariaDB's own replica on one backlog, from their start until the target equals the source.</summary>
internal sealed class Race(Settings settings, TestServer source, TestServer target)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(30);

    public static Task WipeAsync(TestServer server) =>
        server.ExecuteAsync("DROP DATABASE IF EXISTS app; DROP DATABASE IF EXISTS binlogbus_meta");

    public static async Task<(string File, string Offset)> PositionAsync(TestServer server) =>
        (await server.QueryAsync("SHOW MASTER STATUS"))[0] is [{ } file, { } offset, ..]
            ? (file, offset) : throw new InvalidOperationException("No binlog.");

    public async Task RunAsync(Workload workload)
    {
        await WipeAsync(source);
        await source.ExecuteAsync($"RESET MASTER; {workload.Seed(settings.Changes)}");
        (string, string)? start = workload.Transaction is null ? null : await PositionAsync(source);
        await source.ExecuteAsync(workload.Backlog(settings.Changes));
        await source.ExecuteAsync("INSERT INTO app.finish VALUES (1)");
        var (ends, digest) = (await EndsAsync(source), await DigestAsync(source));

        List<(double Seconds, double Cpu, double Memory)> ours = [];
        List<double> replica = [];
        for (var run = 0; run < settings.Runs; run++)
        {
            await ResetAsync(workload);
            var clock = Stopwatch.StartNew();
            await using (var product = Product.Start(settings, source, target, start))
                ours.Add((await AwaitEqualAsync(
                    clock, ends, digest, product.ThrowIfEnded), product.CpuSeconds, product.PeakMebibytes));
            if (settings.Alone) continue;

            await ResetAsync(workload);
            clock.Restart();
            await StartReplicaAsync(start);
            replica.Add(await AwaitEqualAsync(clock, ends, digest, () => { }));
            await target.ExecuteAsync("STOP SLAVE; RESET SLAVE ALL");
        }

        var seconds = Median(ours.Select(run => run.Seconds));
        var beside = settings.Alone ? "" : $"; replica {Median(replica):F1} s; {Median(replica) / seconds:F2}x";
        Console.WriteLine(
            $"{workload.Name,-7} {seconds:F1} s, {settings.Changes / seconds:F0} rows/s, own CPU {Median(ours.Select(run => run.Cpu)):F1} s, "
            + $"peak {Median(ours.Select(run => run.Memory)):F0} MiB{beside}");
    }

    private static double Median(IEnumerable<double> figures) => figures.Order().ToList() is var sorted ? sorted[sorted.Count / 2] : 0;

    private static async Task<string> TextAsync(TestServer server, IEnumerable<string> queries) =>
        string.Join(' ', (await server.QueryAsync(string.Join(" UNION ALL ", queries))).SelectMany(row => row));

    private static Task<string> EndsAsync(TestServer server) =>
        TextAsync(server, Workload.Tables.Append("app.finish").Select(table => $"SELECT MAX(id) FROM {table}"));

    private static Task<string> DigestAsync(TestServer server) =>
        TextAsync(server, Workload.Tables.Select(
            table => $"SELECT COUNT(*), BIT_XOR(CRC32(CONCAT_WS('|', id, k, c, pad))) FROM {table}"));

    private async Task ResetAsync(Workload workload)
    {
        await WipeAsync(target);
        if (workload.Transaction is not null) await target.ExecuteAsync(workload.Seed(settings.Changes));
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
    private async Task<double> AwaitEqualAsync(Stopwatch clock, string ends, string digest, Action check)
    {
        for (; clock.Elapsed < Patience; await Task.Delay(100))
        {
            check();
            var tables = await target.QueryAsync("SELECT 1 FROM information_schema.tables WHERE table_schema = 'app'");
            if (tables.Count <= Workload.Tables.Length || await EndsAsync(target) != ends) continue;
            var seconds = clock.Elapsed.TotalSeconds;
            if (await DigestAsync(target) == digest) return seconds;
        }

        throw new TimeoutException("The target never came to equal the source.");
    }
}
