using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using BinlogBus.Binlog;
using BinlogBus.Contracts.Rows;
using BinlogBus.Schema;
using BinlogBus.Testing;

namespace BinlogBus.Benchmarks;

/// <summary>The time and memory that one row takes from a binlog file to its cells.</summary>
[MemoryDiagnoser]
public class Decoder
{
    private const int Rows = 100_000;

    private static readonly Table Definition = Ddl.ParseCreateTable(
        $"CREATE TABLE t {Workload.Columns} CHARSET utf8mb4", ServerTraits.Parse("10.11.0-MariaDB"));
    private static readonly Dictionary<int, string> Files = [];

    private readonly RowWriter _cells = new();

    [Params(1, 100, Rows)]
    public int RowsInTransaction { get; set; }

    [Benchmark(OperationsPerInvoke = Rows)]
    public async Task Row()
    {
        using var reader = BinlogReader.OpenFile(Files[RowsInTransaction], new() { Wants = _ => true, FindTable = _ => Definition });
        var rows = 0L;
        while (await reader.ReadAsync(CancellationToken.None))
        {
            if (reader.Item != BinlogItem.Rows) continue;
            _cells.Truncate(0);
            rows += reader.Rows.Decode(Definition, _cells).RowCount;
        }

        if (rows != Rows) throw new InvalidOperationException($"{rows} of {Rows} rows were decoded.");
    }

    internal static async Task RunAsync(TestServer source)
    {
        var inserts = Workload.Of("insert", Rows);
        await Race.SeedAsync(source, inserts.Seed(inserts.Tables).Append("FLUSH BINARY LOGS"));
        await WriteAsync(1, inserts.Backlog!);
        await WriteAsync(100, Workload.BulkInserts(Rows / 100, 100));
        await WriteAsync(Rows, Workload.BulkInserts(1, Rows));
        var job = Job.Default.WithToolchain(InProcessEmitToolchain.Instance);
        BenchmarkRunner.Run<Decoder>(DefaultConfig.Instance.AddJob(job).WithArtifactsPath(Scratch.NewFolder("decoder")));

        async Task WriteAsync(int rowsInTransaction, string statements)
        {
            Files[rowsInTransaction] = Path.Combine(source.DataDirectory, (await Race.PositionAsync(source)).File);
            await source.ExecuteAsync(statements);
            await source.ExecuteAsync("FLUSH BINARY LOGS");
        }
    }
}
