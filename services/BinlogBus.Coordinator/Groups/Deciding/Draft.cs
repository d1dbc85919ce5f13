using System.Collections.Immutable;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Coordinator.Groups;

/// <summary>The group that one call of <see cref="Decider.Decide"/> is building, and the commands so far.</summary>
internal sealed class Draft(Group group, Policy policy, long now)
{
    private readonly SortedSet<ShardKey> _changed = [];
    private readonly SortedSet<ShardKey> _answered = [];
    private readonly List<GroupCommand> _commands = [];
    private bool _groupChanged;

    public Group Group { get; private set; } = group;

    public Policy Policy => policy;

    public long Now => now;

    /// <summary>The shards that an operator has let pass their lock.</summary>
    public ImmutableArray<Standing> Forced { get; set; } = [];

    public void Change(Group next) => (Group, _groupChanged) = (next, true);

    /// <summary>Changes only what is not stored.</summary>
    public void Derive(Group next) => Group = next;

    public ulong Tick()
    {
        Change(Group with { Clock = Group.Clock + 1 });
        return Group.Clock;
    }

    public void Put(Shard shard, bool store = true)
    {
        if (Group.Shards.IsEmpty) _groupChanged = true;
        Group = Group.With(shard.Key, shard);
        if (store) _changed.Add(shard.Key);
    }

    public void Forget(ShardKey key)
    {
        Change(Group.With(key, null));
        _changed.Add(key);
    }

    /// <summary>Gives every member of one shape another.</summary>
    public void Reshape(Shape from, Shape to)
    {
        foreach (var key in Group.Members[from]) Put(Group.Shards[key] with { Shape = to });
    }

    /// <summary>The shard is sent its verdict as it stands at the end.</summary>
    public void Answer(ShardKey key) => _answered.Add(key);

    public void Broadcast()
    {
        var revision = Tick();
        Change(Group with { Broadcast = revision });
        foreach (var members in Group.Members.Values) _answered.UnionWith(members);
    }

    public void Add(GroupCommand command) => _commands.Add(command);

    public void Notify(Shard? shard, string message) => Add(new GroupCommand.Notify(new Notice
    {
        Source = shard?.Key.Source ?? "",
        Table = shard?.Name.ToString() ?? "",
        Position = shard is { Pending: [var change, ..] } ? change.Where : "",
        Message = message,
        UnixMs = now,
    }));

    public Outcome Finish()
    {
        List<GroupCommand> stores = _groupChanged ? [new GroupCommand.StoreGroup()] : [];
        stores.AddRange(_changed.Select(key => new GroupCommand.StoreShard(key)));
        var verdicts = _answered.Where(Group.Shards.ContainsKey)
            .Select(key => new GroupCommand.Send(key.Source, VerdictFor(Group.Shards[key])));
        return new(Group, [.. stores, .. _commands, .. verdicts]);
    }

    private ShardVerdict VerdictFor(Shard shard)
    {
        var verdict = new ShardVerdict
        {
            Id = shard.Key.Id,
            Heard = shard.Sequence,
            Revision = shard.Shape is null ? shard.Revision : Math.Max(shard.Revision, Group.Broadcast),
            Version = shard.Version,
            Halt = shard.Shape is not null && Group.Work is { KeepsMembersHalted: true },
            Merged = Group.Merged,
            CopyAtVersion = shard.CopyAt,
        };
        if (shard.Shape is { } shape && Group.Table is { Physical: var physical })
            verdict.TargetColumns.AddRange(
                shape.Bindings.Select(binding => binding.LeftOut ? "" : physical.GetValueOrDefault(binding.Id, "")));
        return verdict;
    }
}
