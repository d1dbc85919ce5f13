using System.Diagnostics;
using System.Globalization;
using BinlogBus.Testing;

namespace BinlogBus.Benchmarks;

/// <summary>
/// Measures what an idle task costs, and the time from a commit on the source to its row in the target under a steady load.
/// </summary>
internal static class Latency
{
    private const int PerSecond = 2000;
    private const int WarmUpSeconds = 5;
    private const int Seconds = 15;

    public static async Task RunAsync(Settings settings, TestServer source, TestServer target)
    {
        await source.ExecuteAsync($"CREATE DATABASE app; CREATE TABLE app.t {Workload.Columns}; INSERT INTO app.t (id) VALUES (-1)");
        await using var product = Product.Start(settings, source, null);
        await Task.Delay(TimeSpan.FromSeconds(WarmUpSeconds));

        var committed = new long[PerSecond * (WarmUpSeconds + Seconds)];
        var writing = Task.Run(() => WriteAsync(source, committed));
        var seen = await WatchAsync(target, committed.Length, product);
        var rate = await writing;
        var delays = committed.Zip(seen, (from, to) => Stopwatch.GetElapsedTime(from, to).TotalMilliseconds)
            .Skip(PerSecond * WarmUpSeconds).Order().ToList();
        Console.WriteLine(
            $"latency median {delays[delays.Count / 2]:F1} ms, p99 {delays[delays.Count * 99 / 100]:F1} ms at {rate:F0} transactions/s");

        await Task.Delay(TimeSpan.FromSeconds(2));
        var before = product.CpuSeconds;
        await Task.Delay(TimeSpan.FromSeconds(Seconds));
        Console.WriteLine($"idle    {(product.CpuSeconds - before) / Seconds:P1} of a core");
    }

    private static async Task<double> WriteAsync(TestServer source, long[] committed)
    {
        await using var session = await source.OpenSessionAsync();
        var clock = Stopwatch.StartNew();
        for (var i = 0; i < committed.Length; i++)
        {
            if (i > clock.Elapsed.TotalSeconds * PerSecond) Thread.Sleep(1);
            await session.ExecuteAsync($"INSERT INTO app.t VALUES ({i + 1}, {i}, REPEAT('c', 119), REPEAT('p', 59))");
            committed[i] = Stopwatch.GetTimestamp();
        }

        return committed.Length / clock.Elapsed.TotalSeconds;
    }

    // Lanes may commit out of order, so a row counts as seen only once all before it are.
    private static async Task<long[]> WatchAsync(TestServer target, int rows, Product product)
    {
        await using var session = await target.OpenSessionAsync();
        var seen = new long[rows];
        for (var known = 0; known < rows; Thread.Sleep(1))
        {
            product.ThrowIfEnded();
            var found = (await session.QueryAsync($"SELECT COUNT(*), IFNULL(MAX(id), 0) FROM app.t WHERE id > {known}"))[0];
            var (count, last) =
                (int.Parse(found[0]!, CultureInfo.InvariantCulture), int.Parse(found[1]!, CultureInfo.InvariantCulture));
            if (known + count != last) continue;
            seen.AsSpan(known..last).Fill(Stopwatch.GetTimestamp());
            known = last;
        }

        return seen;
    }
}
