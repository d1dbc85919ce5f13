using BinlogBus.Coordinator.Execution;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

internal readonly record struct ShardKey(string Source, ulong Id) : IComparable<ShardKey>
{
    public int CompareTo(ShardKey other) =>
        string.CompareOrdinal(Source, other.Source) is var order and not 0 ? order : Id.CompareTo(other.Id);
}

/// <summary>What a group knows of one shard.</summary>
internal sealed record Shard(ShardKey Key, TableName Name, TableName Target)
{
    /// <summary>A route names its target table, so it is meant to share it.</summary>
    public bool Routed { get; init; }

    public Extras Extras { get; init; } = Extras.None;

    public ulong Sequence { get; init; }

    /// <summary>The last change granted. <see cref="Pending"/> always follows it directly.</summary>
    public ulong Version { get; init; }

    public ValueList<Change> Pending { get; init; } = [];

    /// <summary>The sink applies no row of this shard before this version is granted.</summary>
    public ulong StoppedUntil { get; init; }

    public bool Recopying { get; init; }

    /// <summary>The changes up to this version lie before the copy that is on its way.</summary>
    public ulong RecopiedThrough { get; init; }

    /// <summary>Null unless it is a member.</summary>
    public Shape? Shape { get; init; }

    /// <summary>The statement that gave it its shape.</summary>
    public string Statement { get; init; } = "";

    public ulong Revision { get; init; }

    public ulong CopyAt { get; init; }

    /// <summary>The sink has not yet begun the copy that <see cref="CopyAt"/> asks for.</summary>
    public bool AwaitsCopy { get; init; }

    /// <summary>For its next change.</summary>
    public Order? Order { get; init; }

    /// <summary>The target refused its next change, and is as it was.</summary>
    public Refusal? Refusal { get; init; }

    public bool HasLeft { get; init; }

    /// <summary>When it began to wait at this version, or left. Unix milliseconds.</summary>
    public long Since { get; init; }

    public ulong HeldRows { get; init; }

    public bool IsStopped => Version < StoppedUntil;

    /// <summary>How many of its pending changes no row will be applied between.</summary>
    public int Recopied => RecopiedThrough > Version ? (int)Math.Min(RecopiedThrough - Version, (ulong)Pending.Count) : 0;

    public Order NextOrder => Order ?? (Pending.Count > 0 ? Pending[0].Preset : null) ?? Order.None;

    public override string ToString() => $"{Key.Source}/{Name}";
}

/// <param name="Cause">The target's answer.</param>
/// <param name="Tried">How many changes were pending when one of them was last found to undo the refused one.</param>
internal sealed record Refusal(TargetRefusal Cause, int Tried);

/// <summary>The columns that a route adds to the target table, which the sink fills.</summary>
internal sealed record Extras(ValueList<string> OriginColumns)
{
    public static Extras None { get; } = new([]);
}

/// <summary>All that decides what becomes of a stopped shard's next change. Shards that stand alike are judged once.</summary>
internal sealed record Standing(Shape? Shape, ValueList<Change> Effects, int Recopied, Order Order, Refusal? Refusal,
    TableName Target, bool Routed)
{
    public static Standing? Of(Shard? shard) => shard is { IsStopped: true, Pending.Count: > 0 }
        ? new(shard.Shape, [.. shard.Pending.Select(change => change.Effect())], shard.Recopied, shard.NextOrder, shard.Refusal,
            shard.Target, shard.Routed)
        : null;

    /// <summary>A quick test, which may miss that they are.</summary>
    public static bool IsSame(Shard? left, Shard? right) =>
        left is not null && right is not null && ReferenceEquals(left.Pending, right.Pending)
            && ReferenceEquals(left.Shape, right.Shape)
        && (left.IsStopped, left.Recopied, left.Order, left.Refusal, left.Routed) == (right.IsStopped, right.Recopied,
            right.Order, right.Refusal, right.Routed);
}
