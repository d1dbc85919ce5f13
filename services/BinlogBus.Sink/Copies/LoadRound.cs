using System.Buffers.Binary;
using System.Threading.Channels;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Sink.Sql;
using BinlogBus.Tasks;

namespace BinlogBus.Sink.Copies;

/// <summary>
/// Loads sealed copies in one pass over the snapshot topic, beside the session. Each chunk commits with a mark, and marked
/// chunks are passed over, so a round may be cut short at any moment.
/// </summary>
internal sealed class LoadRound(
    IBus bus, Topic topic, Target target, OnDuplicate onDuplicate, IReadOnlyList<LoadJob> jobs, Action jobEnded)
{
    private const int DeadlockTries = 4;
    private const int MaxSilentReads = 10;

    private readonly Dictionary<ulong, LoadJob> _byCopy = jobs.Where(job => job.Seal.ChunkCount > 0)
        .ToDictionary(job => job.Seal.CopyId);
    private volatile bool _stopping;

    /// <summary>It was asked to stop, so a job that is not loaded is not lost.</summary>
    public bool WasStopped => _stopping;

    /// <summary>Chunks that are under way are still committed.</summary>
    public void Stop() => _stopping = true;

    /// <summary>Loads all the copies, with the help of other sinks if there are any.</summary>
    public async Task RunAsync(LoadSharing sharing, CancellationToken cancellation)
    {
        if (_byCopy.Count == 0) return;
        var own = await sharing.OfferAsync([.. _byCopy.Values], cancellation);
        if (own is not null) await LoadAsync(own.Value, cancellation);
        await LoadAsync(new OffsetRange(0, long.MaxValue), cancellation);
        if (own is null) return;

        // A helper may have committed chunks that the bus has lost since.
        await sharing.RevokeAsync(cancellation);
        await CountMarkedAsync(cancellation);
    }

    /// <summary>Loads the chunks in a stretch of the topic that have no mark yet.</summary>
    public async Task LoadAsync(OffsetRange stretch, CancellationToken cancellation)
    {
        if (_stopping || _byCopy.Count == 0) return;
        await CountMarkedAsync(cancellation);
        var open = _byCopy.Values.Where(job => !job.IsLoaded && job.Overlaps(stretch)).ToList();
        if (open.Count == 0) return;

        var chunks = Channel.CreateBounded<(LoadJob, CopyChunk)>(2);
        using var failed = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var reading = LoadRuns.Cut(open, job => job.Seal, target.LoadLanes.Length)
            .ConvertAll(run => Task.Run(() => ReadAsync(run, stretch, chunks.Writer, failed.Token), failed.Token));
        List<Task> work = [.. target.LoadLanes.Select(lane => WriteAsync(lane, chunks.Reader, failed.Token)), .. reading];
        await foreach (var ended in Task.WhenEach(work))
        {
            if (!ended.IsCompletedSuccessfully) await failed.CancelAsync();
            if (reading.TrueForAll(reader => reader.IsCompleted)) chunks.Writer.TryComplete();
        }

        await Task.WhenAll(work);
    }

    private async Task CountMarkedAsync(CancellationToken cancellation)
    {
        foreach (var (copy, mark, rows) in await target.Store.ReadMarksAsync(target.LoadLanes[0], _byCopy.Keys, sizeof(uint), cancellation))
        {
            if (_byCopy[copy].Claim(BinaryPrimitives.ReadUInt32BigEndian(mark))) _byCopy[copy].Loaded(rows);
        }
    }

    private async Task ReadAsync(
        List<LoadJob> run, OffsetRange stretch, ChannelWriter<(LoadJob, CopyChunk)> chunks, CancellationToken cancellation)
    {
        // Tables that were loaded before, and other tasks' copies, may lie between these.
        var (open, own) = (new Queue<LoadJob>(run), run.ToDictionary(job => job.Seal.CopyId));
        long read = Math.Max(stretch.First, run[0].Seal.FirstOffset), end = read;
        using var reader = bus.Read(topic, read);
        for (var silent = 0; !_stopping && silent < MaxSilentReads;)
        {
            if (read >= end && open.TryPeek(out var next) && next.Seal.FirstOffset > read + 8)
                reader.Seek(read = next.Seal.FirstOffset);
            while (open.Count > 0 && (read >= end || open.Peek().Seal.FirstOffset <= end))
                end = Math.Max(end, open.Dequeue().Seal.EndOffset);
            if (read >= Math.Min(end, stretch.End)) break;
            if (await reader.ReadAsync(TimeSpan.FromSeconds(1), cancellation) is not { } record)
            {
                var offsets = await bus.GetOffsetsAsync(topic, cancellation);
                silent = Math.Max(read, offsets.First) >= offsets.End ? MaxSilentReads : silent + 1;
                continue;
            }

            (read, silent) = (record.End, 0);
            var chunk = record.ParseOrNull(topic, CopyChunk.Parser);
            if (chunk is not null && own.TryGetValue(chunk.CopyId, out var job) && job.Error is null && job.Claim(chunk.Number))
                await chunks.WriteAsync((job, chunk), cancellation);
        }
    }

    private async Task WriteAsync(Lane lane, ChannelReader<(LoadJob, CopyChunk)> chunks, CancellationToken cancellation)
    {
        List<Step> steps = [];
        await foreach (var (job, chunk) in chunks.ReadAllAsync(cancellation))
        {
            if (_stopping || job.Error is not null) continue;
            await PlanAsync(lane, job, chunk, steps, cancellation);
            if (await CommitAsync(lane, job, chunk, steps, cancellation) is { } failure) job.Error = failure.Error;
            else job.Loaded(chunk.RowCount);
            if (job.IsLoaded) jobEnded();
        }
    }

    private async Task PlanAsync(Lane lane, LoadJob job, CopyChunk chunk, List<Step> steps, CancellationToken cancellation)
    {
        var kind = onDuplicate == OnDuplicate.Replace ? StepKind.Replace : onDuplicate == OnDuplicate.Ignore
            ? StepKind.InsertIfNew : StepKind.Insert;
        var (writer, images) = (job.Writer, RowImage.ArrayOf(chunk.Rows.Memory));
        steps.Clear();
        while (images.Count > 0) steps.Add(new Step(writer, kind, default, RowImage.Take(ref images, writer.ColumnCount)));
        if (!job.Table.ByKey) return;

        // A marked key's row was removed already, or was never this shard's.
        var marked = await target.Store.FindMarksAsync(
            lane, job.Seal.CopyId, steps.Select(step => writer.IdentityHash(step.After)), cancellation);
        steps.InsertRange(0, [.. steps.Where(step => !marked.Contains(writer.IdentityHash(step.After)))
            .Select(step => new Step(writer, StepKind.Delete, step.After, default) { MayMiss = true })]);
    }

    private async Task<StepFailure?> CommitAsync(
        Lane lane, LoadJob job, CopyChunk chunk, List<Step> steps, CancellationToken cancellation)
    {
        var mark = new byte[sizeof(uint)];
        BinaryPrimitives.WriteUInt32BigEndian(mark, chunk.Number);
        for (var tries = 1; ; tries++)
        {
            target.Store.Begin(lane, null);
            target.Store.AddMarks(lane, job.Seal.CopyId, [(mark, chunk.RowCount)]);
            try
            {
                await lane.SendAsync(cancellation);
            }
            catch (ServerException error)
                when (error.Code is ServerErrors.DuplicateKey or ServerErrors.LockWaitTimeout or ServerErrors.Deadlock)
            {
                // Another sink has loaded the chunk, or is at it.
                await lane.RollBackAsync(cancellation);
                if (error.Code == ServerErrors.DuplicateKey) return null;
                continue;
            }

            var failure = await lane.CommitAsync(steps, merge: true, cancellation);
            if (failure is not { IsContention: true } || tries >= DeadlockTries || _stopping) return failure;
        }
    }
}
