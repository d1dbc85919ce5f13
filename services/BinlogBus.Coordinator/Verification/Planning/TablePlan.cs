using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Verification;

/// <summary>A shard, or the target table.</summary>
/// <param name="Source">Empty for the target.</param>
/// <param name="Table">Its name on its own server.</param>
/// <param name="Operands">One for each column of the plan. Null where a shard lacks the column.</param>
internal sealed record Side(string Source, TableName Table, Operand?[] Operands)
{
    public override string ToString() => $"{Source}/{Table}";
}

/// <summary>What is compared of one target table.</summary>
/// <param name="Columns">Those that identify a row come first.</param>
/// <param name="KeyLength">How many identify a row.</param>
/// <param name="HasKey">Otherwise a row is identified by all its columns, and may be there many times.</param>
/// <param name="Target">The target table.</param>
/// <param name="Shards">Its shards.</param>
internal sealed record TablePlan(ComparedColumn[] Columns, int KeyLength, bool HasKey, Side Target, Side[] Shards)
{
    /// <summary>Some columns that shards write are not in the plan, so it cannot make or pick whole rows.</summary>
    public bool IsPartial { get; init; }

    public IReadOnlyList<string> Notes { get; init; } = [];

    /// <summary>The first column is an integer on every side, and leads the target's key.</summary>
    public bool HasRanges => HasKey && Shards.Append(Target).All(side => side.Operands[0]!.Type.IsInteger);

    public IEnumerable<int> All => Enumerable.Range(0, Columns.Length);

    /// <summary>An expression for the hash of some of a row's columns, in hexadecimal.</summary>
    public string RowHash(Side side, IEnumerable<int> columns) => $"SHA2({Joined(side, columns)}, 256)";

    /// <summary>An expression that gives the rows with one key the same number below <paramref name="count"/>.</summary>
    public string Bucket(Side side, int count) =>
        $"CRC32({Joined(side, Enumerable.Range(0, KeyLength).Where(i => Columns[i].PrintsAlike))}) % {count}";

    private string Joined(Side side, IEnumerable<int> columns)
    {
        var digests =
            columns.Select(i => side.Operands[i] is { } operand ? Columns[i].Digest(operand) : Columns[i].DigestOfDefault());
        return $"CONCAT_WS(',', {string.Join(", ", digests.DefaultIfEmpty("''"))})";
    }
}
