namespace BinlogBus.Coordinator.Verification;

/// <summary>What identifies a row on every server.</summary>
/// <param name="Hash">Of all the normalised values that identify it.</param>
/// <param name="Values">Those of them that are kept to find and name the row, with their columns.</param>
internal sealed record RowKey(UInt128 Hash, (int Column, byte[]? Value)[] Values)
{
    public bool Equals(RowKey? other) => Hash == other?.Hash;

    public override int GetHashCode() => Hash.GetHashCode();
}

/// <summary>What the shards together, or the target, held under one key when they were read.</summary>
/// <param name="Count">How many rows.</param>
/// <param name="Side">Where the first was.</param>
/// <param name="Cells">A hash of each of its normalised values after the key.</param>
internal sealed record Holding(long Count, Side? Side, ulong[] Cells)
{
    public static Holding None { get; } = new(0, null, []);

    /// <summary>Where the last was, if there are several.</summary>
    public Side? OtherSide { get; init; }

    public int Bytes { get; init; }

    /// <summary>Only if it was read for a repair: the first row's values as they came.</summary>
    public byte[]?[]? Values { get; init; }

    /// <summary>
    /// Only if it was read for a repair: the target's own hash of the row, or whether a shard's was read whole.
    /// </summary>
    public string? Proof { get; init; }

    public bool IsSameAs(Holding other) =>
        Count == other.Count && (Count != 1 || (ReferenceEquals(Side, other.Side) && Cells.AsSpan().SequenceEqual(other.Cells)));
}

/// <summary>In the order in which they are mended, so that no row meets a stray's key.</summary>
internal enum DifferenceKind { Stray, Changed, Missing, Duplicate }

internal sealed record Difference(DifferenceKind Kind, RowKey Key, Holding Source, Holding Target)
{
    /// <summary>Null if the target holds what it should.</summary>
    public static Difference? Between(TablePlan plan, RowKey key, Holding source, Holding target)
    {
        DifferenceKind? kind = plan.HasKey && source.Count > 1 ? DifferenceKind.Duplicate
            : source.Count > target.Count ? DifferenceKind.Missing
            : source.Count < target.Count ? DifferenceKind.Stray
            : ChangedColumns(plan, source, target).Any() ? DifferenceKind.Changed
            : null;
        return kind is null ? null : new(kind.Value, key, source, target);
    }

    /// <summary>A column that the row's own shard lacks may hold anything.</summary>
    public static IEnumerable<int> ChangedColumns(TablePlan plan, Holding source, Holding target) =>
        Enumerable.Range(plan.KeyLength, Math.Min(source.Cells.Length, target.Cells.Length))
            .Where(i => source.Side!.Operands[i] is not null)
            .Where(i => source.Cells[i - plan.KeyLength] != target.Cells[i - plan.KeyLength]);
}

internal sealed class Holdings
{
    private readonly Dictionary<RowKey, Holding> _rows = [];

    public IEnumerable<RowKey> Keys => _rows.Keys;

    public Holding this[RowKey key] => _rows.GetValueOrDefault(key, Holding.None);

    /// <summary>Safe for many threads, while nothing is read.</summary>
    public void Add(RowKey key, Holding row)
    {
        lock (_rows)
        {
            _rows[key] = _rows.TryGetValue(key, out var first)
                ? first with { Count = first.Count + 1, OtherSide = row.Side }
                : row;
        }
    }
}
