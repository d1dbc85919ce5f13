using BinlogBus.MySql;

namespace BinlogBus.Sink.Sql;

/// <summary>Statements that go to the target in one round trip, with what each must report.</summary>
internal sealed class Script
{
    public const string LenientMode = "ALLOW_INVALID_DATES,NO_AUTO_VALUE_ON_ZERO";
    public const string StrictMode = $"STRICT_ALL_TABLES,{LenientMode}";

    private const int FullSize = 512 << 10;

    // A server runs a killed sink's script to its end, holding locks that the next sink waits for.
    private const int MaxStatements = 500;

    // Longer lists make optimizers give up on the index.
    private const int MaxKeysInList = 900;

    private readonly List<Promise> _promises = [];

    private enum Count { None, Affected, Duplicates }

    public SqlBuffer Sql { get; } = new();

    public bool IsEmpty => _promises.Count == 0;

    public bool IsFull => Sql.Length + Sql.ExtraWeight >= FullSize || _promises.Count >= MaxStatements;

    /// <summary>The step that is being written, for when writing it fails.</summary>
    public int CurrentStep { get; private set; }

    public void Clear()
    {
        Sql.Clear();
        _promises.Clear();
    }

    /// <summary>Adds a statement that belongs to no step.</summary>
    public void Add(ReadOnlySpan<byte> statement, long? affected = null)
    {
        Sql.Append(statement);
        End(-1, affected is null ? Count.None : Count.Affected, affected ?? 0);
    }

    /// <summary>Adds the step at <paramref name="first"/>, and with <paramref name="merge"/> those like it that follow.</summary>
    /// <returns>The first step that was not added.</returns>
    public int Add(ReadOnlySpan<Step> steps, int first, bool merge)
    {
        CurrentStep = first;
        ref readonly var step = ref steps[first];
        var invalidEnums = InvalidEnums(step);
        if (invalidEnums == 0 && !step.Cascades) return AddRun(merge ? steps : steps[..(first + 1)], first, 0);

        if (step.Cascades) Add("SET foreign_key_checks=1"u8);
        if (invalidEnums > 0) AddSqlMode(LenientMode);
        AddRun(steps[..(first + 1)], first, invalidEnums);
        if (invalidEnums > 0) AddSqlMode(StrictMode);
        if (!step.Cascades) return first + 1;

        foreach (var cascade in step.Missing ?? [])
        {
            if (!cascade.TryWrite(Sql, step, out var ifMatched)) continue;
            End(first, ifMatched is null ? Count.None : Count.Affected, 0);
            _promises[^1] = _promises[^1] with { Breach = ifMatched };
        }

        Add("SET foreign_key_checks=0"u8);
        return first + 1;
    }

    /// <summary>The first statement that did not do what it promised, or -1.</summary>
    public int FindBroken(List<StatementResult> results)
    {
        for (var i = 0; i < results.Count; i++)
        {
            var (promise, result) = (_promises[i], results[i]);
            var kept = promise.Count switch
            {
                Count.Affected => result.AffectedRows == promise.Expected,
                Count.Duplicates => result.Duplicates == promise.Expected,
                _ => true,
            };
            if (!kept || result.Warnings > promise.MostWarnings) return i;
        }

        return -1;
    }

    /// <summary>The first step of a statement, or -1 if it belongs to none.</summary>
    public int StepOf(int statement) => _promises[statement].Step;

    /// <summary>What it means that a statement broke its promise, if that is something special.</summary>
    public RowRefusedException? BreachOf(int statement) => _promises[statement].Breach;

    /// <summary>The step that the longest statement begins with.</summary>
    public int LongestStep() => _promises.MaxBy(promise => promise.Length).Step;

    private static int InvalidEnums(in Step step) => step.After.Exists ? step.Writer.CountInvalidEnums(step.After) : 0;

    private static bool Joins(in Step first, in Step next) =>
        next.Writer == first.Writer && next.Kind == first.Kind && next.MayMiss == first.MayMiss && !next.Cascades
        && InvalidEnums(next) == 0;

    private void AddSqlMode(string mode)
    {
        Sql.Append("SET sql_mode="u8).AppendQuoted(mode);
        End(-1, Count.None, 0);
    }

    private int AddRun(ReadOnlySpan<Step> steps, int first, int invalidEnums)
    {
        ref readonly var step = ref steps[first];
        var writer = step.Writer;
        var end = first + 1;
        if (step.Kind is StepKind.Delete or StepKind.Overwrite && writer.IsIdentified(step.Before))
        {
            for (var bytes = step.Before.Bytes.Length; end < steps.Length && end - first < MaxKeysInList && bytes < FullSize; end++)
            {
                if (!Joins(step, steps[end]) || !writer.IsIdentified(steps[end].Before)) break;
                bytes += steps[end].Before.Bytes.Length + steps[end].After.Bytes.Length;
            }
        }

        switch (step.Kind)
        {
            case StepKind.Overwrite when end - first > 1:
                AddOverwrite(steps[..end], first);
                return end;
            case StepKind.Delete:
                Sql.Append("DELETE FROM "u8).Append(writer.Target.Sql);
                break;
            case StepKind.Update or StepKind.Overwrite:
                writer.WriteAssignments(Sql.Append("UPDATE "u8).Append(writer.Target.Sql).Append(" SET "u8), step.After);
                break;
            default:
                end = AddValues(steps, first, untilFull: true);
                if (step.Kind == StepKind.InsertIfNew) Sql.Append(" ON DUPLICATE KEY UPDATE "u8).Append(writer.NoChange);
                End(first, Count.None, 0, invalidEnums);
                return end;
        }

        AddWhere(steps[first..end]);
        End(first, step.MayMiss ? Count.None : Count.Affected, end - first, invalidEnums);
        return end;
    }

    private void AddOverwrite(ReadOnlySpan<Step> steps, int first)
    {
        var writer = steps[first].Writer;
        if (writer.HasOtherKeys)
        {
            // Were a row missing, its insert could meet another row through another key, and overwrite that one.
            Sql.Append("UPDATE "u8).Append(writer.Target.Sql).Append(" SET "u8).Append(writer.NoChange);
            AddWhere(steps[first..]);
            End(first, Count.Affected, steps.Length - first);
        }

        AddValues(steps, first, untilFull: false);
        Sql.Append(" ON DUPLICATE KEY UPDATE "u8).Append(writer.TakeNewValues);
        End(first, Count.Duplicates, steps.Length - first);
    }

    private int AddValues(ReadOnlySpan<Step> steps, int first, bool untilFull)
    {
        ref readonly var step = ref steps[first];
        Sql.Append(step.Kind == StepKind.Replace ? "REPLACE INTO "u8 : "INSERT INTO "u8)
            .Append(step.Writer.Target.Sql).Append(step.Writer.ColumnList).Append("VALUES"u8);
        step.Writer.WriteValues(Sql, step.After);
        var end = first + 1;
        for (; end < steps.Length && (!untilFull || (!IsFull && Joins(step, steps[end]))); end++)
        {
            CurrentStep = end;
            step.Writer.WriteValues(Sql.Append(','), steps[end].After);
        }

        return end;
    }

    private void AddWhere(ReadOnlySpan<Step> steps)
    {
        var writer = steps[0].Writer;
        Sql.Append(" WHERE "u8);
        if (writer.IsIdentified(steps[0].Before))
        {
            writer.WriteKeyMatch(Sql, steps);
            return;
        }

        writer.WriteRowMatch(Sql, steps[0].Before);
        Sql.Append(writer.OwnRowsFirst).Append(" LIMIT 1"u8);
    }

    // Outside strict mode a cut value is only a warning, so there each warning must be accounted for.
    private void End(int step, Count count, long expected, int invalidEnums = 0)
    {
        Sql.Append(';');
        var start = _promises.Count == 0 ? 0 : _promises[^1].End;
        _promises.Add(
            new Promise(step, count, expected, invalidEnums == 0 ? int.MaxValue : invalidEnums, Sql.Length, Sql.Length - start));
    }

    private readonly record struct Promise(
        int Step, Count Count, long Expected, int MostWarnings, int End, int Length, RowRefusedException? Breach = null);
}
