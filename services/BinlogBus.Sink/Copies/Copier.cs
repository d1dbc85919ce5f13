using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Rows;
using BinlogBus.Sink.Shards;
using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink.Copies;

/// <summary>Takes a shard from a good copy to flowing: clears the way, moves its cursor to the copy, and loads it.</summary>
internal sealed class Copier(Ledger ledger, Scheduler scheduler, Target target, Refusals refusals, SinkWorker worker)
    : IAsyncDisposable
{
    private readonly SourceRules _rules = worker.Rules;
    private readonly Wording _wording = worker.Wording;
    private readonly LoadSharing _sharing = new(worker.Context, worker.Rules, target, () => worker.Wish.Generation);
    private readonly ChangeSignal _jobEnded = new();
    private readonly CancellationTokenSource _closing = new();
    private readonly Dictionary<LoadJob, Shard> _unsettled = [];
    private (LoadRound Round, Task Running)? _load;
    private Task _news = Task.CompletedTask;
    private Eraser? _eraser;
    private ulong _rowsOfSettled;
    private bool _marksToSweep = true;

    public bool IsErasing => _eraser is not null;

    public bool HasNews => _load?.Running.IsCompleted == true || _news.IsCompleted;

    public ulong RowsLoaded => _unsettled.Keys.Aggregate(_rowsOfSettled, (sum, job) => sum + (ulong)job.RowsLoaded);

    public ulong RowsSealed => ledger.Behind.Aggregate(_rowsOfSettled, (sum, shard) => sum + (shard.Stored.Copy?.Seal?.RowCount ?? 0));

    public IEnumerable<Task> Signals => new[] { _news, _load?.Running, _eraser?.Rereading.Reader.Ready }.OfType<Task>();

    /// <summary>The target may hold others' rows, so the shard's own must be found by their keys.</summary>
    public bool IsShared(Shard shard) => shard.IsMerged || _rules.Rules.Router.RoutesToNamedTable(shard.Name);

    public void Take(CaptureReply reply) => _eraser?.Rereading.Take(reply);

    /// <summary>Takes in what the load has done, and stops it if it has a shard that must not be loaded now.</summary>
    public async Task ReviewAsync(bool paused)
    {
        _news = _jobEnded.Next;
        Sealed().Where(shard => !shard.Stored.Copy.Arrived && !NeedsErasing(shard) && !MayInheritRows(shard)).ToList().ForEach(Arrive);
        if (_load is not var (round, running)) return;
        if (paused || _unsettled.Any(load => load.Value.IsHalted || IsOutdated(load.Key, load.Value)))
        {
            round.Stop();
            await running;
        }

        var ended = running.IsCompleted;
        if (ended) await running;
        foreach (var job in _unsettled.Keys.Where(job => ended || job.IsLoaded).ToList()) Settle(job, round.WasStopped);
        if (ended) _load = null;
    }

    /// <summary>Starts loading the copies that wait for nothing else. The ledger must be stored first.</summary>
    public async Task LoadAsync(CancellationToken cancellation)
    {
        if (_load is not null) return;
        var ready = Sealed().Where(IsReadyToLoad).ToList();
        await target.ReadTablesAsync(ready, cancellation);
        foreach (var shard in ready)
        {
            try
            {
                var (writer, byKey) = (await target.WriterAsync(shard, cancellation), shard.Stored.Copy.Replaces && IsShared(shard));
                _unsettled[new LoadJob(TableOf(shard.Stored, byKey), byKey ? Eraser.RequireIdentity(writer) : writer)] = shard;
            }
            catch (Exception error) when (Refusals.ConcernsTable(error))
            {
                Refuse(shard, error, skippable: false);
            }
        }

        if (_unsettled.Count > 0)
        {
            var round = new LoadRound(worker.Context.Bus, worker.Link.Snapshot, target,
                _rules.Instance.OnDuplicate, [.. _unsettled.Keys], _jobEnded.Raise);
            (_load, _marksToSweep) = ((round, Task.Run(() => round.RunAsync(_sharing, _closing.Token), cancellation)), true);
        }
        else if (_marksToSweep && !ledger.Behind.Any(shard => shard.Stored.Copy is { Seal: not null } or { Unfinished: not null }))
        {
            await target.Store.SweepMarksAsync(target.Control, cancellation);
            _marksToSweep = false;
        }
    }

    /// <returns>Whether there may be more to do at once.</returns>
    public async Task<bool> EraseAsync(CancellationToken cancellation)
    {
        var shard = _eraser?.Shard ?? Sealed().FirstOrDefault(shard => NeedsErasing(shard) && !shard.IsHalted && !shard.IsRefused);
        if (shard is null) return false;
        try
        {
            _eraser ??= await Eraser.StartAsync(ledger, target, worker.Context.Bus, worker.Link, shard, cancellation);
            var more = _eraser.IsOutdated || await _eraser.StepAsync(cancellation);
            if (_eraser is { IsOutdated: false, HasLostTrack: true }) RefuseToGuess(shard);
            else if (!_eraser.IsOutdated && !_eraser.IsDone) return more;
            if (_eraser.IsDone) Arrive(shard);
        }
        catch (Exception error) when (Refusals.ConcernsTable(error))
        {
            Refuse(shard, error, skippable: true);
        }

        if (_eraser is not null) await _eraser.DisposeAsync();
        _eraser = null;
        return true;
    }

    /// <summary>Moves the shard's cursor to its copy. Its schema changes on the way there are still to be settled.</summary>
    public void Arrive(Shard shard)
    {
        var (stored, at) = (shard.Stored, CopyDesk.BookmarkOf(shard.Stored.Copy.Seal));
        for (var i = stored.Pending.Count - 1; i >= 0; i--)
        {
            if (stored.Pending[i] is not { Fault: not null } fault || fault.At.Position > at.Position) continue;
            if (i == 0) stored.HeldRows += fault.HeldRows;
            else stored.Pending[i - 1].HeldRows += fault.HeldRows;
            stored.Pending.RemoveAt(i);
        }

        // Only the coordinator can empty the table, as only it knows that no other shard has joined meanwhile.
        if (stored.Copy.Replaces && !IsShared(shard))
        {
            var definition = Definitions.Spans(shard, at.Position, at.Position).Last().Span.Definition;
            var emptying = Definitions.Between(shard.NameAt(at.Position)!.Value, definition, definition);
            emptying.Truncated = true;
            new Definitions(ledger).InsertAt(shard, Definitions.Alteration(emptying, "(emptied for a new copy)", at));
        }

        (stored.Cursor, stored.Reached, stored.Copy.Arrived, stored.Copy.Unfinished) = (at, false, true, null);
        ledger.PassRows(shard, int.MaxValue);
        refusals.Lift(shard);
    }

    public async ValueTask DisposeAsync()
    {
        await _closing.CancelAsync();
        if (_load is { } load) await load.Running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (_eraser is not null) await _eraser.DisposeAsync();
        _closing.Dispose();
    }

    private static LoadTable TableOf(ShardRecord shard, bool byKey) => new()
    {
        Name = shard.Name,
        Target = shard.Target,
        Definition = shard.Definition,
        TargetColumns = { shard.Verdict.TargetColumns },
        Seal = shard.Copy.Seal,
        ByKey = byKey,
    };

    private static bool IsOutdated(LoadJob job, Shard shard) => !ReferenceEquals(shard.Stored.Copy?.Seal, job.Seal);

    private static bool IsReadyToLoad(Shard shard) =>
        shard.Stored.Copy.Arrived && !shard.IsHalted && !shard.IsRefused && !(shard.Next is { } next && shard.IsCovered(next));

    private IEnumerable<Shard> Sealed() => ledger.Behind.Where(shard => shard.Stored.Copy?.Seal is not null);

    // Whether its table must be emptied first is known only once it has joined.
    private bool MayInheritRows(Shard shard) => shard is { Version: 0, Stored.Donor: not 0 } && !IsShared(shard);

    private bool NeedsErasing(Shard shard) =>
        shard.Stored.Copy is { Replaces: true, Arrived: false } && IsShared(shard)
        && (shard.HeldRows > 0 || shard.Stored.Disowned.Count > 0 || shard.Stored.Copy.Unfinished is not null);

    private void Settle(LoadJob job, bool wasStopped)
    {
        var shard = _unsettled[job];
        _unsettled.Remove(job);
        if (IsOutdated(job, shard)) return;
        if (job.IsLoaded && (ulong)job.RowsLoaded == job.Seal.RowCount)
        {
            _rowsOfSettled += job.Seal.RowCount;
            if (job.Table.ByKey)
            {
                var message = $"The shard was copied again. Rows that it lost with no row event are still in {shard.Target}: "
                    + $"{_wording.Repair} finds them.";
                ledger.Notify(_wording.Notice(shard.Name, "", message));
            }

            (shard.Stored.Copy, shard.LostCopies) = (null, 0);
            shard.Stored.Disowned.Clear();
            refusals.Lift(shard);
        }
        else if (job.Error is { } error)
        {
            Refuse(shard, error, skippable: false);
        }
        else if (!wasStopped)
        {
            Lose(job, shard);
        }
    }

    private void Lose(LoadJob job, Shard shard)
    {
        if (shard.HeadName is null)
        {
            var message = "The bus lost part of the table's copy, and the table has left the task since.";
            HoldUntilSkipped(shard, message, $"Go on without its rows with {_wording.Skip}.");
            return;
        }

        scheduler.RequireCopy(shard, isNew: !shard.Stored.Copy.Replaces && job.RowsLoaded == 0);
        shard.LostCopies++;
        ledger.Notify(_wording.Notice(shard.Name, "", "The bus lost part of the table's copy, so the table is copied again."));
    }

    private void RefuseToGuess(Shard shard)
    {
        var message = shard.Stored.Copy.Unfinished is { Collided: true }
            ? $"The table's earlier copy met another shard's keys in {shard.Target}, and the bus no longer has that copy to tell which."
            : $"The bus lost the rest of a copy that was partly loaded into {shard.Target}, so the shard's rows there cannot be told "
                + "from another shard's with the same keys.";
        var remedy = $"Make sure that no two shards have the same key, load the new copy with {_wording.Skip}, then run {_wording.Repair}.";
        HoldUntilSkipped(shard, message, remedy);
    }

    private void HoldUntilSkipped(Shard shard, string message, string remedy) =>
        refusals.Hold(shard, new Refusal { Problem = _wording.Problem($"load/{shard.Id:x}", shard.Name, "", message, remedy, true) });

    private void Refuse(Shard shard, Exception error, bool skippable)
    {
        var message = $"The table's copy cannot be loaded into {shard.Target}: {Wording.CauseOf(error)}.";
        var other = skippable ? $"load it without removing the shard's deleted rows with {_wording.Skip}"
            : $"mend the source and run {_wording.Resync(shard.Name)}";
        var problem = _wording.Problem($"load/{shard.Id:x}", shard.Name, "", message,
            $"{Wording.MendFor(error)} and run {_wording.Resume}, or {other}.", skippable);
        refusals.Hold(shard, new Refusal { Problem = problem, Passing = Refusals.MayPass(error), Code = ServerErrors.CodeOf(error) });
    }
}
