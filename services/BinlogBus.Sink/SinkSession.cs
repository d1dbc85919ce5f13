using System.Threading.Channels;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Sink.Copies;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Rows;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Streams;

namespace BinlogBus.Sink;

/// <summary>
/// Applies one source for as long as the target answers. One loop owns the ledger and does each thing in turn, between
/// batches. Any error ends the session, and the next one begins from what is stored.
/// </summary>
internal sealed class SinkSession : IAsyncDisposable
{
    private static readonly TimeSpan BusyTick = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan IdleTick = TimeSpan.FromSeconds(1);

    // Rows that the head passes before their tables have joined must be read a second time, so it waits while they are joining.
    private static readonly TimeSpan NextJoinWithin = TimeSpan.FromSeconds(1);

    // Heartbeats move the head's offset and nothing else, which is worth storing only now and then.
    private static readonly TimeSpan StoreProgressAfter = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan StoreOffsetAfter = TimeSpan.FromSeconds(30);

    private readonly SinkWorker _worker;
    private readonly Ledger _ledger;
    private readonly Target _target;
    private readonly Scheduler _scheduler;
    private readonly Reporter _reporter;
    private readonly Refusals _refusals;
    private readonly BatchApplier _applier;
    private readonly HeadTrack _head;
    private readonly CatchUpTrack _catchUp;
    private readonly Copier _copier;
    private readonly Standing _standing;
    private readonly Verbs _verbs;
    private readonly List<(CommandCall Call, CommandResult Result)> _answers = [];
    private (Bookmark? Head, DateTimeOffset Since) _stored;
    private DateTimeOffset _tickedAt;
    private DateTimeOffset? _awaitsJoinsUntil;
    private bool _statusIsOld = true;
    private bool _hasMail;

    public SinkSession(SinkWorker worker, Target target, Ledger ledger)
    {
        (_worker, _target, _ledger) = (worker, target, ledger);
        var (context, rules, wording, link) = (worker.Context, worker.Rules, worker.Wording, worker.Link);
        _scheduler = new Scheduler(ledger);
        _reporter = new Reporter(ledger, target.Store.Epoch);
        _refusals = new Refusals(ledger, target, wording, context.Time);
        _applier = new BatchApplier(ledger, target, rules, _refusals, worker.Logger);
        var router = new ChangeRouter(ledger, _scheduler, rules, wording);
        _head = new HeadTrack(ledger, link, _applier, router, wording, keepsTransactions: target.Lanes.Count == 1);
        _catchUp = new CatchUpTrack(ledger, _scheduler, link, _applier, _refusals, wording);
        _copier = new Copier(ledger, _scheduler, target, _refusals, worker);
        _standing = new Standing(ledger, rules, wording, context);
        _verbs = new Verbs(ledger, _scheduler, target, _refusals, _standing, wording, _head, worker.Desk, _copier);
        ledger.ShardChanged += _ => _statusIsOld = true;
        _awaitsJoinsUntil = NextJoinDue;
    }

    private DateTimeOffset NextJoinDue => Now + NextJoinWithin + Repeater.TimeFor(_ledger.Behind.Count);

    private DateTimeOffset Now => _worker.Link.Now;

    public async Task RunAsync(ChannelReader<object> inbox, CancellationToken cancellation)
    {
        Task mail = Task.CompletedTask, tick = Task.CompletedTask;
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            var configChanged = _worker.Context.Config.Changed;
            var (generation, paused) = _worker.Wish;
            while (inbox.TryRead(out var letter)) await ReadAsync(letter, cancellation);
            await SettleAsync(paused, cancellation);
            var more = !paused && await StepAsync(cancellation);
            if (more || _ledger.Touched.Count > 0)
            {
                Report(generation, paused, urgently: false);
                continue;
            }

            Report(generation, paused, urgently: true);
            if (mail.IsCompleted) mail = inbox.WaitToReadAsync(cancellation).AsTask();
            if (tick.IsCompleted)
                tick = Task.Delay(
                    _ledger.Behind.Count > 0 || _head.IsAsking || _reporter.IsWaiting ? BusyTick : IdleTick, cancellation);
            List<Task> signals = [mail, tick, configChanged];
            if (!paused) signals.AddRange(_copier.Signals.Append(_head.Ready).Append(_catchUp.Ready).OfType<Task>());
            await Task.WhenAny(signals);
        }
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var (call, _) in _answers) call.Refuse("The target stopped answering, so the command may not have taken effect.");
        await _copier.DisposeAsync();
        await _catchUp.DisposeAsync();
        await _head.DisposeAsync();
    }

    private async Task ReadAsync(object letter, CancellationToken cancellation)
    {
        _hasMail = true;
        switch (letter)
        {
            case CaptureReply reply:
                _head.Take(reply);
                _catchUp.Take(reply);
                _copier.Take(reply);
                _worker.Desk.Take(reply);
                break;
            case ShardDecision decision:
                _reporter.Heard(decision);
                foreach (var verdict in decision.Verdicts)
                {
                    if (_ledger.Find(verdict.Id) is { } shard && _scheduler.Obey(shard, verdict)) Obeyed(shard);
                }

                break;
            case CommandCall call:
                _answers.Add((call, new CommandResult()));
                _answers[^1] = (call, await _verbs.RunAsync(call.Command, cancellation));
                _scheduler.Review();
                break;
        }
    }

    private void Obeyed(Shard shard)
    {
        _target.Forget(shard);
        if (_awaitsJoinsUntil is not null) _awaitsJoinsUntil = NextJoinDue;
    }

    /// <summary>Works out what follows from all that has happened, stores it, and only then tells others.</summary>
    private async Task SettleAsync(bool paused, CancellationToken cancellation)
    {
        // Looking over every held shard is too slow for each batch.
        var lookOver = _hasMail || _ledger.Touched.Count > 0 || _copier.HasNews || Now - _tickedAt >= BusyTick || paused;
        if (lookOver)
        {
            (_tickedAt, _hasMail) = (Now, false);
            _refusals.RetryDue();
            _worker.Desk.Judge(_ledger, _scheduler);
            await _copier.ReviewAsync(paused);
            _scheduler.Review();
        }

        if (_ledger.HasUnsavedItems || _answers.Count > 0 || IsTimeToStore()) await _target.SaveAsync(_ledger, cancellation);
        if (!lookOver) return;
        if (_reporter.Next(Now) is { } report) await _worker.PublishAsync(report, cancellation);
        if (!paused) await _worker.Desk.AskAsync(_ledger, cancellation);
        if (!paused) await _copier.LoadAsync(cancellation);
        if (_answers.Count == 0) return;

        // Whoever asks for the status next must not see the problem that was just dealt with.
        await _worker.Status.PublishAsync(Describe(_worker.Wish.Generation, paused), cancellation);
        foreach (var (call, result) in _answers) call.Answer.TrySetResult(result);
        _answers.Clear();
    }

    private bool IsTimeToStore()
    {
        var stored = _target.Stored.Head;
        if (!ReferenceEquals(stored, _stored.Head)) _stored = (stored, Now);
        var moved = stored?.Position != _ledger.Head.Position || _target.Stored.CatchUp?.Position != _ledger.CatchUp?.Position;
        return Now - _stored.Since > (moved ? StoreProgressAfter : StoreOffsetAfter)
            && !(ReferenceEquals(stored, _ledger.Head) && !moved);
    }

    private async Task<bool> StepAsync(CancellationToken cancellation)
    {
        if (!_worker.Rules.FollowsBinlog) return await _copier.EraseAsync(cancellation);
        if (Now < _awaitsJoinsUntil && _ledger.Behind.Any(shard => shard.Version == 0)
            && _ledger.Behind.All(shard => shard.Stored.Copy is null))
            return false;

        _awaitsJoinsUntil = null;
        var more = await _head.StepAsync(cancellation);

        // Twice, so that it gains on a head that is busy too. The capture serves one replay at a time, so these take turns.
        for (var turn = 0; turn < 2; turn++)
        {
            _scheduler.Review();
            if (!_catchUp.IsRunning && _ledger.Behind.Count > 0 && (_copier.IsErasing || turn == 0))
                more |= await _copier.EraseAsync(cancellation);
            if (!_copier.IsErasing) more |= await _catchUp.StepAsync(cancellation);
        }

        return more;
    }

    private void Report(ulong generation, bool paused, bool urgently)
    {
        var status = _worker.Status;
        var age = Now - status.SetAt;
        if (status.Generation != generation || age > IdleTick / 4 || (_statusIsOld && urgently && age > BusyTick))
            status.Set(Describe(generation, paused));
    }

    private SinkStatus Describe(ulong generation, bool paused)
    {
        _statusIsOld = false;
        var desk = _worker.Desk;
        var copying = _ledger.Behind.Where(shard => shard.Stored.Copy is not null).ToList();
        var finished = !_worker.Rules.FollowsBinlog && _ledger.Behind.Count == 0;
        var status = new SinkStatus
        {
            Generation = generation,
            Phase = paused ? SinkPhase.Paused
                : copying.Count > 0 ? SinkPhase.Loading
                : finished ? SinkPhase.Finished : SinkPhase.Streaming,
            CaughtUp = finished || (_head.IsIdle && !paused),
            RowsApplied = _applier.RowsApplied,
            Load = new LoadStatus
            {
                TablesLeft = (uint)copying.Count,
                RowsLoaded = _copier.RowsLoaded,
                RowsEstimated = _copier.RowsSealed + desk.RowsToCome,
            },
            BinlogOffsetNeeded = _ledger.Behind.Select(
                shard => shard.Stored.Track == Track.CatchUp ? _target.Stored.CatchUp : shard.Stored.Cursor)
                .Append(_target.Stored.Head).Min(bookmark => bookmark?.Offset ?? 0),
            SnapshotOffsetNeeded = copying.SelectMany(shard => new[] { shard.Stored.Copy.Seal, shard.Stored.Copy.Unfinished?.Seal })
                .Select(seal => seal is { ChunkCount: > 0 } ? seal.FirstOffset : (long?)null)
                .Append(desk.FirstOffset).Min() ?? _worker.Status.SnapshotEnd,
        };
        _standing.Describe(status, [_head.Problem ?? desk.Problem]);
        return status;
    }
}
