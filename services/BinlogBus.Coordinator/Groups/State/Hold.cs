using System.Collections.Immutable;

namespace BinlogBus.Coordinator.Groups;

internal enum HoldKind
{
    /// <summary>For other shards to make the same change. The only kind that is not a problem.</summary>
    Waits,

    /// <summary>Its definition and another shard's cannot share a table.</summary>
    Conflict,

    /// <summary>Its old rows would differ between the source and the target.</summary>
    Stale,

    /// <summary>It and other shards wait for each other.</summary>
    Diverged,
    Strict,
    Forbidden,
    Refused,

    /// <summary>A name that it needs is in use on the target, through a change that was not run.</summary>
    NameTaken,

    /// <summary>Its target name differs from another table's only by case.</summary>
    Collides,
}

/// <summary>Why shards may not pass their next change.</summary>
internal sealed record Hold(HoldKind Kind, string Cause = "")
{
    /// <summary>The identity of the column at fault, where other shards that change it too would end the hold.</summary>
    public string? Column { get; init; }

    public bool IsProblem => Kind != HoldKind.Waits;
}

/// <summary>A change that waits for more shards.</summary>
/// <param name="Leaders">Those that <c>unlock</c> lets pass.</param>
/// <param name="Reached">Those that have stopped before it.</param>
/// <param name="Past">The shapes that have no need of it.</param>
internal sealed record GroupLock(ImmutableArray<Standing> Leaders, ImmutableArray<Standing> Reached, ImmutableArray<Shape> Past);
