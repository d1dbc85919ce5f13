using System.Collections.Immutable;
using System.Text.Json.Serialization;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>The shards of one target name. What is not stored with it is worked out again from its shards.</summary>
internal sealed record Group(TableName Target)
{
    /// <summary>Grows with each decision. Revisions, work ids and column identities are drawn from it.</summary>
    public ulong Clock { get; init; }

    /// <summary>The revision of the last verdict that went to every member.</summary>
    public ulong Broadcast { get; init; }

    public bool Merged { get; init; }

    /// <summary>The last shard whose rows stayed in the table when the shard itself lost them, or left.</summary>
    public string? KeepsRowsOf { get; init; }

    /// <summary>Null while the group has no table.</summary>
    public TargetTable? Table { get; init; }

    /// <summary>The members' shapes have changed since <see cref="Table"/> was worked out.</summary>
    public bool Outdated { get; init; }

    /// <summary>While there is work, nothing else is decided and no shape changes.</summary>
    public Work? Work { get; init; }

    [JsonIgnore]
    public ImmutableDictionary<ShardKey, Shard> Shards { get; init; } = [];

    /// <summary>The members, by shape.</summary>
    [JsonIgnore]
    public ImmutableDictionary<Shape, ImmutableSortedSet<ShardKey>> Members { get; init; } = [];

    /// <summary>The shards that have stopped before a change.</summary>
    [JsonIgnore]
    public ImmutableDictionary<Standing, ImmutableSortedSet<ShardKey>> Waiting { get; init; } = [];

    /// <summary>The members whose copy has filled the columns that were left loose for it.</summary>
    [JsonIgnore]
    public ImmutableHashSet<ShardKey> Filled { get; init; } = [];

    /// <summary>The members that <see cref="Work"/> still waits for to halt.</summary>
    [JsonIgnore]
    public ImmutableHashSet<ShardKey> Unhalted { get; init; } = [];

    [JsonIgnore]
    public ImmutableDictionary<Standing, Hold> Holds { get; init; } = [];

    [JsonIgnore]
    public GroupLock? Lock { get; init; }

    public int MemberCount => Members.Values.Sum(members => members.Count);

    /// <summary>The members' shapes, the commonest first.</summary>
    public IEnumerable<Shape> Shapes() =>
        Members.OrderByDescending(entry => entry.Value.Count).ThenBy(entry => entry.Value.Min).Select(entry => entry.Key);

    /// <summary>The group with a shard added or replaced, or with null removed. The cost does not grow with the group.</summary>
    public Group With(ShardKey key, Shard? shard)
    {
        var old = Shards.GetValueOrDefault(key);
        return this with
        {
            Shards = shard is null ? Shards.Remove(key) : Shards.SetItem(key, shard),
            Members = Refile(Members, key, old?.Shape, shard?.Shape),
            Waiting = Standing.IsSame(old, shard) ? Waiting : Refile(Waiting, key, Standing.Of(old), Standing.Of(shard)),
            Filled = shard is { Shape.Unfilled.Count: > 0, Recopying: false, AwaitsCopy: false }
                ? Filled.Add(key)
                : Filled.Remove(key),
            Unhalted = shard is { Shape: not null, IsStopped: false } ? Unhalted : Unhalted.Remove(key),
        };
    }

    private static ImmutableDictionary<T, ImmutableSortedSet<ShardKey>> Refile<T>(
        ImmutableDictionary<T, ImmutableSortedSet<ShardKey>> index, ShardKey key, T? from, T? to)
        where T : class
    {
        if (ReferenceEquals(from, to)) return index;
        if (from is not null)
            index = index[from].Remove(key) is { Count: > 0 } rest ? index.SetItem(from, rest) : index.Remove(from);
        return to is null ? index : index.SetItem(to, index.TryGetValue(to, out var others) ? others.Add(key) : [key]);
    }
}

/// <summary>What the target's table is taken to be. Columns are known by identity.</summary>
/// <param name="Layout">The table as it would be had every change been run.</param>
internal sealed record TargetTable(Layout Layout)
{
    /// <summary>The name that each column really has there. It outlives a column whose dropping was not run.</summary>
    public ImmutableDictionary<string, string> Physical { get; init; } = [];

    /// <summary>For each column that some member does not write: what that member's rows hold in it.</summary>
    public ImmutableDictionary<string, Backfill> Fills { get; init; } = [];

    /// <summary>Columns whose adding was not run.</summary>
    public ValueList<string> Unmade { get; init; } = [];

    /// <summary>Columns that only departed shards had. They stay, with those shards' rows.</summary>
    public ValueList<string> Kept { get; init; } = [];

    /// <summary>Columns as they were before a rename, a drop or an unrelated type, the latest first. A late shard may have them.</summary>
    public ValueList<FormerColumn> Former { get; init; } = [];

    public Extras Extras { get; init; } = Extras.None;

    /// <summary>It was there before the group, so its definition is its maker's.</summary>
    public bool MadeByHand { get; init; }
}

internal sealed record FormerColumn(string Id, string Name, ColumnType Type);
