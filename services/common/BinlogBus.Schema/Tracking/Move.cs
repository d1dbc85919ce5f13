using BinlogBus.Contracts.V1;

namespace BinlogBus.Schema.Tracking;

/// <summary>What a statement does to one table. Unlike the message, it also holds names that are not tracked.</summary>
internal sealed record Move(TableName? From, TableName? To, Table? Before, Table? After)
{
    /// <summary>Null where every column and index is what it was.</summary>
    public EditedTable? Edited { get; init; }

    public RowEffects Rows { get; init; } = RowEffects.None;

    /// <summary>Null if it changes nothing that is tracked.</summary>
    public TableChange? ToMessage(Func<string, bool> tracks)
    {
        var from = From is { } old && tracks(old.Schema) ? From : null;
        var to = To is { } next && tracks(next.Schema) ? To : null;
        if (from is null && to is null) return null;
        var change = new TableChange
        {
            NameBefore = from?.ToMessage(),
            NameAfter = to?.ToMessage(),
            Before = from is null ? null : Before?.ToMessage(),
            After = to is null ? null : After?.ToMessage(),
            Truncated = Rows.Truncated,
            EmptiedPartitions = { Rows.EmptiedPartitions },
            RowsUnlogged = to is not null && (Rows.Unlogged || (from is null && From is not null)),
            MovedAway = to is null && To is not null,
        };
        if (change.After is null) return change;

        var known = change.Before is not null;
        change.ColumnOrigins.Add(Edited?.ColumnOrigins ?? change.After.Columns.Select(column => known ? column.Name : ""));
        change.IndexOrigins.Add(Edited?.IndexOrigins ?? change.After.Indexes.Select(index => known ? index.Name : ""));
        var same = from == to && Rows.IsNone && change.After.Equals(change.Before)
            && change.ColumnOrigins.SequenceEqual(change.After.Columns.Select(column => column.Name));
        return same ? null : change;
    }
}
