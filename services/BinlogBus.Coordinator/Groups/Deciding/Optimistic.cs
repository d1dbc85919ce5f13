using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>A change runs at once if one table can take every member afterwards. A group of one always can.</summary>
internal static class Optimistic
{
    public static bool Decide(Round round, List<Cohort> cohorts)
    {
        if (cohorts.Where(round.IsForced).ToList() is [_, ..] forced && Force(round, forced)) return true;
        foreach (var cohort in cohorts)
        {
            if (round is { Draft.Policy.Strict: true, Group.Merged: true } && !cohort.IsRecopied && Strictly(cohort) is { } cause)
                round.Holds[cohort] = new(HoldKind.Strict, $"strict-optimistic-shard-mode is on, and {cause}.");
            else if (round.TryAlone(cohort))
                return true;
        }

        var held = cohorts.Where(cohort => round.Holds[cohort].Column is not null).ToList();
        var sets = held.Select(cohort => round.Holds[cohort].Column!).Distinct()
            .Select(id => held.Where(cohort => Edit(cohort, id) is not null).ToList());
        if (sets.Prepend(held).Any(set => set.Count > 1 && TryTogether(round, set))) return true;

        FindDeadlocks(round, cohorts);
        ShowLock(round, cohorts);
        return false;
    }

    private static ColumnEdit? Edit(Cohort cohort, string id) =>
        cohort.Delta.Columns.Find(edit => edit.Id == id && edit.After is not null);

    private static bool TryTogether(Round round, List<Cohort> cohorts)
    {
        var hold = round.Try(new([.. cohorts.Select(cohort => new Mover(cohort))]));
        if (hold is { Kind: HoldKind.Stale, Column: null })
            cohorts.ForEach(cohort =>
                round.Holds[cohort] = Hazards.Check(round.Group.Table!, new(cohort), merged: true).Hold ?? round.Holds[cohort]);
        return hold is null;
    }

    // The other members take the new type too, and their rows go on as long as they fit it.
    private static bool Force(Round round, List<Cohort> cohorts)
    {
        var columns = cohorts[0].Delta.Columns.Where(edit => edit.Before is not null).Select(edit => edit.After).OfType<Column>()
            .ToList();
        return round.Try(
            new([.. cohorts.Select(cohort =>
                new Mover(cohort))])
            { Carry = layout => columns.Aggregate(layout, Overrule) }) is null;

        static Layout Overrule(Layout layout, Column column) =>
            layout.Find(column.Name) is { } own && SchemaJoin.Join(own, column) is null ? layout.Replace(column) : layout;
    }

    private static void FindDeadlocks(Round round, List<Cohort> cohorts)
    {
        var waiting = cohorts.Where(cohort => round.Holds[cohort].Kind == HoldKind.Waits).ToList();
        foreach (var cohort in waiting.Skip(1))
        {
            var (first, id) = (waiting[0], round.Holds[waiting[0]].Column!);
            if (Follows(cohort, first, id) || !cohort.Shape!.Binds(id)) continue;
            var cause = Edit(cohort, id) is { Before: { } was, After: { } now } && SchemaJoin.Join(was, now) is null
                ? $"It has {Wording.Column(cohort.Step.Shape.Layout, id)} "
                    + $"and {first.First} waits with {Wording.Column(first.Step.Shape.Layout, id)}."
                : "Shards must change columns to unrelated types in one order, "
                    + $"and {first.First} waits at another: {Wording.Statement(first.Next)}";
            round.Holds[cohort] = round.Holds[cohort] with { Kind = HoldKind.Diverged, Cause = cause };
        }
    }

    private static bool Follows(Cohort cohort, Cohort lead, string id) =>
        Edit(cohort, id) is { After: { } column } && SchemaJoin.Join(column, lead.Step.Shape.Layout.Find(id)!) is not null;

    private static void ShowLock(Round round, List<Cohort> cohorts)
    {
        if (cohorts.Find(cohort => round.Holds[cohort].Kind is HoldKind.Waits or HoldKind.Strict) is not { } lead) return;
        var id = round.Holds[lead].Column;
        var leaders = cohorts.Where(cohort => cohort == lead || (id is null
            ? round.Holds[cohort].Kind == HoldKind.Strict && cohort.Step.Shape.Layout == lead.Step.Shape.Layout
            : Follows(cohort, lead, id))).OrderBy(cohort => cohort != lead).Select(cohort => cohort.Standing).ToList();
        var past = round.Group.Members.Keys.Where(shape => id is not null && shape.Layout.Find(id) is null);
        round.Lock = new([.. leaders], [.. leaders], [.. past]);
    }

    // The changes that DM's optimistic mode cannot merge at once.
    private static string? Strictly(Cohort cohort)
    {
        var (from, to) = (cohort.Step.From.Layout, cohort.Step.Shape.Layout);
        var renamed = from.Table.Indexes.FirstOrDefault(old => to.Table.Indexes.All(index => index.Name != old.Name)
            && !cohort.Delta.Lost.Contains(Constraints.KeyOf(old)));
        return renamed is not null ? $"it renames {Wording.Index(from, renamed)}" : cohort.Delta.Columns.Select(edit => edit switch
        {
            { Renames: true } => $"it renames {SqlText.Identifier(edit.OldName!)} to {SqlText.Identifier(edit.NewName!)}",
            { Before: null, After: { Nullable: false, Default: null, Generated: null } } =>
                $"it adds {Wording.Column(to, edit.Id)} without a default",
            { Before: { } was, After: { } now } when SchemaJoin.Join(was, now) is null
                || (was.Default is not null && now.Default is not null
                && !new Backfill(was.Default, Known: true).IsSameAs(new(now.Default, Known: true), now.Type)) =>
                $"it changes {Wording.Column(from, edit.Id)} to {Wording.Column(to, edit.Id)}",
            _ => null,
        }).FirstOrDefault(cause => cause is not null);
    }
}
