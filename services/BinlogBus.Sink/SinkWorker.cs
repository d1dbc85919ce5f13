using System.Threading.Channels;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Sink.Copies;
using BinlogBus.Sink.Progress;
using BinlogBus.Sink.Streams;
using BinlogBus.Tasks;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Sink;

/// <summary>Serves one source of one task for as long as it is this process's: listens to the bus, and runs sessions.</summary>
internal sealed class SinkWorker
{
    // Longer than it takes to learn that the work has gone to another sink, which ends this one.
    private static readonly TimeSpan PauseWhenFenced = TimeSpan.FromSeconds(8);
    private static readonly TimeSpan PauseAfterError = TimeSpan.FromSeconds(2);

    // What is dropped is sent again.
    private readonly Channel<object> _inbox =
        Channel.CreateBounded<object>(new BoundedChannelOptions(4096) { FullMode = BoundedChannelFullMode.DropWrite });
    private readonly string _task;
    private volatile TaskEntry _entry;
    private volatile string? _outage;
    private DateTimeOffset? _failingSince;

    public SinkWorker(ServiceContext context, SourceRules rules)
    {
        (Context, Rules, _task) = (context, rules, rules.Task.Name);
        Logger = context.Logging.CreateLogger(SinkService.LogCategory);
        Wording = new Wording(_task, rules.Source, context.Time);
        Link = new CaptureLink(context, _task, rules.Source, rules.Rules.Selection.Serialize());
        Desk = new CopyDesk(Link, rules, Wording);
        Status = new StatusPublisher(context, _task, rules.Source, Logger);
        _entry = context.Config.Tasks[_task];
    }

    public ServiceContext Context { get; }

    public SourceRules Rules { get; }

    public ILogger Logger { get; }

    public Wording Wording { get; }

    public CaptureLink Link { get; }

    /// <summary>Outlives sessions, so that a copy is not read again because the target blinked.</summary>
    public CopyDesk Desk { get; }

    public StatusPublisher Status { get; }

    /// <summary>The task's latest entry that has this worker's rules. One with other rules is the next worker's to obey.</summary>
    public (ulong Generation, bool Paused) Wish
    {
        get
        {
            if (Context.Config.Tasks.TryGetValue(_task, out var latest) && !ReferenceEquals(latest, _entry) && latest.Yaml == _entry.Yaml)
                _entry = latest;
            return (_entry.Generation, _entry.Sources.Any(source => source.Source == Rules.Source && source.Paused));
        }
    }

    public Task RunAsync(CancellationToken cancellation) => Together.RunAsync(
        token =>
        {
            var bus = Context.Bus;
            var replies = bus.FollowAsync(bus.Topics.Replies(Rules.Source), CaptureReply.Parser, token);
            var decisions = bus.FollowAsync(bus.Topics.DdlDecisions, ShardDecision.Parser, token);
            return
            [
                ForwardAsync(replies, _ => true),
                ForwardAsync(decisions, decision => decision.Task == _task && decision.Source == Rules.Source),
                Commands.ServeAsync(Context, _task, Rules.Source, CallAsync, token),
                Status.RunAsync(token),
                Task.Run(() => RunSessionsAsync(Task.WhenAll(replies, decisions), token), token),
            ];
        },
        cancellation);

    public Task PublishAsync(ShardReport report, CancellationToken cancellation)
    {
        (report.FormatVersion, report.Task, report.Source) = (Topics.FormatVersion, _task, Rules.Source);
        return Context.Bus.PublishAsync(Context.Bus.Topics.DdlReports, report, cancellation);
    }

    private async Task ForwardAsync<T>(Task<IAsyncEnumerable<T>> messages, Func<T, bool> isMine)
        where T : class
    {
        await foreach (var message in (await messages).Where(isMine)) _inbox.Writer.TryWrite(message);
    }

    private Task<CommandResult> CallAsync(Command command, CancellationToken cancellation)
    {
        var call = new CommandCall(command);
        if (_outage is not { } outage) _inbox.Writer.TryWrite(call);
        else call.Answer.SetResult(new CommandResult { Done = command.Retry is not null, Message = outage });
        return call.Answer.Task.WaitAsync(cancellation);
    }

    private async Task RunSessionsAsync(Task listening, CancellationToken cancellation)
    {
        await listening;
        var store = NewStore();
        var retries = Retries.Reporting(error => ShowOutage(error, patiently: true));
        while (true)
        {
            try
            {
                await retries.ExecuteAsync(async token => await RunSessionAsync(store, token), cancellation);
            }
            catch (FencedException)
            {
                Logger.Fenced(_task, Rules.Source);
                Status.Hush();
                await Task.Delay(PauseWhenFenced, Context.Time, cancellation);
                store = NewStore();
            }
            catch (Exception error) when (!cancellation.IsCancellationRequested)
            {
                if (error is not (ServerException or ConnectionException or BusException or RuleException) && _outage is null)
                    Logger.Crashed(error, _task, Rules.Source);
                ShowOutage(error, patiently: false);
                await Task.Delay(PauseAfterError, Context.Time, cancellation);
            }
        }
    }

    private ProgressStore NewStore() => new(Rules.Task.MetaSchema, _task, Rules.Source);

    private async Task RunSessionAsync(ProgressStore store, CancellationToken cancellation)
    {
        await using var target = new Target(Rules, store);
        var ledger = await target.ClaimAsync(cancellation);
        var starter = new Starter(Rules, Link, Wording, _inbox.Reader, ShowStalled);
        _outage = null;
        if (ledger is null)
        {
            ledger = await starter.BeginAsync(target, _entry.StartUnixMs, cancellation);
        }
        else
        {
            target.Saved(ledger);
            await starter.AdjustAsync(ledger, cancellation);
        }

        Logger.Claimed(_task, Rules.Source, ledger.Head.Point.Describe());
        _failingSince = null;
        await using var session = new SinkSession(this, target, ledger);
        await session.RunAsync(_inbox.Reader, cancellation);
    }

    /// <param name="patiently">A moment's trouble is no problem.</param>
    private void ShowOutage(Exception error, bool patiently)
    {
        _failingSince ??= Link.Now;
        if (patiently && Link.Now - _failingSince < PauseAfterError) return;
        _outage = ServerErrors.CodeOf(error) != 0 ? $"The target {ServerErrors.Explain(error, Rules.Task.Target)}" : error.Message;
        var problem = Wording.Problem("sink", null, "", _outage, "The sink keeps trying.");
        problem.SinceUnixMs = _failingSince.Value.ToUnixTimeMilliseconds();
        ShowStalled(problem);
    }

    private void ShowStalled(Problem? problem)
    {
        var (status, (generation, paused)) = (Status.Stalled(), Wish);
        status.Generation = generation;
        status.Phase = paused ? SinkPhase.Paused : status.Phase == SinkPhase.Paused ? SinkPhase.Starting : status.Phase;
        if (problem is not null) status.Problems.Add(problem);
        status.ProblemCount = (uint)status.Problems.Count;
        Status.Set(status);
    }
}
