using System.Buffers.Text;
using System.Runtime.InteropServices;
using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink.Rows;

/// <summary>
/// Folds a batch's changes into steps, and cuts them into parts that may commit in any order. Changes that conflict form a
/// group, named by its first change; a group is never cut. The planner keeps its buffers from batch to batch.
/// </summary>
internal sealed class BatchPlanner
{
    // Each statement of a transaction costs the server time for every table that the transaction has touched.
    private const int MaxTablesInPart = 200;

    private readonly ConflictGroups _conflicts = new();
    private readonly List<Step> _steps = [];
    private readonly List<Step> _folded = [];
    private readonly List<int> _partStarts = [];
    private SortKey[] _order = [];

    // By change.
    private int[] _group = [];
    private int[] _next = [];

    // By group.
    private int[] _last = [];
    private int[] _part = [];
    private bool[] _isOneRow = [];

    public int PartCount => _partStarts.Count - 1;

    public StepRange StepsOf(int part) => new(_steps, _partStarts[part], _partStarts[part + 1] - _partStarts[part]);

    public int PartOf(int change) => _part[_group[change]];

    /// <param name="maxLanes">With one, the batch is one part.</param>
    /// <param name="stepsPerLane">A further lane is used only if each gets about this many steps.</param>
    public void Plan(ReadOnlySpan<RowChange> changes, int maxLanes, int stepsPerLane)
    {
        Reset(changes.Length);
        List<int> tied = [];
        foreach (var members in ByTarget(changes))
        {
            if (members.AnyTied) tied.AddRange(members.Changes);
            else PlanTable(changes, members);
        }

        tied.Sort();
        AddAsOneGroup(changes, CollectionsMarshal.AsSpan(tied));
        Cut(Math.Clamp(_steps.Count / stepsPerLane, 1, maxLanes), maxLanes == 1 ? int.MaxValue : MaxTablesInPart);
    }

    /// <summary>Lets go of the batch's records.</summary>
    public void Release()
    {
        _steps.Clear();
        _folded.Clear();
    }

    private static Dictionary<TargetTable, Members>.ValueCollection ByTarget(ReadOnlySpan<RowChange> changes)
    {
        Dictionary<TargetTable, Members> targets = [];
        (ShardRows? Rows, Members Members) recent = default;
        for (var i = 0; i < changes.Length; i++)
        {
            var rows = changes[i].Rows;
            if (rows != recent.Rows)
            {
                recent = (rows, CollectionsMarshal.GetValueRefOrAddDefault(targets, rows.Writer.Target, out _) ??= new Members());
                recent.Members.AnyTied |= rows.Tied;
                recent.Members.AnyKeyless |= rows.Writer.Identity is null;
            }

            recent.Members!.Changes.Add(i);
            recent.Members.OnlyInserts &= !changes[i].Before.Exists && !rows.SafeMode;
        }

        return targets.Values;
    }

    private void Reset(int count)
    {
        Release();
        if (_group.Length < count)
            (_group, _next, _last, _part, _isOneRow) = (new int[count], new int[count], new int[count], new int[count], new bool[count]);
        _part.AsSpan(0, count).Clear();
    }

    private void PlanTable(ReadOnlySpan<RowChange> changes, Members table)
    {
        var members = CollectionsMarshal.AsSpan(table.Changes);
        if (table.OnlyInserts)
        {
            // Two inserts of one key are an error in any order.
            foreach (var i in members) Steps.AddInOrder(_folded, changes[i], _group[i] = i);
            AddFolded(changes);
            return;
        }

        if (table.AnyKeyless)
        {
            AddAsOneGroup(changes, members);
            return;
        }

        // Changes are looked at in the order of their bytes, since a batch is far larger than the processor's cache.
        _conflicts.Build(changes, members);
        for (var member = 0; member < members.Length; member++)
        {
            int i = members[member], group = members[_conflicts.LeaderOf(member)];
            _isOneRow[group] = (group == i || _isOneRow[group]) && Steps.Continues(changes, group, _last[group], i);
            if (group != i) _next[_last[group]] = i;
            (_group[i], _last[group], _next[i]) = (group, i, -1);
        }

        foreach (var first in members)
        {
            if (_group[first] != first) continue;
            if (!_isOneRow[first])
            {
                for (var i = first; i >= 0; i = _next[i]) Steps.AddInOrder(_steps, changes[i], first);
            }
            else if (Steps.Fold(changes[first], changes[_last[first]], first) is { } step)
            {
                _folded.Add(step);
            }
        }

        AddFolded(changes);
    }

    private void AddAsOneGroup(ReadOnlySpan<RowChange> changes, ReadOnlySpan<int> members)
    {
        foreach (var i in members) Steps.AddInOrder(_steps, changes[i], _group[i] = members[0]);
    }

    // Like steps side by side share a statement, and in key order they touch fewer pages of the target.
    private void AddFolded(ReadOnlySpan<RowChange> changes)
    {
        var folded = CollectionsMarshal.AsSpan(_folded);
        if (_order.Length < folded.Length) _order = new SortKey[2 * folded.Length];
        var order = _order.AsSpan(0, folded.Length);
        var sorted = true;
        for (var i = 0; i < folded.Length; i++)
        {
            ref readonly var step = ref folded[i];
            var key = 0L;
            if (step.Writer.Identity?[0].Column is { Source.Type.IsInteger: true } column)
                _ = Utf8Parser.TryParse((step.After.Exists ? step.After : step.Before)[column.Ordinal].Bytes, out key, out _);
            order[i] = new SortKey(changes[step.Tag].Rows.Number << 3 | (int)step.Kind, key, i);
            sorted = sorted && (i == 0 || order[i - 1].CompareTo(order[i]) < 0);
        }

        if (!sorted) order.Sort();
        foreach (var entry in order) _steps.Add(folded[entry.Index]);
        _folded.Clear();
    }

    private void Cut(int lanes, int maxTables)
    {
        var steps = CollectionsMarshal.AsSpan(_steps);
        _partStarts.Clear();
        _partStarts.Add(0);
        var (share, tables) = ((steps.Length + lanes - 1) / lanes, 1);
        for (var i = 0; i < steps.Length; i++)
        {
            if (i > 0 && steps[i].Writer.Target != steps[i - 1].Writer.Target) tables++;
            if ((i - _partStarts[^1] >= share || tables > maxTables) && steps[i].Tag != steps[i - 1].Tag)
            {
                _partStarts.Add(i);
                tables = 1;
            }

            _part[steps[i].Tag] = _partStarts.Count - 1;
        }

        _partStarts.Add(steps.Length);
    }

    private readonly record struct SortKey(int Statement, long Key, int Index) : IComparable<SortKey>
    {
        public int CompareTo(SortKey other) =>
            Statement != other.Statement ? Statement.CompareTo(other.Statement)
            : Key != other.Key ? Key.CompareTo(other.Key)
            : Index.CompareTo(other.Index);
    }

    private sealed class Members
    {
        public List<int> Changes { get; } = [];

        public bool AnyTied { get; set; }

        public bool AnyKeyless { get; set; }

        public bool OnlyInserts { get; set; } = true;
    }
}
