using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Tasks;

public enum RowEvent { Insert, Update, Delete }

public enum EventAction { Apply, Ignore, Error }

/// <summary>What to do with an event. Unless it is applied: the rule that says so, and a sentence for a notice or a problem.</summary>
public readonly record struct EventVerdict(EventAction Action, string Rule, string Reason)
{
    public static EventVerdict Apply { get; } = new(EventAction.Apply, "", "");
}

/// <summary>
/// A source's event filters. Rules for a whole database come before those for tables, and the first that does not let an
/// event pass decides. Safe for many threads.
/// </summary>
public sealed class EventFilters
{
    private static readonly string[] RowEvents = ["insert", "update", "delete"];

    private readonly Memo<TableName, EventRule[]> _rules;
    private readonly Memo<TableName, EventVerdict[]> _rows;

    internal EventFilters(IReadOnlyList<EventRule> rules, bool caseSensitive)
    {
        _rules = new(
            name => [.. rules.Where(rule => rule.Tables.Matches(name, caseSensitive)).OrderBy(rule => rule.Tables.Table is not null)]);
        _rows = new(name => [.. RowEvents.Select(kind => Judge(name, [kind], null))]);
    }

    public EventVerdict ForRows(TableName table, RowEvent kind) => _rows[table][(int)kind];

    public EventVerdict ForDdl(string statement, DatabaseChange change) => Judge(
        TableName.Database((change.Before ?? change.After).Name),
        change.Before is null
            ? ["create database"]
            : change.After is null ? ["drop database"] : ["alter database", "modify schema charset and collate"],
        statement);

    /// <summary>Judges a statement's effect on one table, under the table's old name and its new one.</summary>
    public EventVerdict ForDdl(string statement, TableChange change)
    {
        ObjectName?[] names = [change.NameBefore, change.NameAfter];
        return names.OfType<ObjectName>().Select(name => ForDdl(statement, change, new TableName(name.Schema, name.Table)))
            .FirstOrDefault(verdict => verdict.Action != EventAction.Apply, EventVerdict.Apply);
    }

    /// <summary>Judges it by the rules of <paramref name="table"/>: for a change to a shadow table, the real one.</summary>
    public EventVerdict ForDdl(string statement, TableChange change, TableName table)
    {
        if (_rules[table].Length == 0) return EventVerdict.Apply;
        var verdicts = DdlEvents.Of(statement, change).DistinctBy(names => string.Join(',', names))
            .Select(names => Judge(table, names, statement)).ToList();
        var strongest = verdicts.MaxBy(verdict => verdict.Action);
        if (strongest.Action != EventAction.Ignore || verdicts.All(verdict => verdict.Action == EventAction.Ignore))
        {
            return strongest;
        }

        // Running all of it would do what the user ruled out, and running none would lose a change that is wanted.
        return strongest with
        {
            Action = EventAction.Error,
            Reason = $"{strongest.Reason} The statement makes other changes too, and only a whole statement can be ignored.",
        };
    }

    private EventVerdict Judge(TableName table, string[] names, string? statement)
    {
        foreach (var rule in _rules[table])
        {
            var action = rule.Judge(names, statement);
            if (action == EventAction.Apply) continue;
            return new EventVerdict(
                action, rule.Name,
                $"Filter '{rule.Name}' {(action == EventAction.Ignore ? "ignores" : "stops at")} '{names[0]}' on {table}.");
        }

        return EventVerdict.Apply;
    }
}
