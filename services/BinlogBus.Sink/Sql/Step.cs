using System.Runtime.InteropServices;

namespace BinlogBus.Sink.Sql;

internal enum StepKind : byte
{
    Delete,

    /// <summary>An update of a whole row that changes no unique key, so that many can share a statement.</summary>
    Overwrite,

    Insert,

    Update,

    /// <summary>An insert that removes any row in its way.</summary>
    Replace,

    /// <summary>An insert that yields to any row in its way.</summary>
    InsertIfNew,
}

/// <summary>One row to write to the target.</summary>
internal readonly record struct Step(TableWriter Writer, StepKind Kind, RowImage Before, RowImage After)
{
    /// <summary>The row need not be there.</summary>
    public bool MayMiss { get; init; }

    /// <summary>The target must cascade this change, as the source did without logging it.</summary>
    public bool Cascades { get; init; }

    /// <summary>The cascades for which the target has no foreign key.</summary>
    public Cascade[]? Missing { get; init; }

    /// <summary>The caller's own number for the step.</summary>
    public int Tag { get; init; }
}

/// <summary>Part of a list of steps, which can be held across an await. The default value is empty.</summary>
internal readonly record struct StepRange(List<Step>? List, int Start, int Length)
{
    public ReadOnlySpan<Step> Span => CollectionsMarshal.AsSpan(List).Slice(Start, Length);

    public static implicit operator StepRange(List<Step> steps) => new(steps, 0, steps.Count);
}
