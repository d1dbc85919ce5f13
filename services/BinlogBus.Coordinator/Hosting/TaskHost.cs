using System.Threading.Channels;
using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Coordinator.Verification;
using BinlogBus.Tasks;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>
/// Does the I/O for one task's groups. Every input goes through one loop, which takes all that has come, stores the outcome
/// in one transaction, and only then sends verdicts and starts DDL.
/// </summary>
internal sealed class TaskHost
{
    private const int BatchLimit = 1024;
    private const int TicksBetweenSweeps = 3600;
    private static readonly TimeSpan TickEvery = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan AnswerWithin = TimeSpan.FromSeconds(10);

    // Long enough for the bus to tell a replaced coordinator so, before it would claim the task back.
    private static readonly TimeSpan YieldFor = TimeSpan.FromSeconds(3);

    private readonly Channel<Action<TaskState>> _inbox = Channel.CreateBounded<Action<TaskState>>(BatchLimit);
    private readonly List<(string Key, Group Group)> _deferred = [];
    private readonly List<Waiter> _waiters = [];
    private readonly ServiceContext _context;
    private readonly TaskSettings _task;
    private readonly Dictionary<string, ReportReader> _sources;
    private readonly Policy _policy;
    private readonly Outages _outages;
    private readonly StatusPublisher _status;
    private readonly Validator _validator;
    private readonly ILogger _log;
    private TaskEntry _entry;

    private TaskHost(ServiceContext context, ConfigSnapshot config, TaskEntry entry)
    {
        var key = new SecretKey(context.SecretKey);
        (_context, _entry, _task) = (context, entry, TaskFile.Parse(entry.Yaml, key));
        _log = context.Logging.CreateLogger("BinlogBus.Coordinator");
        _policy = new(_task.ShardMode == ShardMode.Optimistic, _task.StrictOptimistic);
        _sources = _task.Instances.Where(instance => entry.Sources.Any(source => source.Source == instance.SourceId))
            .ToDictionary(instance => instance.SourceId, instance =>
                new ReportReader(instance.SourceId, RulesOf(instance), _task.ShardMode != ShardMode.None));
        _outages = new(_task.Target, context.Time);
        _validator = new(context, _task, _log);
        _status = new(context, entry.Name, _policy, _outages, _log) { Drift = () => _validator.Problems };
        _outages.Changed += _status.Wake;

        TaskRules RulesOf(InstanceSettings instance) =>
            config.Sources.GetValueOrDefault(instance.SourceId) is { } source
                ? instance.Rules.With(SourceFile.Parse(source.Yaml, key))
                : instance.Rules;
    }

    private string Name => _entry.Name;

    private bool IsPaused => _entry.Sources.All(source => source.Paused);

    public static async Task RunAsync(ServiceContext context, string task, CancellationToken cancellation)
    {
        var config = context.Config.Current;
        if (!config.Tasks.TryGetValue(task, out var entry)) return;
        var host = new TaskHost(context, config, entry);
        var reports = await context.Bus.FollowAsync(context.Bus.Topics.DdlReports, ShardReport.Parser, cancellation);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Task[] parts =
        [
            host.DecideAsync(stop.Token),
            host.ListenAsync(reports, stop.Token),
            host.TickAsync(stop.Token),
            host.FollowConfigAsync(stop.Token),
            host._status.RunAsync(stop.Token),
            host._validator.RunAsync(stop.Token),
            Commands.ServeAsync(context, task, "", host.ServeAsync, stop.Token),
        ];
        var first = await Task.WhenAny(parts);
        await stop.CancelAsync();
        await Task.WhenAll(parts).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (first.Exception?.InnerException is ReplacedException) await Task.Delay(YieldFor, context.Time, cancellation);
        await first;
    }

    private async Task DecideAsync(CancellationToken cancellation)
    {
        await using var store = new GroupStore(_task.Target, _task.MetaSchema, Name, _context.Time);
        await using var executor = new TargetExecutor(_task.Target, _task.SessionStatements(), _log);
        using var jobs = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var stopping = jobs.Token;
        var runner = new JobRunner(Name, executor, _outages, (key, input) => TellAsync(key, input, stopping), _log);
        try
        {
            var stored = await _outages.PersistAsync(() => store.ClaimAsync(cancellation), cancellation);
            var state = new TaskState(Name, stored, _policy, _sources, _context.Time, _log);
            state.Start();
            do
            {
                for (var taken = 0; taken < BatchLimit && _inbox.Reader.TryRead(out var input); taken++) input(state);
                var effects = state.TakeEffects();
                if (effects.Writes.IsEmpty) await store.CloseIfIdleAsync();
                else await _outages.PersistAsync(() => WriteAsync(store, effects.Writes, cancellation), cancellation);

                Act(state, effects, runner, stopping);
                await Task.WhenAll(effects.Decisions.Values.Select(decision =>
                    _context.Bus.PublishAsync(_context.Bus.Topics.DdlDecisions, decision, cancellation)));
            }
            while (await _inbox.Reader.WaitToReadAsync(cancellation));
        }
        finally
        {
            await jobs.CancelAsync();
            await runner.DrainAsync();
        }

        static async Task<bool> WriteAsync(GroupStore store, Writes writes, CancellationToken cancellation)
        {
            await store.WriteAsync(writes, cancellation);
            return true;
        }
    }

    private void Act(TaskState state, Effects effects, JobRunner runner, CancellationToken cancellation)
    {
        foreach (var notice in effects.Notices) _log.Noticed(Name, notice.Source, notice.Table, notice.Message);
        _deferred.AddRange(effects.Runs);
        if (!IsPaused)
        {
            foreach (var (key, group) in _deferred.OrderBy(run => !run.Group.Target.IsDatabase))
                runner.Start(key, group, cancellation);
            _deferred.Clear();
        }

        _status.Show(state.Overview, _entry);
        _waiters.RemoveAll(waiter => waiter.Done.Task.IsCompleted
            || ((waiter.Key is null || IsPaused || state.Find(waiter.Key)?.Work is null or { Refusal: not null })
                && waiter.Done.TrySetResult()));
    }

    private async Task ListenAsync(IAsyncEnumerable<ShardReport> reports, CancellationToken cancellation)
    {
        await foreach (var report in reports.WithCancellation(cancellation))
        {
            if (report.Task == Name) await _inbox.Writer.WriteAsync(state => state.Hear(report), cancellation);
        }
    }

    private async Task TickAsync(CancellationToken cancellation)
    {
        using var timer = new PeriodicTimer(TickEvery, _context.Time);
        for (var ticks = 1L; await timer.WaitForNextTickAsync(cancellation); ticks++)
        {
            await _inbox.Writer.WriteAsync(state => state.RepeatHalts(), cancellation);
            if (ticks % TicksBetweenSweeps == 0)
                await _inbox.Writer.WriteAsync(state => state.ApplyToAll(new GroupInput.Ticked(), _ => true), cancellation);
        }
    }

    private async Task FollowConfigAsync(CancellationToken cancellation)
    {
        while (true)
        {
            // A changed file is for the host that replaces this one.
            var changed = _context.Config.Changed;
            if (_context.Config.Tasks.GetValueOrDefault(Name) is { } entry && entry.Yaml == _entry.Yaml)
                await _inbox.Writer.WriteAsync(_ => _entry = entry, cancellation);
            await changed.WaitAsync(cancellation);
        }
    }

    private async Task TellAsync(string key, GroupInput input, CancellationToken cancellation)
    {
        var stored = new Waiter();
        await _inbox.Writer.WriteAsync(
            state =>
            {
                foreach (var waiter in input is GroupInput.Refused ? _waiters.Where(waiter => waiter.Key == key) : [])
                    waiter.Result = new() { Message = ((GroupInput.Refused)input).Refusal.Message };
                state.Apply(key, input);
                _waiters.Add(stored);
            },
            cancellation);
        await stored.Done.Task.WaitAsync(cancellation);
    }

    private async Task<CommandResult> ServeAsync(Command command, CancellationToken cancellation)
    {
        if (_outages.Problem is { } outage) return new() { Done = command.Retry is not null, Message = outage.Message };
        var (stored, ended) = (new Waiter(), new Waiter());
        await _inbox.Writer.WriteAsync(
            state =>
            {
                (ended.Result, ended.Key) = new Verbs(Name, state, _sources.Keys).Run(command);
                if (IsPaused && ended.Key is { } key && state.Find(key)?.Work is not null)
                    ended.Result.Message = "It is stored, and runs when the task is resumed.";
                _waiters.AddRange(stored, ended);
            },
            cancellation);
        await stored.Done.Task.WaitAsync(cancellation);
        await ended.Done.Task.WaitAsync(AnswerWithin, _context.Time, cancellation)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        var result = ended.Done.TrySetCanceled(cancellation)
            ? new() { Done = true, Message = "It is stored, and still under way on the target." }
            : ended.Result!;
        await _status.PublishedAsync(cancellation);
        return result;
    }

    /// <summary>Someone who waits for an input's outcome to be stored and, with a key, for that group's work to end.</summary>
    private sealed class Waiter
    {
        public TaskCompletionSource Done { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public string? Key { get; set; }

        public CommandResult? Result { get; set; }
    }
}
