using System.Collections.Concurrent;
using BinlogBus.Contracts.V1;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Bus;

/// <summary>A piece of a role's work. Its slot decides which worker runs it; a new fingerprint restarts it.</summary>
public sealed record WorkUnit(string Name, uint Slot, string Fingerprint);

/// <summary>Runs the units of a role that fall to this worker, and reports them as its member status.</summary>
public sealed class WorkSupervisor
{
    private static readonly TimeSpan ReportEvery = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan ReportOverdue = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan FirstBackoff = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan LongestBackoff = TimeSpan.FromSeconds(5);

    // A unit that has run this long since its last failure counts as well again.
    private static readonly TimeSpan Recovery = TimeSpan.FromSeconds(10);

    private readonly Dictionary<string, Running> _running = [];
    private readonly ConcurrentDictionary<string, (UnitFailure Failure, long At)> _failures = new();
    private readonly ChangeSignal _news = new();
    private readonly ServiceContext _context;
    private readonly string _role;
    private readonly Func<WorkUnit, CancellationToken, Task> _run;
    private readonly ILogger _log;
    private volatile WorkShare? _share;
    private volatile string[] _held = [];
    private volatile WorkUnit[] _units = [];

    private WorkSupervisor(ServiceContext context, string role, Func<WorkUnit, CancellationToken, Task> run) =>
        (_context, _role, _run, _log) = (context, role, run, context.Logging.CreateLogger($"BinlogBus.{role}"));

    /// <summary>
    /// Runs until it is cancelled, and returns once every unit has ended. A unit that throws is run again after a pause;
    /// one that returns is left alone until its fingerprint changes. Two runs of one name never overlap in a process.
    /// </summary>
    public static async Task RunAsync(
        ServiceContext context,
        string role,
        Func<ConfigSnapshot, IEnumerable<WorkUnit>> units,
        Func<WorkUnit, CancellationToken, Task> run,
        CancellationToken cancellation)
    {
        var supervisor = new WorkSupervisor(context, role, run);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Task[] parts = [supervisor.FollowShareAsync(stop.Token), supervisor.AssignAsync(units, stop.Token),
            supervisor.ReportAsync(stop.Token)];
        var first = await Task.WhenAny(parts);
        await stop.CancelAsync();
        await Task.WhenAll(parts).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!cancellation.IsCancellationRequested)
            await first;
    }

    private async Task FollowShareAsync(CancellationToken cancellation)
    {
        await foreach (var share in _context.Bus.ShareWorkAsync(_role, cancellation, IsWorkUnattended))
        {
            _share = share;
            _news.Raise();
        }
    }

    // Others' silence proves nothing while this worker does not hear itself.
    private bool IsWorkUnattended()
    {
        var heard = _context.Status.Records
            .Where(record => record.Member?.Role == _role && _context.Status.AgeOf(record) < ReportOverdue).ToList();
        return heard.Any(record => record.Worker == _context.Worker)
            && _units.Select(unit => unit.Name).Except(heard.SelectMany(record => record.Member.Units)).Any();
    }

    private async Task AssignAsync(Func<ConfigSnapshot, IEnumerable<WorkUnit>> units, CancellationToken cancellation)
    {
        try
        {
            while (true)
            {
                var (news, changed, share) = (_news.Next, _context.Config.Changed, _share);
                _units = [.. units(_context.Config.Current)];
                Assign(share is null ? [] : [.. _units.Where(unit => share.Owns(unit.Slot))]);
                await await Task.WhenAny(news, changed, _context.Config.Completion).WaitAsync(cancellation);
            }
        }
        finally
        {
            Assign([]);
            await Task.WhenAll(_running.Values.Select(running => running.Ended));
        }
    }

    private void Assign(List<WorkUnit> wanted)
    {
        var fingerprints = wanted.ToDictionary(unit => unit.Name, unit => unit.Fingerprint);
        foreach (var (name, running) in _running)
        {
            if (fingerprints.GetValueOrDefault(name) == running.Unit.Fingerprint)
                continue;
            _ = running.Stop.CancelAsync();
            if (running.Ended.IsCompleted)
                _running.Remove(name);
        }

        foreach (var unit in wanted)
        {
            var earlier = _running.GetValueOrDefault(unit.Name);
            if (earlier is { Stop.IsCancellationRequested: false })
                continue;
            var stop = new CancellationTokenSource();
            var ended = Task.Run(() => KeepRunningAsync(unit, earlier?.Ended, stop.Token));
            _running[unit.Name] = new Running(unit, stop, ended);
            ended.ContinueWith(_ => _news.Raise(), TaskScheduler.Default);
        }

        // A unit counts as held until it has ended, so that whoever stopped it can wait for that.
        string[] held = [.. _running.Keys.Order(StringComparer.Ordinal)];
        if (!held.SequenceEqual(_held))
        {
            _held = held;
            _news.Raise();
        }
    }

    private async Task KeepRunningAsync(WorkUnit unit, Task? earlier, CancellationToken cancellation)
    {
        await (earlier ?? Task.CompletedTask);
        _log.UnitStarted(_role, unit.Name);
        for (var backoff = FirstBackoff; !cancellation.IsCancellationRequested; backoff = Min(backoff * 2, LongestBackoff))
        {
            var began = _context.Time.GetTimestamp();
            try
            {
                await _run(unit, cancellation);
                break;
            }
            catch (Exception error)
            {
                if (cancellation.IsCancellationRequested)
                    break;
                if (_context.Time.GetElapsedTime(began) > Recovery)
                    backoff = FirstBackoff;
                NoteFailure(unit, error);
            }

            await Task.Delay(backoff, _context.Time, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        _failures.TryRemove(unit.Name, out _);
        _log.UnitEnded(_role, unit.Name);

        static TimeSpan Min(TimeSpan left, TimeSpan right) => left < right ? left : right;
    }

    private void NoteFailure(WorkUnit unit, Exception error)
    {
        var earlier = _failures.TryGetValue(unit.Name, out var entry) && IsRecent(entry.At) ? entry.Failure : null;
        if (earlier?.Message != error.Message)
            _log.UnitFailed(_role, unit.Name, error.Message, error);
        var failure = new UnitFailure
        {
            Unit = unit.Name,
            Message = error.Message,
            Count = (earlier?.Count ?? 0) + 1,
            SinceUnixMs = earlier?.SinceUnixMs ?? _context.Time.GetUtcNow().ToUnixTimeMilliseconds(),
        };
        _failures[unit.Name] = (failure, _context.Time.GetTimestamp());
        _news.Raise();
    }

    private bool IsRecent(long timestamp) => _context.Time.GetElapsedTime(timestamp) < Recovery;

    private async Task ReportAsync(CancellationToken cancellation)
    {
        while (true)
        {
            var news = _news.Next;
            var member = new MemberStatus { Role = _role, Address = _context.Address, Units = { _held } };
            member.Failures.AddRange(_failures.Values.Where(entry => IsRecent(entry.At)).Select(entry => entry.Failure));
            await _context.PublishStatusAsync(new StatusRecord { Member = member }, cancellation)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await ChangeSignal.WaitAsync(news, ReportEvery, cancellation);
        }
    }

    private sealed record Running(WorkUnit Unit, CancellationTokenSource Stop, Task Ended);
}
