using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;

namespace BinlogBus.Sink.Shards;

/// <summary>A wanted table or database of the source. Whoever changes <see cref="Stored"/> tells the ledger.</summary>
internal sealed class Shard(ShardRecord stored)
{
    private (TableDefinition? Message, Table? Model, RowLayout? Layout) _definition;

    public ShardRecord Stored { get; } = stored;

    public ulong Id => Stored.Id;

    public TableName Name => Stored.Name.ToModel();

    public TableName Target => Stored.Target.ToModel();

    public ulong Version => Stored.Verdict?.Version ?? 0;

    public bool IsMerged => Stored.Verdict?.Merged == true;

    public bool IsHalted => Stored.Verdict?.Halt == true;

    /// <summary>The definition at the cursor. Only a table that has joined its group has one.</summary>
    public Table Definition => Parsed().Model!;

    public RowLayout Layout => Parsed().Layout!;

    public PendingChange? Next => Stored.Pending.Count > 0 ? Stored.Pending[0] : null;

    public IEnumerable<ShardChange> Changes => Stored.Pending.Select(pending => pending.Change).OfType<ShardChange>();

    /// <summary>Its name at the head, or null if it is gone by then.</summary>
    public TableName? HeadName => NameAt(Position.Last);

    /// <summary>Null if it is not known.</summary>
    public TableDefinition? HeadDefinition => Changes.LastOrDefault() is { } last ? last.Table?.After : Stored.Definition;

    /// <summary>Its refused row is being tried again. The refusal is still shown meanwhile.</summary>
    public bool IsRetrying { get; set; }

    /// <summary>How often its row was refused since this sink took over, and when it is next tried.</summary>
    public (int Count, DateTimeOffset Due) Retries { get; set; }

    /// <summary>How many of its copies in a row the bus has lost.</summary>
    public int LostCopies { get; set; }

    /// <summary>How often the source did not have the table when it was to be copied.</summary>
    public int Misses { get; set; }

    public bool IsRefused => Stored.Refusal is not null && !IsRetrying;

    /// <summary>It has a reason of its own to apply no rows.</summary>
    public bool IsBlocked => Stored.Reached || IsHalted || IsRefused || Stored.Copy is not null;

    /// <summary>No row or change lies between its cursor and the head.</summary>
    public bool IsLevel => Stored.HeldRows == 0 && Stored.Pending.Count == 0;

    public ulong HeldRows => Stored.Pending.Aggregate(Stored.HeldRows, (sum, pending) => sum + pending.HeldRows);

    public static ulong NewId() => (ulong)Random.Shared.NextInt64(1, long.MaxValue);

    public static bool IsUnknown(ShardChange? change) =>
        change is { Kind: not ShardChangeKind.Leave, Table.After: null, Table: not null };

    /// <summary>The change lies before a copy that the shard has moved on to, so no row waits for it.</summary>
    public bool IsCovered(PendingChange pending) =>
        Stored.Copy is { Arrived: true } copy && pending.At.Position <= Position.Of(copy.Seal.Point);

    public TableName? NameAt(Position position)
    {
        var last = Stored.Pending.LastOrDefault(pending => pending.Change is not null && pending.At.Position <= position)?.Change;
        return last?.Kind == ShardChangeKind.Leave ? null : last?.Table?.NameAfter?.ToModel() ?? Name;
    }

    /// <summary>Its held row changes go too, since they mean nothing without the rows that they change.</summary>
    public void GiveUpCopy()
    {
        (Stored.Copy, Stored.HeldRows) = (null, 0);
        foreach (var pending in Stored.Pending) pending.HeldRows = 0;
    }

    public override string ToString() => Name.ToString();

    private (TableDefinition? Message, Table? Model, RowLayout? Layout) Parsed()
    {
        if (ReferenceEquals(_definition.Message, Stored.Definition)) return _definition;
        var model = Stored.Definition.ToModel();
        return _definition = (Stored.Definition, model, model.ToLayout());
    }
}
