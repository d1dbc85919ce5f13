using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Groups;
using BinlogBus.Schema;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>What the inputs since the last store ask for. None of the rest may happen before <see cref="Writes"/> is stored.</summary>
internal sealed class Effects
{
    public Writes Writes { get; } = new();

    public Dictionary<string, ShardDecision> Decisions { get; } = [];

    public List<(string Key, Group Group)> Runs { get; } = [];

    public List<Notice> Notices { get; } = [];
}

/// <summary>All the groups of a task. It hands each its inputs and gathers their commands, with no I/O. One thread at a time.</summary>
internal sealed class TaskState(string task, StoredTask stored, Policy policy, IReadOnlyDictionary<string, ReportReader> sources,
    TimeProvider time, ILogger log)
{
    private readonly Dictionary<string, Group> _groups = stored.Groups;
    private Effects _effects = new();

    public Overview Overview { get; private set; } = Overview.Empty with { Record = stored.Record };

    private TaskRecord Record
    {
        get => Overview.Record;
        set => (Overview, _effects.Writes.Record) = (Overview with { Record = value }, value);
    }

    private bool AllEnrolled => sources.Count == Record.Enrolled.Count;

    public Group? Find(string key) => _groups.GetValueOrDefault(key);

    public void Start()
    {
        if (!Record.Enrolled.All(sources.ContainsKey))
            Record = Record with { Enrolled = [.. Record.Enrolled.Where(sources.ContainsKey)] };
        foreach (var (key, group) in _groups.ToList())
        {
            Apply(key, new GroupInput.Loaded());
            foreach (var source in group.Shards.Keys.Select(shard => shard.Source).Distinct()
                .Where(source => !sources.ContainsKey(source)))
                Apply(key, new GroupInput.Dismissed(source));
            if (group.Shards.Values.Any(shard => shard.HasLeft)) Apply(key, new GroupInput.Ticked());
        }
    }

    public void Hear(ShardReport report)
    {
        if (!sources.TryGetValue(report.Source, out var reader)) return;
        foreach (var states in report.Shards.Where(state => state is { Name: not null, Target: not null })
            .GroupBy(state => KeyOf(state.Target.ToModel())))
        {
            _groups.TryAdd(states.Key, new(states.First().Target.ToModel()));
            Apply(states.Key, () => new GroupInput.Reported([.. states.Select(state => reader.Read(state, PresetOf))]));
        }

        // A sink sends nothing but its enrolment until that is answered, so any report shows that it has enrolled.
        if (report.Enrols) DecisionFor(report.Source).Enrolled = true;
        if (Record.Enrolled.Contains(report.Source)) return;
        Record = Record with { Enrolled = [.. Record.Enrolled, report.Source] };
        if (AllEnrolled) ApplyToAll(new GroupInput.Ticked(), _ => true);
    }

    /// <summary>Gives the reason if the group declined an operator's input.</summary>
    public string? Apply(string key, GroupInput input) => Apply(key, () => input);

    public void ApplyToAll(GroupInput input, Func<Group, bool> concerned)
    {
        foreach (var key in _groups.Where(entry => concerned(entry.Value)).Select(entry => entry.Key).ToList()) Apply(key, input);
    }

    public void RepeatHalts()
    {
        foreach (var (key, _) in Overview.Watched.Where(entry => !entry.Value.Unhalted.IsEmpty))
            Apply(key, new GroupInput.Ticked());
    }

    public void SetPresets(IEnumerable<Preset> presets)
    {
        Record = Record with { Presets = [.. presets] };
        ApplyToAll(new GroupInput.PresetsChanged(PresetOf), group => group.Shards.Values.Any(shard => shard.Pending.Count > 0));
    }

    public Effects TakeEffects()
    {
        if (_effects.Notices.Count > 0)
        {
            var fresh = _effects.Notices.Select(StoredNotice.Of);
            Record = Record with { Notices = [.. Record.Notices.Concat(fresh).TakeLast(TaskRecord.NoticeLimit)] };
        }

        return Interlocked.Exchange(ref _effects, new());
    }

    private string KeyOf(TableName target) => stored.IgnoresCase ? target.Quoted.ToLowerInvariant() : target.Quoted;

    private string? Apply(string key, Func<GroupInput> input)
    {
        if (!_groups.TryGetValue(key, out var group)) return "The table is no longer in the task.";
        var now = time.GetUtcNow().ToUnixTimeMilliseconds();
        Outcome outcome;
        try
        {
            outcome = Decider.Decide(group, input(), policy with { MayDecide = AllEnrolled }, now);
        }
        catch (Exception error)
        {
            return Fault(key, group, error, now);
        }

        group = outcome.Group;
        var spent = Decider.IsSpent(group);
        if (spent) _groups.Remove(key);
        else _groups[key] = group;
        foreach (var command in outcome.Commands) Gather(key, spent ? null : group, command);

        var watched = Diagnosis.NeedsWatching(group) || !group.Unhalted.IsEmpty
            ? Overview.Watched.SetItem(key, group)
            : Overview.Watched.Remove(key);
        var merged = group is { Merged: true, Target.IsDatabase: false, Members.IsEmpty: false }
            ? Overview.Merged.SetItem(key, group)
            : Overview.Merged.Remove(key);
        Overview = new(Record, watched, merged, Overview.Faults.Remove(key));
        return outcome.Commands.OfType<GroupCommand.Decline>().FirstOrDefault()?.Reason;
    }

    // The group stays as it was, so one table's fault holds no other.
    private string Fault(string key, Group group, Exception error, long now)
    {
        var message = $"The coordinator could not decide on a change of {group.Target}: {error.Message}";
        if (Overview.Faults.ContainsKey(key)) return message;
        log.Faulted(task, group.Target, error);
        var problem = new Problem
        {
            Id = $"fault-{group.Target}",
            Message = message,
            Remedy = "This is a fault in binlogbus. Report it with the coordinator's log.",
            SinceUnixMs = now,
        };
        Overview = Overview with { Faults = Overview.Faults.Add(key, problem) };
        return message;
    }

    private void Gather(string key, Group? group, GroupCommand command)
    {
        switch (command)
        {
            case GroupCommand.StoreGroup:
                _effects.Writes.Groups[key] = group;
                break;
            case GroupCommand.StoreShard store:
                _effects.Writes.Shards[(key, store.Key)] = group?.Shards.GetValueOrDefault(store.Key);
                break;
            case GroupCommand.Send send:
                DecisionFor(send.Source).Verdicts.Add(send.Verdict);
                break;
            case GroupCommand.Run:
                _effects.Runs.Add((key, group!));
                break;
            case GroupCommand.Notify notify:
                _effects.Notices.Add(notify.Notice);
                break;
        }
    }

    private ShardDecision DecisionFor(string source)
    {
        if (!_effects.Decisions.TryGetValue(source, out var decision))
            _effects.Decisions[source] = decision = new() { FormatVersion = Topics.FormatVersion, Task = task, Source = source };
        return decision;
    }

    private Order? PresetOf(ShardKey shard, Change change)
    {
        if (Record.Presets.FirstOrDefault(preset =>
            preset.Source == shard.Source && preset.Position == change.Where) is not { } found)
            return null;
        if (found.Shard is null)
            Record = Record with
            {
                Presets = [.. Record.Presets.Select(preset => preset == found ? found with { Shard = shard.Id } : preset)],
            };
        return (found.Shard ?? shard.Id) == shard.Id ? found.Order : found.Order.Kind == OrderKind.Inject ? null : Order.Skip;
    }
}
