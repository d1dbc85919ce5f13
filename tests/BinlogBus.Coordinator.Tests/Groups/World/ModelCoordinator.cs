using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Coordinator.Hosting;
using BinlogBus.Tasks;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Coordinator.Tests.Groups;

/// <summary>The real <see cref="TaskState"/> with its store and its jobs in memory, so that it can crash between any two calls.</summary>
internal sealed class ModelCoordinator : TimeProvider, ILogger
{
    private readonly Dictionary<string, Group> _groups = [];
    private readonly Dictionary<(string Group, ShardKey Key), Shard> _shards = [];
    private readonly Dictionary<string, TableOrigin> _ran = [];
    private readonly Dictionary<string, ReportReader> _readers;
    private readonly ModelTarget _target;
    private TaskRecord _record = new();
    private long _now = 1_700_000_000_000;

    public ModelCoordinator(TaskSettings task, ModelTarget target, bool ignoresCase = false)
    {
        (_target, IgnoresCase, Policy) =
            (target, ignoresCase, new(task.ShardMode == ShardMode.Optimistic, task.StrictOptimistic));
        _readers = task.Instances.ToDictionary(instance => instance.SourceId, instance =>
            new ReportReader(instance.SourceId, instance.Rules, task.ShardMode != ShardMode.None));
        State = Load();
    }

    public Policy Policy { get; }

    public TaskState State { get; private set; }

    /// <summary>The keys of the groups whose job may run.</summary>
    public List<string> Jobs { get; } = [];

    public List<ShardVerdict> Verdicts { get; } = [];

    public List<Notice> Notices { get; } = [];

    public int RowsStored { get; private set; }

    /// <summary>The target refuses the next job after this many of its steps.</summary>
    public int? RefuseAt { get; set; }

    public IEnumerable<Problem> Problems => State.Overview.Watched.Values.SelectMany(group => Diagnosis.Problems("t", group));

    public IEnumerable<ShardLock> Locks =>
        State.Overview.Watched.Values.Select(group => Diagnosis.Lock("t", group, Policy)).OfType<ShardLock>();

    private bool IgnoresCase { get; }

    public override DateTimeOffset GetUtcNow() => DateTimeOffset.FromUnixTimeMilliseconds(++_now);

    public void Pass(TimeSpan time) => _now += (long)time.TotalMilliseconds;

    public CommandResult Run(Command command) => new Verbs("t", State, _readers.Keys).Run(command).Result;

    public void Store()
    {
        var effects = State.TakeEffects();
        _record = effects.Writes.Record ?? _record;
        foreach (var (key, group) in effects.Writes.Groups) Put(_groups, key, group);
        foreach (var (key, shard) in effects.Writes.Shards) Put(_shards, key, shard);
        Verdicts.AddRange(effects.Decisions.Values.SelectMany(decision => decision.Verdicts));
        Jobs.AddRange(effects.Runs.Select(run => run.Key));
        Notices.AddRange(effects.Notices);
    }

    /// <summary>Forgets all that was not stored, and reads the rest back through its stored form.</summary>
    public void Restart()
    {
        Jobs.Clear();
        State = Load();
    }

    /// <summary>Takes the first job one stage on: its plan is stored, it runs, and its end is told.</summary>
    public void AdvanceJob()
    {
        var (key, group) = (Jobs[0], State.Find(Jobs[0])!);
        var work = group.Work!;
        if (work.Jobs is [var job, ..])
        {
            if (work.Plan is not { } plan)
            {
                State.Apply(key, new GroupInput.Progressed(new($"{++_now}", job.Target, []), PlanProgress.Start));
                Store();
                return;
            }

            if (RefuseAt is { } step)
            {
                RefuseAt = null;
                End(new GroupInput.Refused(
                    new("The target refused it.", "Mend the target.") { Progress = new(step, null) }, plan));
                return;
            }

            if (!_ran.ContainsKey(plan.Id))
            {
                _ran[plan.Id] = _target.Run(job);
                return;
            }
        }

        var columns = work.Inspects
            ? _target.Tables.GetValueOrDefault(group.Target)?.Definition.Columns.Select(column => column.Name).ToList()
            : null;
        End(new GroupInput.Finished(work.Plan is null ? null : work.Plan with { Origin = _ran[work.Plan.Id] }, columns));

        void End(GroupInput input)
        {
            Jobs.RemoveAt(0);
            State.Apply(key, input);
        }
    }

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    // The state logs only the errors that it swallows.
    void ILogger.Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?,
        string> formatter) =>
        throw new InvalidOperationException(formatter(state, exception), exception);

    private static T ReadBack<T>(T value) => StoredJson.Read<T>(StoredJson.Write(value));

    private void Put<TKey, T>(Dictionary<TKey, T> rows, TKey key, T? value)
        where TKey : notnull
    {
        RowsStored++;
        if (value is null) rows.Remove(key);
        else rows[key] = value;
    }

    private TaskState Load()
    {
        var groups = _groups.ToDictionary(entry => entry.Key, entry => ReadBack(entry.Value));
        foreach (var ((key, _), shard) in _shards) groups[key] = groups[key].With(shard.Key, ReadBack(shard));
        var state = new TaskState("t", new(ReadBack(_record), groups, IgnoresCase), Policy, _readers, this, this);
        state.Start();
        return state;
    }
}
