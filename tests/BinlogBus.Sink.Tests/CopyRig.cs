using System.Globalization;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Copies;
using BinlogBus.Tasks;
using BinlogBus.Testing;
using Google.Protobuf;
using Microsoft.Extensions.Logging.Abstractions;

namespace BinlogBus.Sink.Tests;

/// <summary>A sink whose shard has a sealed copy on a bus. Chunk N is at offset N, and holds the one row N.</summary>
internal sealed class CopyRig : IAsyncDisposable
{
    public const int Chunks = 16;

    private readonly string _directory = Scratch.NewFolder("bus");

    private CopyRig(SinkRig sink)
    {
        Sink = sink;
        Bus = EmbeddedBus.Open(_directory, new Topics(Topics.DefaultPrefix));
    }

    public SinkRig Sink { get; }

    public IBus Bus { get; }

    public ServiceContext Context { get; private set; } = null!;

    public SourceRules Rules => Sample.Rules(Sink.Name, Sink.Server.Endpoint);

    public Topic Snapshot => Bus.Topics.Snapshot("s1");

    public CopySeal Seal { get; } = new() { CopyId = 7, ChunkCount = Chunks, RowCount = Chunks, EndOffset = Chunks };

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public static async Task<CopyRig> StartAsync(string shape)
    {
        var rig = new CopyRig(await SinkRig.StartAsync(TestFlavor.MariaDb, shape));
        rig.Context = await ServiceContext.StartAsync(
            rig.Bus, new byte[SecretKey.Length], "owner", rig._directory, NullLoggerFactory.Instance, Cancellation);
        await rig.PublishAsync(rig.Seal);
        return rig;
    }

    public async Task PublishAsync(CopySeal seal)
    {
        for (var number = 0u; number < seal.ChunkCount; number++)
        {
            var rows = ByteString.CopyFrom(Sample.Images([[(seal.FirstOffset + number).ToString(CultureInfo.InvariantCulture)]]));
            var chunk = new CopyChunk { FormatVersion = 1, CopyId = seal.CopyId, Number = number, RowCount = 1, Rows = rows };
            await Bus.PublishAsync(Snapshot, chunk, Cancellation);
        }
    }

    public async Task<LoadJob> NewJobAsync(CopySeal? seal = null)
    {
        var shard = Sink.Shard.Stored;
        var table = new LoadTable { Name = shard.Name, Target = shard.Target, Definition = shard.Definition, Seal = seal ?? Seal };
        table.TargetColumns.Add(shard.Verdict.TargetColumns);
        return new LoadJob(table, await Sink.Target.WriterAsync(Sink.Shard, Cancellation));
    }

    public LoadRound RoundOf(Target target, params LoadJob[] jobs) => new(Bus, Snapshot, target, OnDuplicate.Error, jobs, () => { });

    public async Task<List<int>> LoadedAsync() =>
        [.. (await Sink.RowsAsync()).Select(row => int.Parse(row, CultureInfo.InvariantCulture)).Order()];

    public async ValueTask DisposeAsync()
    {
        await Context.DisposeAsync();
        await Bus.DisposeAsync();
        await Sink.DisposeAsync();
        Directory.Delete(_directory, recursive: true);
    }
}
