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
        var wholeRow = before.Exists && after.Exists && !change.Partial && !rows.Tied && writer.Identity is not null;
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

    /// <summary>Whether a change carries on the history of the one row that a group began with.</summary>
    /// <param name="previous">The group's change before this one. Not read for the first.</param>
    public static bool Continues(ReadOnlySpan<RowChange> changes, int first, int previous, int next)
    {
        ref readonly var change = ref changes[next];
        ref readonly var origin = ref changes[first];
        var rows = origin.Rows;
        if (change.Rows != rows || rows.MayMiss || rows.SafeMode || change.Partial) return false;
        var (identity, known) = (rows.Writer.Identity!, origin.Before.Exists ? origin.Before : origin.After);
        if (next == first) return !change.Before.Exists || !change.After.Exists || TableWriter.SameKey(identity, known, change.After);
        return change.Before.Exists == changes[previous].After.Exists
            && (!change.Before.Exists || TableWriter.SameKey(identity, known, change.Before))
            && (!change.After.Exists || TableWriter.SameKey(identity, known, change.After));
    }

    /// <summary>The one step that does what the history of one row does. Null for a row that came and went.</summary>
    public static Step? Fold(in RowChange first, in RowChange last, int tag)
    {
        var (writer, before, after) = (first.Rows.Writer, first.Before, last.After);
        if (!before.Exists && !after.Exists) return null;
        var kind = !before.Exists ? StepKind.Insert
            : !after.Exists ? StepKind.Delete
            : !writer.HasOtherKeys || KeepsKeys(writer, before, after) ? StepKind.Overwrite
            : StepKind.Update;
        return new Step(writer, kind, before, after) { Tag = tag };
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
