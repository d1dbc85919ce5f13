using System.Diagnostics;
using System.Text.Json;
using BinlogBus.MySql;
using BinlogBus.Testing;

namespace BinlogBus.Benchmarks;

/// <summary><c>binlogbus run</c> with its default settings, from the database <c>app</c> of one source.</summary>
internal sealed class Product(ChildProcess process, string folder) : IAsyncDisposable
{
    private const string Route = "{schema-pattern: app, table-pattern: 'sbtest*', target-schema: app, target-table: merged}";

    public double CpuSeconds => Read(running => running.TotalProcessorTime.TotalSeconds);

    public double PeakMebibytes => Read(running => running.PeakWorkingSet64 / 1048576.0);

    /// <param name="start">Where in the binlog an incremental task begins; null for a full load first.</param>
    public static Product Start(Settings settings, TestServer source, (string File, string Offset)? start, bool merges = false)
    {
        var folder = Scratch.NewFolder("run");
        var meta = start is var (file, offset) ? $", meta: {{binlog-name: {file}, binlog-pos: {offset}}}" : "";
        File.WriteAllText(Path.Combine(folder, "source.yaml"), $"source-id: s1\nfrom: {Address(source.Endpoint)}\n");
        File.WriteAllText(Path.Combine(folder, "task.yaml"), $$"""
            name: bench
            task-mode: {{(start is null ? "all" : "incremental")}}
            target-database: {{Address(settings.Target)}}
            {{(merges ? "shard-mode: pessimistic" : "")}}
            mysql-instances: [{source-id: s1, block-allow-list: app{{meta}}{{(merges ? ", route-rules: [merge]" : "")}}}]
            {{(merges ? $"routes: {{merge: {Route}}}" : "")}}
            block-allow-list:
              app: {do-dbs: [app]}
            """);
        string[] bus = settings.Kafka is null ? [] : ["--kafka", settings.Kafka, "--topic-prefix", $"bench{Guid.NewGuid():N}"];
        string[] arguments = ["run", "--task", "task.yaml", "--source", "source.yaml", "--data-dir", "data", "--listen",
            $"127.0.0.1:{Scratch.FreePort()}", .. bus];
        return new Product(ChildProcess.Start(settings.Executable, arguments, Path.Combine(folder, "run.log")), folder);
    }

    public void ThrowIfEnded()
    {
        if (process.Exited.IsCompleted) throw new InvalidOperationException($"BinlogBus has stopped:\n{process.LogTail()}");
    }

    public async ValueTask DisposeAsync()
    {
        await process.DisposeAsync();
        Directory.Delete(folder, recursive: true);
    }

    private static string Address(ServerEndpoint server) =>
        $"{{host: {server.Host}, port: {server.Port}, user: {server.User}, password: {JsonSerializer.Serialize(server.Password)}}}";

    private double Read(Func<Process, double> figure)
    {
        using var running = Process.GetProcessById(process.Id);
        return figure(running);
    }
}
