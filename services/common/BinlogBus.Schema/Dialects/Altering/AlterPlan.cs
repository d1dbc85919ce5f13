namespace BinlogBus.Schema;

/// <summary>A change to a table, in the source's terms.</summary>
/// <param name="Before">The definition before.</param>
/// <param name="After">The definition after.</param>
/// <param name="ColumnOrigins">For each column of <paramref name="After"/>: its old name, or "" if it is new.</param>
/// <param name="IndexOrigins">For each index of <paramref name="After"/>: its old name, or "" if it is new.</param>
public sealed record TableDelta(Table Before, Table After, ValueList<string> ColumnOrigins, ValueList<string> IndexOrigins)
{
    public ValueList<string> EmptiedPartitions { get; init; } = [];

    /// <summary>The zone that the plan will run in.</summary>
    public TimeSpan UtcOffset { get; init; }

    /// <summary>The source would have refused to cut a value.</summary>
    public bool Strict { get; init; } = true;

    /// <summary>The kind of server whose usual rules converted the values, if that is known.</summary>
    public SqlFlavor? Source { get; init; }

    /// <summary>Every shard of the table makes this change at once, so no row will come in the old shape.</summary>
    public bool Lockstep { get; init; }

    /// <summary>The NOT NULL columns of <see cref="Before"/> whose defaults stand in for the values of shards that lack them.</summary>
    public ValueList<string> StandInsBefore { get; init; } = [];

    public ValueList<string> StandInsAfter { get; init; } = [];

    /// <summary>The value of each of <see cref="AlterPlanner.BoundsToEvaluate"/>.</summary>
    public IReadOnlyDictionary<string, string> Bounds { get; init; } = new Dictionary<string, string>();
}

public sealed record AlterPlan(ValueList<AlterStep> Steps, ValueList<string> Notices, ValueList<RowDoubt> Doubts);

/// <summary>One statement. Unless it is repeatable, it changes the table's definition, so one can tell whether it ran.</summary>
public sealed record AlterStep(string Sql)
{
    public bool Repeatable { get; init; }

    /// <summary>It must run without strict mode, as the source's statement did.</summary>
    public bool Lenient { get; init; }
}

/// <summary>The plan may leave rows that meet <paramref name="Condition"/> with other values than the source has.</summary>
/// <param name="Condition">SQL, on the table as it is before the plan.</param>
/// <param name="Reason">A sentence.</param>
public sealed record RowDoubt(string Condition, string Reason)
{
    /// <summary>The values are right in the usual case.</summary>
    public bool Slight { get; init; }
}

/// <summary>The target cannot make a change at all.</summary>
public sealed class RefusedChangeException(string message, string remedy) : Exception(message)
{
    public const string ReplaceOrSkip =
        "Give the statements that the target should run with `binlog replace`, or go on without the change with `binlog skip`.";

    public const string Recreate =
        "Drop the target table and create it in its new shape with `binlog replace`, then copy each of its shards with `resync`.";

    internal const string SkipAndCopy = "Go on with `binlog skip`, then copy the table again with `resync`.";

    public string Remedy => remedy;
}
