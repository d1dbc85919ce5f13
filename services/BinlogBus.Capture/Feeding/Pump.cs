using BinlogBus.Binlog;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Feeding;

/// <summary>
/// Reads the binlog from a point into records, with heartbeats, across any number of connections. All its state belongs
/// to one loop, which others reach only through <see cref="Wake"/>.
/// </summary>
internal abstract class Pump(Source source, StreamPoint start) : Job(source)
{
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(1) - Tick;
    private static readonly TimeSpan SourceHeartbeat = TimeSpan.FromMilliseconds(250);

    private volatile TaskCompletionSource _wake = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile StreamPoint _point = start;
    private volatile bool _connected;
    private bool _beats;
    private long _lastCommitUnixMs = start.CommitUnixMs;
    private long _drainedUnixMs;
    private long _idleUnixMs;

    /// <summary>Every item up to here has been taken. A new connection goes on from here.</summary>
    public StreamPoint Point => _point;

    public bool IsConnected => _connected;

    /// <summary>This takes over from work that was failing, and is not believed to be well until it has read something.</summary>
    public bool IsSuspect { get; init; }

    protected RecordWriter Writer { get; } = new(source, start);

    /// <summary>No item has been taken since <see cref="Point"/>.</summary>
    protected bool IsSettled { get; private set; } = true;

    /// <summary>Set to end the work once what was taken is published.</summary>
    protected bool IsDone { get; set; }

    /// <summary>Set to go on with a new reader, which is told afresh whose rows are wanted.</summary>
    protected bool NeedsNewReader { get; set; }

    /// <summary>The loop attends to its duties when it reaches this position, as if it had been woken.</summary>
    protected Position Alarm { get; set; } = Position.Last;

    /// <summary>How the source that is being read names things.</summary>
    protected SourceHabits Habits { get; private set; } = SourceHabits.Usual;

    protected override string Place => _point.Describe();

    /// <summary>Something was taken that is not published yet, and can be now.</summary>
    protected bool HasNews => IsSettled && Position.Of(_point) > Position.Of(Writer.Published);

    public void Wake() => _wake.TrySetResult();

    public override async Task RunAsync(CancellationToken cancellation)
    {
        await using var timer = Source.Time.CreateTimer(_ => Wake(), null, Tick, Tick);
        await base.RunAsync(cancellation);
    }

    /// <summary>Tells whose rows the next reader is to give. The test never changes its answers, and runs on any thread.</summary>
    protected abstract Func<TableName, bool> PrepareForReader();

    protected abstract Table? FindTable(TableName name, Position position);

    /// <summary>Adds the entry, if any, for a step. If it throws, it has changed nothing.</summary>
    protected abstract void Take(BinlogReader reader);

    /// <summary>Called before each connection, when woken, and at <see cref="Alarm"/>.</summary>
    protected abstract ValueTask AttendAsync(CancellationToken cancellation);

    protected sealed override async Task AttemptAsync(CancellationToken cancellation)
    {
        if (HasNews) await FlushAsync(cancellation);
        await AttendAsync(cancellation);
        while (!IsDone)
        {
            var serverId = Source.TakeServerId();
            using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            try
            {
                NeedsNewReader = false;
                using var reader = await OpenAsync(serverId, stop, cancellation);
                if (reader is null) continue;

                // To a sink a heartbeat says that all is well, so a stream that keeps failing sends none.
                _beats = !IsSuspect && !IsFailing;
                if (_beats) await FlushAsync(cancellation);
                await ReadAsync(reader, stop, cancellation);
            }
            finally
            {
                (_connected, _beats, _idleUnixMs) = (false, false, 0);
                Source.ReturnServerId(serverId);
            }
        }

        await Writer.DrainAsync();
    }

    protected sealed override async Task PauseAsync(TimeSpan pause, CancellationToken cancellation)
    {
        var delay = Task.Delay(pause, Source.Time, cancellation);
        try
        {
            await AttendUntilAsync(delay, cancellation);
        }
        catch
        {
            // A bus that refuses heartbeats must not shorten the pause.
            await delay;
            throw;
        }
    }

    /// <summary>Publishes everything up to <see cref="Point"/>. Only while <see cref="IsSettled"/>.</summary>
    protected ValueTask FlushAsync(CancellationToken cancellation) => Writer.FlushAsync(_point, _idleUnixMs, cancellation);

    private async Task<BinlogReader?> OpenAsync(uint serverId, CancellationTokenSource stop, CancellationToken cancellation)
    {
        var asking = SourceHabits.AskAsync(Source, stop.Token);
        if (!await WaitAsync(asking, stop, cancellation)) return null;
        var habits = Habits = await asking;

        BinlogReader? reader = null;
        var wants = PrepareForReader();
        var options = Source.ReaderOptions(
            name => wants(habits.Normal(name)), name => FindTable(habits.Normal(name), reader!.Position));
        var opening = BinlogReader.OpenAsync(
            Source.Endpoint, _point, options with { ServerId = serverId, HeartbeatPeriod = SourceHeartbeat }, stop.Token);
        try
        {
            return reader = await WaitAsync(opening, stop, cancellation) ? await opening : null;
        }
        finally
        {
            if (reader is null && opening.IsCompletedSuccessfully) (await opening).Dispose();
        }
    }

    private async Task ReadAsync(BinlogReader reader, CancellationTokenSource stop, CancellationToken cancellation)
    {
        var taken = reader.Position;
        try
        {
            while (!IsDone && !NeedsNewReader)
            {
                var read = reader.ReadAsync(stop.Token);
                bool more;
                if (read.IsCompleted)
                {
                    more = await read;
                }
                else
                {
                    var reading = read.AsTask();
                    if (!await WaitAsync(reading, stop, cancellation)) return;
                    more = await reading;
                }

                if (!more) throw new ConnectionException(ConnectionException.Lost, "The source ended the binlog stream.");
                var item = reader.Item;
                if (item == BinlogItem.Drained)
                {
                    _drainedUnixMs = Source.NowUnixMs;
                    Settle(reader);
                    if (Writer.HasEntries) await FlushAsync(cancellation);
                    if (_wake.Task.IsCompleted) await OnWakeAsync(cancellation);
                    continue;
                }

                if (item == BinlogItem.Heartbeat)
                {
                    if (!_connected) Connected();
                    await IdleAsync(reader, cancellation);
                    continue;
                }

                (IsSettled, _idleUnixMs, _drainedUnixMs) = (false, 0, 0);
                if (item == BinlogItem.Boundary)
                {
                    (taken, _lastCommitUnixMs) = (reader.Position, reader.CommitUnixMs);
                }
                else
                {
                    if (Writer.IsInOtherFile(reader))
                        await Writer.CutBeforeTransactionAsync(reader.Point(), _lastCommitUnixMs, cancellation);
                    Take(reader);
                    taken = reader.Position;
                    if (Writer.IsOverfull) await Writer.CutAsync(reader.Point(), _lastCommitUnixMs, cancellation);
                }

                if (!_connected) Connected();

                // Waking publishes, so it waits for a boundary unless the transaction spans records anyway.
                if (taken >= Alarm || (_wake.Task.IsCompleted && (item == BinlogItem.Boundary || Writer.Published.Position.Step > 0)))
                {
                    Settle(reader);
                    await OnWakeAsync(cancellation);
                }
            }
        }
        catch when (!IsSettled)
        {
            // What was taken stays taken, also the effect of DDL on the catalog. A step that failed is read again.
            var point = reader.Point();
            if (reader.Position > taken && reader.Position.Step > 0) point.Position.Step--;
            (_point, IsSettled) = (point, true);
            throw;
        }
    }

    private void Connected()
    {
        (_connected, _beats) = (true, true);
        Recovered();
    }

    private void Settle(BinlogReader reader)
    {
        if (!IsSettled) (_point, IsSettled) = (reader.Point(), true);
    }

    // A heartbeat may have lain in a buffer for long. One that ends a wait was sent after the wait began.
    private async ValueTask IdleAsync(BinlogReader reader, CancellationToken cancellation)
    {
        Settle(reader);
        var (began, wasBusy) = (_drainedUnixMs, _idleUnixMs == 0);
        _drainedUnixMs = 0;
        if (began == 0 || Source.NowUnixMs - began < SourceHeartbeat.TotalMilliseconds / 2) return;
        _idleUnixMs = began;
        if (wasBusy || Writer.Silence >= 1.5 * SourceHeartbeat) await FlushAsync(cancellation);
    }

    /// <summary>Waits for the source. If that gives false or throws, the operation has been cancelled and has ended.</summary>
    private async ValueTask<bool> WaitAsync(Task operation, CancellationTokenSource stop, CancellationToken cancellation)
    {
        var completed = false;
        try
        {
            return completed = await AttendUntilAsync(operation, cancellation);
        }
        finally
        {
            if (!completed)
            {
                await stop.CancelAsync();
                await operation.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
    }

    private async ValueTask<bool> AttendUntilAsync(Task operation, CancellationToken cancellation)
    {
        var neededReader = NeedsNewReader;
        while (true)
        {
            if (!operation.IsCompleted) await Task.WhenAny(operation, _wake.Task);
            if (_wake.Task.IsCompleted) await OnWakeAsync(cancellation);
            if (IsDone || NeedsNewReader != neededReader) return false;
            if (operation.IsCompleted) return true;
        }
    }

    private async ValueTask OnWakeAsync(CancellationToken cancellation)
    {
        _wake = new(TaskCreationOptions.RunContinuationsAsynchronously);
        await AttendAsync(cancellation);
        if (IsDone || !(HasNews || (_beats && Writer.Silence >= LongestSilence))) return;
        await (IsSettled ? FlushAsync(cancellation) : Writer.BeatAsync(cancellation));
    }
}
