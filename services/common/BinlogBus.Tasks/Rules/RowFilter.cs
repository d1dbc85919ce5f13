using BinlogBus.Schema;
using BinlogBus.Tasks.Expressions;

namespace BinlogBus.Tasks;

internal sealed record ExpressionRule(string Name, string Schema, string Table)
{
    public Expression? Insert { get; init; }

    public Expression? UpdateOld { get; init; }

    public Expression? UpdateNew { get; init; }

    public Expression? Delete { get; init; }
}

/// <summary>
/// A table's expression filters. A change is skipped if any filter is true for it, and not if one is NULL. Each span starts
/// with a row image and may go on past it. The methods throw <see cref="RowFilterException"/> when the answer needs a cell
/// that the image lacks. Safe for many threads.
/// </summary>
public sealed class RowFilter
{
    private readonly TableName _table;
    private readonly List<Condition> _inserts = [];
    private readonly List<(Condition? Old, Condition? New)> _updates = [];
    private readonly List<Condition> _deletes = [];

    internal RowFilter(TableName table, Table definition, IEnumerable<ExpressionRule> rules, TimeZoneInfo zone)
    {
        _table = table;
        var compiler = new ExpressionCompiler(definition, zone);
        foreach (var rule in rules)
        {
            Condition? Compile(Expression? expression) => expression is null
                ? null
                : new(rule.Name, compiler.Compile(expression));

            try
            {
                if (Compile(rule.Insert) is { } insert) _inserts.Add(insert);
                if (Compile(rule.Delete) is { } delete) _deletes.Add(delete);
                if ((rule.UpdateOld ?? rule.UpdateNew) is not null)
                {
                    _updates.Add((Compile(rule.UpdateOld), Compile(rule.UpdateNew)));
                }
            }
            catch (EvaluationException e)
            {
                throw Explain(rule.Name, e);
            }
        }
    }

    public bool SkipsInsert(ReadOnlySpan<byte> after) => AnyHolds(_inserts, new Row(after, default));

    public bool SkipsDelete(ReadOnlySpan<byte> before) => AnyHolds(_deletes, new Row(before, default));

    /// <summary>A filter with both an old and a new expression needs both to be true.</summary>
    public bool SkipsUpdate(ReadOnlySpan<byte> before, ReadOnlySpan<byte> after)
    {
        foreach (var (old, changed) in _updates)
        {
            if (Holds(old, new Row(before, default)) && Holds(changed, new Row(after, before))) return true;
        }

        return false;
    }

    private bool AnyHolds(List<Condition> conditions, Row row)
    {
        foreach (var condition in conditions)
        {
            if (Holds(condition, row)) return true;
        }

        return false;
    }

    private bool Holds(Condition? condition, Row row)
    {
        if (condition is null) return true;
        try
        {
            return Values.Truth(condition.Evaluate(row)) == true;
        }
        catch (EvaluationException e)
        {
            throw Explain(condition.Rule, e);
        }
    }

    private RowFilterException Explain(string rule, EvaluationException cause) =>
        new($"Expression filter '{rule}' cannot be applied to {_table}: {cause.Message}");

    private sealed record Condition(string Rule, Evaluator Evaluate);
}
