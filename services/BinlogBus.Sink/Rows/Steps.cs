using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink.Rows;

/// <summary>Turns row changes into the steps that make them on the target.</summary>
internal static class Steps
{
    /// <summary>Adds the steps for one change as it happened.</summary>
    public static void AddInOrder(List<Step> steps, in RowChange change, int tag)
    {
        var (rows, before, after) = (change.Rows, change.Before, change.After);
        var writer = rows.Writer;
        var step = new Step(writer, StepKind.Update, before, after)
        {
            MayMiss = rows.MayMiss || rows.SafeMode,
            Cascades = rows.Tied && before.Exists && !change.Entry.NoForeignKeyChecks,
            Missing = rows.MissingCascades,
            Tag = tag,
        };
        var wholeRow = before.Exists && after.Exists && !change.Entry.Partial && !rows.Tied && writer.Identity is not null;
        if (!before.Exists)
        {
            steps.Add(step with { Kind = rows.SafeMode ? StepKind.Replace : StepKind.Insert });
        }
        else if (!after.Exists)
        {
            steps.Add(step with { Kind = StepKind.Delete });
        }
        else if (wholeRow && rows.SafeMode)
        {
            if (!TableWriter.SameKey(writer.Identity!, before, after))
                steps.Add(step with { Kind = StepKind.Delete, After = default });
            steps.Add(step with { Kind = StepKind.Replace });
        }
        else
        {
            // With other keys an overwrite first counts its rows, which needs each row to appear only once.
            var overwrites = wholeRow && !rows.MayMiss && !writer.HasOtherKeys && KeepsKeys(writer, before, after);
            steps.Add(overwrites ? step with { Kind = StepKind.Overwrite } : step);
        }
    }

    /// <summary>The one step that does what a group of changes does, if they are the history of one row.</summary>
    /// <param name="next">For each change the next of its group, or -1.</param>
    /// <param name="step">Null for a row that came and went.</param>
    public static bool TryFold(ReadOnlySpan<RowChange> changes, int first, ReadOnlySpan<int> next, out Step? step)
    {
        step = null;
        var rows = changes[first].Rows;
        if (rows.MayMiss || rows.SafeMode) return false;
        var (writer, before) = (rows.Writer, changes[first].Before);
        var known = before.Exists ? before : changes[first].After;
        var after = before;
        for (var i = first; i >= 0; i = next[i])
        {
            ref readonly var change = ref changes[i];
            if (change.Rows != rows || change.Entry.Partial || change.Before.Exists != after.Exists) return false;
            if (i != first && change.Before.Exists && !TableWriter.SameKey(writer.Identity!, known, change.Before)) return false;
            if (change.After.Exists && (i != first || before.Exists) && !TableWriter.SameKey(writer.Identity!, known, change.After)) return false;
            after = change.After;
        }

        if (before.Exists || after.Exists)
        {
            var kind = !before.Exists ? StepKind.Insert
                : !after.Exists ? StepKind.Delete
                : !writer.HasOtherKeys || KeepsKeys(writer, before, after) ? StepKind.Overwrite
                : StepKind.Update;
            step = new Step(writer, kind, before, after) { Tag = first };
        }

        return true;
    }

    private static bool KeepsKeys(TableWriter writer, RowImage before, RowImage after)
    {
        foreach (var key in writer.Keys)
        {
            if (key is not null && !TableWriter.SameKey(key, before, after)) return false;
        }

        return true;
    }
}
