using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>One column's difference. A null side means that it is added or dropped.</summary>
internal sealed record ColumnEdit(string Id, Column? Before, Column? After, string? OldName, string? NewName)
{
    public bool Renames =>
        Before is not null && After is not null && !string.Equals(OldName, NewName, StringComparison.OrdinalIgnoreCase);

    public bool Matters => Before is null || After is null || Renames
        || (Before with { Comment = After.Comment } is var same && same != After && same.CarriedOver() != After);
}

/// <summary>The effect of a change, in a form that can be applied to the layout of another shard.</summary>
internal sealed class Delta
{
    private readonly Layout _before;
    private readonly Layout _after;
    private readonly HashSet<string> _constraints = [];

    private Delta(Layout before, Layout after)
    {
        (_before, _after) = (before, after);
        var old = before.Table.Columns.Zip(before.Names).ToDictionary(pair => pair.First.Name);
        foreach (var (column, name) in after.Table.Columns.Zip(after.Names))
        {
            if (!old.Remove(column.Name, out var was))
                Columns.Add(new(column.Name, null, column, null, name));
            else if (was.First != column || was.Second != name)
                Columns.Add(new(column.Name, was.First, column, was.Second, name));
        }

        Columns.AddRange(old.Values.Select(was => new ColumnEdit(was.First.Name, was.First, null, was.Second, null)));
        Compare(before.Table.Indexes, after.Table.Indexes, Constraints.KeyOf);
        Compare(before.Table.ForeignKeys, after.Table.ForeignKeys, Constraints.KeyOf);
        Compare(before.Table.Checks, after.Table.Checks, Constraints.KeyOf);
    }

    public List<ColumnEdit> Columns { get; } = [];

    /// <summary>The keys of the indexes and constraints that come.</summary>
    public List<string> Gained { get; } = [];

    public List<string> Lost { get; } = [];

    /// <summary>False if it changes only comments, the order of columns, the names of indexes, or what new columns inherit.</summary>
    public bool Matters => Gained.Count > 0 || Lost.Count > 0 || Columns.Any(edit => edit.Matters);

    public static Delta Between(Layout before, Layout after) => new(before, after);

    /// <summary>Whether a layout has no need of this change: it has the effect already, or lacks what the change alters.</summary>
    public bool IsIn(Layout layout) => !Between(layout, ApplyTo(layout)).Matters;

    public Layout ApplyTo(Layout layout)
    {
        if (layout == _before) return _after;
        var columns = new OrderedDictionary<string, (Column Column, string Name)>(
            layout.Table.Columns.Zip(layout.Names, (column, name) => KeyValuePair.Create(column.Name, (column, name))));
        foreach (var edit in Columns.Where(edit => edit.After is not null))
        {
            if (edit.Before is null)
                columns[edit.Id] = (edit.After!, edit.NewName!);
            else if (columns.TryGetValue(edit.Id, out var own))
                columns[edit.Id] = (edit.Before == edit.After ? own.Column : edit.After!, edit.OldName == edit.NewName ? own.Name
                    : edit.NewName!);
        }

        var places = _after.Ids.Select((id, i) => (id, i)).ToDictionary();
        var ordered = _before.Ids.SequenceEqual(_after.Ids)
            ? columns.Values.ToList()
            : [.. columns.Values.OrderBy(entry => places.GetValueOrDefault(entry.Column.Name, int.MaxValue))];
        var defaults = _before.Table.Collation == _after.Table.Collation ? layout.Table : _after.Table;
        var table = new Table([.. ordered.Select(entry => entry.Column)])
        {
            Indexes = Patch(layout.Table.Indexes, _after.Table.Indexes, Constraints.KeyOf),
            ForeignKeys = Patch(layout.Table.ForeignKeys, _after.Table.ForeignKeys, Constraints.KeyOf),
            Checks = Patch(layout.Table.Checks, _after.Table.Checks, Constraints.KeyOf),
            Charset = defaults.Charset,
            Collation = defaults.Collation,
        };
        var absent = Columns.Where(edit => edit.After is null).Select(edit => edit.Id)
            .Concat(_after.Ids.Where(id => !columns.ContainsKey(id)));
        return new Layout(table, [.. ordered.Select(entry => entry.Name)]).Without([.. absent]);
    }

    private void Compare<T>(ValueList<T> before, ValueList<T> after, Func<T, string> keyOf)
    {
        if (before.Equals(after)) return;
        var (old, now) = (before.ToLookup(keyOf), after.ToLookup(keyOf));
        foreach (var key in old.Concat(now).Select(group => group.Key).Distinct().Where(key => !old[key].SequenceEqual(now[key])))
        {
            _constraints.Add(key);
            if (now[key].Count() > old[key].Count()) Gained.Add(key);
            if (now[key].Count() < old[key].Count()) Lost.Add(key);
        }
    }

    private ValueList<T> Patch<T>(ValueList<T> own, ValueList<T> after, Func<T, string> keyOf) => _constraints.Count == 0
        ? own
        : [.. own.Where(item => !_constraints.Contains(keyOf(item))), .. after.Where(item => _constraints.Contains(keyOf(item)))];
}
