using BinlogBus.Coordinator.Api;

namespace BinlogBus.Coordinator.Verification;

/// <summary>What has been found in one table.</summary>
/// <param name="room">How many rows it may name.</param>
internal sealed class Tally(int room)
{
    private const string Unconfirmed = TableVerdict.Unconfirmed;

    private readonly List<RowFinding> _findings = [];
    private long _mended;
    private long _unmended;
    private long _unconfirmed;

    public long Rows { get; set; }

    public List<string> Notes { get; } = [];

    /// <summary>Forgets all that a new comparison of the table would find again.</summary>
    public void Restart()
    {
        (Rows, _unmended, _unconfirmed) = (0, 0, 0);
        _findings.RemoveAll(finding => !finding.Mended);
        Notes.Clear();
    }

    public void Add(TablePlan plan, Difference difference, bool mended, string? reason)
    {
        if (mended) _mended++;
        else _unmended++;

        // What is left to do comes before what is done or unsure.
        if (_findings.Count >= room && !mended
            && _findings.FindLastIndex(other => other.Mended || other.Kind == Unconfirmed) is >= 0 and var lesser)
            _findings.RemoveAt(lesser);
        if (_findings.Count < room) _findings.Add(Describe(plan, difference) with { Mended = mended, Reason = reason });
    }

    public void AddRestless(TablePlan plan, Difference difference)
    {
        _unconfirmed++;
        if (_findings.Count < room) _findings.Add(Describe(plan, difference) with { Kind = Unconfirmed });
    }

    /// <param name="ending">The outcome, if the table was not compared to its end.</param>
    public TableVerdict Verdict(string table, int shards, string? ending = null) => new(
        table,
        _unmended > 0
            ? TableVerdict.Different
            : ending ?? (_mended > 0 ? TableVerdict.Mended : _unconfirmed > 0 ? TableVerdict.Unconfirmed : TableVerdict.Equal),
        shards,
        Rows,
        _mended + _unmended,
        _mended,
        _unconfirmed,
        [.. Notes],
        [.. _findings]);

    private static RowFinding Describe(TablePlan plan, Difference difference)
    {
        var (kind, key, source, target) = difference;
        var values =
            key.Values.Select(part => $"{plan.Columns[part.Column].Target.Name} = {plan.Columns[part.Column].Show(part.Value)}");
        return new(
            kind.ToString().ToLowerInvariant(),
            string.Join(", ", key.Values.Length < plan.KeyLength ? values.Append("...") : values),
            [.. new[] { source.Side, source.OtherSide }.OfType<Side>().Select(side => side.ToString())
                .Distinct().Order(StringComparer.Ordinal)],
            kind == DifferenceKind.Changed
                ? [.. Difference.ChangedColumns(plan, source, target).Select(i => plan.Columns[i].Target.Name)]
                : [],
            source.Count,
            target.Count);
    }
}
