using System.Collections.Immutable;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>
/// Works out the table that takes the rows of some shapes. It is their join, except that what they differ on and need not
/// agree on stays as it is, so that a rollout costs the target one change.
/// </summary>
internal sealed class Composer(TargetTable current, IReadOnlyList<Shape> shapes)
{
    private readonly Dictionary<string, (Column Column, string Name)> _now =
        current.Layout.Table.Columns.Zip(current.Layout.Names).ToDictionary(pair => pair.First.Name);

    private readonly ILookup<string, (Column Column, string Name)> _opinions =
        shapes.SelectMany(shape => shape.Layout.Table.Columns.Zip(shape.Layout.Names)).ToLookup(pair => pair.First.Name);

    private readonly HashSet<string> _dropped = [.. shapes.SelectMany(shape => shape.Dropped)];

    /// <summary>Null, with the conflict, if there is no such table.</summary>
    public TargetTable? Compose(out JoinConflict? conflict)
    {
        conflict = null;
        var joined = shapes[0].Layout.Table;
        foreach (var shape in shapes.Skip(1))
        {
            if (SchemaJoin.Join(joined, shape.Layout.Table, out conflict) is not { } wider) return null;
            joined = wider;
        }

        var kept = current.Kept.Where(id => !_opinions.Contains(id) && _now.ContainsKey(id)).ToList();
        var columns = joined.Columns.Select(Steady).Concat(kept.Select(id => _now[id].Column))
            .ToDictionary(column => column.Name);
        var order = Order(columns);
        var fills = Fills(columns.Values);
        var now = current.Layout.Table;
        var defaults = Naming.Agreed([.. shapes.Select(shape => shape.Layout.Table.Collation)],
            now.Columns.Count > 0 ? now.Collation : null);
        var indexes = Gather(joined, table => table.Indexes, Constraints.KeyOf, index => index.Name, (index, name) =>
            index with { Name = name })
            .Where(index => !index.IsUnique || !Constraints.ColumnsOf(index).Any(fills.ContainsKey)).ToList();
        var table = now with
        {
            Columns = [.. order.Select(id => Finish(columns[id], fills.GetValueOrDefault(id), indexes))],
            Indexes = [.. indexes],
            ForeignKeys = [.. Gather(joined, table => table.ForeignKeys, Constraints.KeyOf, key => key.Name, (key, name) =>
                key with { Name = name })
                .Where(key => !key.Columns.Any(fills.ContainsKey))],
            Checks = [.. Gather(joined, table => table.Checks, Constraints.KeyOf, check => check.Name, (check, name) =>
                check with { Name = name })
                .Where(check => !Expressions.ColumnsOf(check.Expression).Any(fills.ContainsKey))],
            Charset = shapes.Select(shape => shape.Layout.Table).Append(now).First(table => table.Collation == defaults).Charset,
            Collation = defaults,
        };
        return current with { Layout = new(table, [.. Naming.Allot([.. order.Select(Claim)])]), Fills = fills, Kept = [.. kept] };
    }

    private (string Wanted, string? Current) Claim(string id)
    {
        var name = _now.TryGetValue(id, out var now) ? now.Name : null;
        var names = _opinions[id].Select(opinion => opinion.Name).ToList();
        if (names.Count == 0) return (name!, name);

        // Spellings that differ only by case agree.
        var agreed = names.All(other => string.Equals(other, names[0], StringComparison.OrdinalIgnoreCase));
        return (agreed && !names.Contains(name!) ? names[0] : name ?? names[0], name);
    }

    private Column Steady(Column joined)
    {
        if (!_now.TryGetValue(joined.Name, out var entry)) return joined;
        var (now, opinions) = (entry.Column, _opinions[joined.Name].Select(opinion => opinion.Column).ToList());
        var sameCollation = now.Type.Charset == joined.Type.Charset
            && opinions.Any(other => other.Type.Collation == now.Type.Collation)
            && !current.Layout.IsInUniqueKey(joined.Name);
        return joined with
        {
            Type = sameCollation ? joined.Type with { Collation = now.Type.Collation } : joined.Type,
            Default = now.Default is not null && opinions.Any(other => other.Default == now.Default)
                ? now.Default
                : joined.Default,
            AutoIncrement = joined.AutoIncrement
                || (now.AutoIncrement && joined.Default is null && opinions.Any(other => other.AutoIncrement)),
            Comment = Naming.Agreed([.. opinions.Select(other => other.Comment)], now.Comment),
        };
    }

    private static Column Finish(Column column, Backfill? fill, List<TableIndex> indexes) =>
        fill is not null ? StandIns.Loosen(column, fill.Value)
        : column.AutoIncrement && !indexes.Any(index => Constraints.ColumnsOf(index).Contains(column.Name))
            ? column with { AutoIncrement = false }
        : column;

    private List<string> Order(Dictionary<string, Column> columns)
    {
        var first = shapes[0].Layout.Ids.ToList();
        if (first.Count == columns.Count && shapes.All(shape => shape.Layout.Ids.SequenceEqual(first))) return first;

        var order = current.Layout.Ids.Where(columns.ContainsKey).ToList();
        var placed = order.ToHashSet();
        foreach (var ids in shapes.Select(shape => shape.Layout.Ids.ToList()))
        {
            for (var i = 0; i < ids.Count; i++)
            {
                if (placed.Add(ids[i]))
                    order.Insert(i == 0 ? 0 : i == ids.Count - 1 ? order.Count : order.IndexOf(ids[i - 1]) + 1, ids[i]);
            }
        }

        return order;
    }

    // A fill stays the same for as long as any shard lacks the column, so that what its rows hold is known when it adds it.
    private ImmutableDictionary<string, Backfill> Fills(IEnumerable<Column> columns)
    {
        var writers = shapes.SelectMany(shape =>
            shape.Bindings.Where(binding => !binding.LeftOut).Select(binding => binding.Id).Except(shape.Unfilled))
            .CountBy(id => id).ToDictionary();
        return columns.Where(column => column.Generated is null && writers.GetValueOrDefault(column.Name) < shapes.Count)
            .ToImmutableDictionary(column => column.Name, FillOf);
    }

    private Backfill FillOf(Column column)
    {
        var now = _now.GetValueOrDefault(column.Name).Column;
        if (current.Fills.TryGetValue(column.Name, out var fill))
        {
            var converts = now is null || fill.Value is null || TypeJoin.Join(now.Type, column.Type) is not null
                || (column.Type.IsText && fill.Value.Kind == DefaultKind.Literal);
            return converts ? fill : Backfill.Unknown(column);
        }

        fill = Backfill.OnAdding(column, session: null);
        return fill.Known || now?.Default is null || column.Default is null ? fill : new(column.Default, Known: false);
    }

    // A constraint comes when all have it and goes when one drops it. A shard that never had it does not take it away.
    private List<T> Gather<T>(Table joined, Func<Table, ValueList<T>> listOf, Func<T, string> keyOf, Func<T, string> nameOf,
        Func<T, string, T> named)
    {
        var now = listOf(current.Layout.Table).ToLookup(keyOf);
        var opinions = shapes.SelectMany(shape => listOf(shape.Layout.Table).GroupBy(keyOf))
            .ToLookup(same => same.Key, same => (ValueList<T>)[.. same]);
        var common = listOf(joined).ToLookup(keyOf);
        var staying = now.Where(same =>
            !common.Contains(same.Key) && opinions.Contains(same.Key) && !_dropped.Contains(same.Key));
        var items = new List<(T Item, string? Current)>();
        foreach (var same in common.Concat(staying))
        {
            ValueList<T> existing = [.. now[same.Key]];
            var chosen = Naming.Agreed([.. opinions[same.Key]], existing.Count == same.Count() ? existing : null);
            items.AddRange(chosen.Take(same.Count())
                .Select((item, i) => (item, i < existing.Count ? nameOf(existing[i]) : null)));
        }

        return [.. items.Zip(Naming.Allot([.. items.Select(entry => (nameOf(entry.Item), entry.Current))]), (entry, name) =>
            named(entry.Item, name))];
    }
}
