using System.Text.RegularExpressions;

namespace BinlogBus.Schema.Dialects;

/// <summary>Works out which foreign keys and checks are dropped and added. The servers name many of them, each in its own way.</summary>
internal static partial class ConstraintEditor
{
    public static void Apply(TableEdit edit)
    {
        EditForeignKeys(edit);
        EditChecks(edit);
    }

    private static void EditForeignKeys(TableEdit edit)
    {
        var added = edit.After.ForeignKeys.ToList();
        var kept = edit.Actual.ForeignKeys.ToList();
        var own = kept.ToList();
        foreach (var before in edit.Before.ForeignKeys)
        {
            var candidates = own.FindAll(key => Names.Same(key.Columns, before.Columns));
            var old = candidates.Find(key => SameName(key.Name, before.Name))
                ?? candidates.Find(key => key.Parent == before.Parent);
            if (old is not null) own.Remove(old);

            // A key follows its parent through a rename on any server, so another parent's name alone is no change.
            var carried = Carried(before, edit.SourceName);
            var successors = added.FindAll(after => ActsAlike(after, carried));
            var successor = successors.Find(after => SameName(after.Name, before.Name))
                ?? successors.Find(
                    after => IsAlike(after, carried) && !edit.Before.ForeignKeys.Any(key => key.Name == after.Name));
            if (successor is not null) added.Remove(successor);
            else if (old is not null && kept.Remove(old)) edit.DroppedForeignKeys.Add(old);
        }

        foreach (var old in kept.Where(key => MustStepAside(edit, key)))
        {
            edit.DroppedForeignKeys.Add(old);
            if (old.Columns.All(column => edit.TargetName(column) is not null))
                edit.AddedForeignKeys.Add(Carried(old, edit.TargetName));
        }

        edit.AddedForeignKeys.AddRange(added.Where(key =>
            key.Columns.All(column => edit.Find(column) is not null)
                && !own.Exists(old => IsAlike(Carried(old, edit.TargetName), key))));
    }

    private static bool MustStepAside(TableEdit edit, ForeignKey key)
    {
        var columns = key.Columns.Select(edit.Survivor).ToList();
        if (columns.Contains(null)) return true;

        // MySQL and MariaDB cannot rename a key's column in a statement that copies the table.
        if (!edit.Dialect.IsTiDb) return columns.Exists(column => column!.Renamed);

        // The key would be without an index between two steps.
        return !edit.KeptIndexes.Exists(index =>
            Names.Same(index.Old.Parts.Take(key.Columns.Count).Select(part => part.Column), key.Columns));
    }

    private static ForeignKey Carried(ForeignKey key, Func<string, string?> rename) =>
        key with { Columns = [.. key.Columns.Select(column => rename(column) ?? column)] };

    private static bool ActsAlike(ForeignKey one, ForeignKey other) =>
        Names.Same(one.Columns, other.Columns) && one.OnDelete == other.OnDelete && one.OnUpdate == other.OnUpdate;

    private static bool IsAlike(ForeignKey one, ForeignKey other) =>
        ActsAlike(one, other) && one.Parent == other.Parent && Names.Same(one.ParentColumns, other.ParentColumns);

    private static bool SameName(string one, string other) => Names.Same(Names.Lasting(one), Names.Lasting(other));

    private static void EditChecks(TableEdit edit)
    {
        var added = edit.After.Checks.Where(check => !check.OnColumn).ToList();
        var kept = edit.Actual.Checks.Where(check => !check.OnColumn).ToList();
        foreach (var before in edit.Before.Checks.Where(check => !check.OnColumn))
        {
            var expression = Expressions.RenameColumns(before.Expression, edit.SourceName);
            if (added.Find(after => after.Expression == expression && after.Enforced == before.Enforced
                && SameName(after.Name, before.Name)) is { } same)
            {
                added.Remove(same);
            }
            else if (Counterpart(kept, before) is { } old)
            {
                kept.Remove(old);
                edit.DroppedChecks.Add(old);
            }
        }

        List<CheckConstraint> staying = [];
        foreach (var old in kept)
        {
            var columns = Expressions.ColumnsOf(old.Expression);
            var carried = old with { Expression = Expressions.RenameColumns(old.Expression, edit.TargetName) };
            var lasts = columns.All(column => edit.TargetName(column) is not null);
            if (lasts) staying.Add(carried);
            if (columns.All(column => edit.Survivor(column) is { } survivor && (edit.Dialect.IsMariaDb || !survivor.Renamed)))
                continue;
            edit.DroppedChecks.Add(old);
            if (lasts) edit.AddedChecks.Add(carried);
        }

        foreach (var check in added.Where(
            check => Expressions.ColumnsOf(check.Expression).All(column => edit.Find(column) is not null)))
        {
            var namesake = staying.Find(old => SameName(old.Name, check.Name));
            if (namesake is not null && Gist(namesake.Expression) == Gist(check.Expression)) continue;
            edit.AddedChecks.Add(namesake is null ? check : check with { Name = "" });
        }
    }

    private static CheckConstraint? Counterpart(List<CheckConstraint> checks, CheckConstraint source)
    {
        var alike = checks.FindAll(check => Gist(check.Expression) == Gist(source.Expression));
        return alike.Find(check => SameName(check.Name, source.Name)) ?? alike.FirstOrDefault() ?? checks.Find(check =>
            SameName(check.Name, source.Name) && Expressions.ColumnsOf(check.Expression).ToHashSet(Names.Comparer)
                .SetEquals(Expressions.ColumnsOf(source.Expression)));
    }

    /// <summary>An expression without what a server adds when it prints one.</summary>
    private static string Gist(string expression) => Decoration().Replace(expression, "").ToUpperInvariant();

    [GeneratedRegex(@"[\s()]|\b_\w+ ?(?=')")]
    private static partial Regex Decoration();
}
