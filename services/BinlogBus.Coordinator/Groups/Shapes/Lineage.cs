using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>Gives a shard's columns their identities: by descent where they have one, and otherwise by name.</summary>
internal static class Lineage
{
    private static readonly StringComparer NoCase = StringComparer.OrdinalIgnoreCase;

    /// <summary>The shape of a shard that joins with this definition.</summary>
    public static Step Enter(Group group, Table table, int advance, bool mayBeOlder)
    {
        var names = table.Columns.Select(column => column.Name).ToList();
        var twin = group.Shapes().FirstOrDefault(shape =>
            shape.Bindings.Count == names.Count
                && shape.Bindings.All(binding => names.Contains(binding.Name, NoCase) && IsLive(group, binding.Id)));
        var taken = new HashSet<string>();
        var ids = names.Select(name =>
            twin?.Bindings.First(binding => NoCase.Equals(binding.Name, name)).Id ?? Known(group, name, taken)).ToList();
        var former = mayBeOlder ? group.Table?.Former ?? [] : [];
        var bound = names.Zip(ids, (name, id) => new Binding(name, id ?? Earlier(name) ?? Layout.NewId(name, group.Clock)))
            .ToList();

        // A column of the type that the group has changed from is written as a laggard's is.
        var layout = Layout.Of(table, [.. bound.Select(binding => binding.Id)]);
        foreach (var column in layout.Table.Columns)
        {
            if (former.Any(old => old.Id == column.Name && old.Type == column.Type)
                && group.Shapes().Select(shape => shape.Layout.Find(column.Name))
                    .FirstOrDefault(other => other is not null) is { } current
                && SchemaJoin.Join(current, column) is null)
            {
                layout = layout.Replace(current);
            }
        }

        return new(Shape.Empty, new(layout, [.. bound]), advance);

        string? Earlier(string name) =>
            former.FirstOrDefault(old => NoCase.Equals(old.Name, name) && IsLive(group, old.Id) && taken.Add(old.Id))?.Id;
    }

    /// <summary>A step made longer by the shard's next change.</summary>
    public static Step Follow(Group group, Step step, Change change)
    {
        var (shape, after) = (step.Shape, change.After!);
        var bindings = shape.Bindings.ToDictionary(binding => binding.Name, NoCase);
        var taken = shape.Bindings.Where(IsOwn).Select(binding => binding.Id).ToHashSet();
        var origins = change.Origins.Select(origin => bindings.GetValueOrDefault(origin)).ToList();
        var ids = after.Columns.Zip(origins, (column, origin) =>
            origin is not null && IsOwn(origin) ? origin.Id : Known(group, column.Name, taken) ?? Fresh(column.Name)).ToList();

        // A column that was left out, or that the tracked definition did not have, counts as added.
        var oldIds = change.Before!.Columns.Select(column =>
            bindings.GetValueOrDefault(column.Name) is { LeftOut: false } old ? old.Id : $"{column.Name}#").ToList();
        var before = Layout.Of(change.Before, oldIds).Without([.. oldIds.Where(id => id.EndsWith('#'))]);
        var now = Layout.Of(after, ids);
        var gone = shape.Bindings.Where(binding => IsOwn(binding) && !ids.Contains(binding.Id)).Select(binding => binding.Id)
            .ToList();
        var own = Delta.Between(before, now);
        var layout = own.ApplyTo(shape.Layout).Without(gone);

        var added = own.Columns.Where(edit => edit is { Before: null, After.Generated: null }).Select(edit =>
            origins[ids.IndexOf(edit.Id)] is { LeftOut: true }
                ? new Addition(edit.Id, Backfill.Unknown(edit.After!), WasLeftOut: true)
                : new Addition(edit.Id, Backfill.OnAdding(edit.After!, change.Session), WasLeftOut: false));
        var rounded = own.Columns.Where(edit => edit is { Before: { } from, After: { } to }
            && (TypeJoin.Rounds(from.Type, to.Type) || (change.IsLenient && !SchemaJoin.Holds(to, from))));
        var keys = Constraints.KeysOf(layout.Table).ToHashSet();
        return step with
        {
            Shape = new(layout, [.. after.Columns.Zip(ids, (column, id) => new Binding(column.Name, id))])
            {
                Dropped = [.. shape.Dropped.Where(mark => !keys.Contains(mark) && IsStillHeld(group, mark)).Union(gone)
                    .Union(own.Lost).Order(StringComparer.Ordinal)],
                Unfilled = [.. shape.Unfilled.Where(ids.Contains)],
                Rounded = [.. shape.Rounded.Where(ids.Contains).Union(rounded.Select(edit => edit.Id))],
            },
            Advance = step.Advance + 1,
            Added = [.. step.Added.Where(earlier => ids.Contains(earlier.Id)), .. added],
        };

        bool IsOwn(Binding binding) => !binding.LeftOut || shape.Layout.Find(binding.Id) is not null;

        // The clock stands still while a shard's later changes are looked through.
        string Fresh(string name)
        {
            var number = group.Clock;
            while (!taken.Add(Layout.NewId(name, number))) number++;
            return Layout.NewId(name, number);
        }
    }

    /// <summary>The column that the table or a member calls by this name, unless the shard has it already.</summary>
    private static string? Known(Group group, string name, HashSet<string> taken)
    {
        if (group.Table is not { Layout: var layout }) return null;
        return group.Shapes().Select(shape => shape.Layout).Prepend(layout)
            .SelectMany(other => other.Ids.Where((_, i) => NoCase.Equals(other.Names[i], name)))
            .FirstOrDefault(taken.Add);
    }

    private static bool IsLive(Group group, string id) => group.Table?.Layout.Find(id) is not null;

    private static bool IsStillHeld(Group group, string mark) =>
        IsLive(group, mark) || group.Members.Keys.Any(shape => Constraints.KeysOf(shape.Layout.Table).Contains(mark));
}
