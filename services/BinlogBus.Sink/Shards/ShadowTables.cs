using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;
using Google.Protobuf.Collections;

namespace BinlogBus.Sink.Shards;

/// <summary>Follows what an online schema change does to its shadow table, so that the cut-over is one change.</summary>
internal static class ShadowTables
{
    private const int MaxStatements = 16;

    /// <summary>The shadow's history after a change to it. Null if it began before the task did.</summary>
    public static ShadowHistory? After(TableChange change, string statement, ShadowHistory? history)
    {
        if (change.After is not { } after) return null;
        if (change.NameBefore is null)
        {
            return new ShadowHistory
            {
                ColumnOrigins = { after.Columns.Select(column => column.Name) },
                IndexOrigins = { after.Indexes.Select(index => index.Name) },
            };
        }

        return history is null || change.Before is not { } before ? null : new ShadowHistory
        {
            ColumnOrigins = { Trace(change.ColumnOrigins, before.Columns.Select(column => column.Name), history.ColumnOrigins) },
            IndexOrigins = { Trace(change.IndexOrigins, before.Indexes.Select(index => index.Name), history.IndexOrigins) },
            Statements = { history.Statements.Append(statement).TakeLast(MaxStatements) },
        };
    }

    /// <summary>What the real table goes through when the shadow takes its name.</summary>
    public static TableChange CutOver(TableName name, TableDefinition? real, TableDefinition? shadow, ShadowHistory? history)
    {
        var change = Definitions.Between(name, real, shadow);
        if (real is null || shadow is null) return change;
        if (history is not null)
        {
            Prefer(change.ColumnOrigins, history.ColumnOrigins, real.Columns.Select(column => column.Name));
            Prefer(change.IndexOrigins, history.IndexOrigins, real.Indexes.Select(index => index.Name));
        }

        // With no history, a column that went and one that came may be one column under a new name.
        var kept = change.ColumnOrigins.Count(origin => origin.Length > 0);
        change.RowsUnlogged = kept < real.Columns.Count && kept < shadow.Columns.Count && history is not { Statements.Count: > 0 };

        // Each old row got the time at which the tool copied it.
        change.RowsUnlogged |= shadow.ToModel().Columns.Zip(change.ColumnOrigins)
            .Any(pair => pair is { First.Default.Kind: DefaultKind.Now, Second: "" });
        return change;
    }

    private static IEnumerable<string> Trace(IEnumerable<string> origins, IEnumerable<string> names, IEnumerable<string> earlier)
    {
        var first = names.Zip(earlier).ToDictionary(pair => pair.First, pair => pair.Second, StringComparer.OrdinalIgnoreCase);
        return origins.Select(origin => first.GetValueOrDefault(origin, ""));
    }

    // The tools copy a column that was dropped and added back by its name, so only a rename overrides the name.
    private static void Prefer(RepeatedField<string> byName, RepeatedField<string> traced, IEnumerable<string> realNames)
    {
        var real = realNames.ToHashSet(StringComparer.OrdinalIgnoreCase);
        var claimed = traced.Where(real.Contains).ToHashSet(StringComparer.OrdinalIgnoreCase);
        for (var i = 0; i < byName.Count && i < traced.Count; i++)
            byName[i] = real.Contains(traced[i]) ? traced[i] : claimed.Contains(byName[i]) ? "" : byName[i];
    }
}
