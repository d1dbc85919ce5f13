using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;

namespace BinlogBus.Sink.Shards;

/// <summary>Handles table definitions that do not come from the stream's DDL: unknown ones, a user's, and a copy's.</summary>
internal sealed class Definitions(Ledger ledger)
{
    /// <summary>A change whose columns and indexes are told by their names alone.</summary>
    public static TableChange Between(TableName name, TableDefinition? before, TableDefinition? after)
    {
        var change = new TableChange { NameBefore = name.ToMessage(), NameAfter = name.ToMessage() };
        Complete(change, before, after);
        return change;
    }

    /// <summary>The rows that the head is about to pass do not fit the shard's definition.</summary>
    public void Doubt(Shard shard, string where, string reason)
    {
        var name = shard.HeadName!.Value;
        var pending = Alteration(Between(name, shard.HeadDefinition, null), "", ledger.Head);
        (pending.Change.Where, pending.UnknownBecause) = (where, reason);
        ledger.Append(shard, pending);
        ledger.SetDefinition(name, null);
    }

    /// <summary>Takes a definition for the first change after which none is known, or else from the head on.</summary>
    public void Define(Shard shard, TableDefinition definition)
    {
        if (!shard.Changes.Any(Shard.IsUnknown)) Doubt(shard, "", "");
        Fill(shard, shard.Stored.Pending.First(pending => Shard.IsUnknown(pending.Change)), definition);
        Adopt(shard);
    }

    /// <summary>Whether the shard's definition at a copy's position is the copy's, or can be made so.</summary>
    public bool TryMatch(Shard shard, TableDefinition copied, Bookmark at)
    {
        var earlier = shard.Stored.Pending.Where(pending => pending.Change is not null && pending.At.Position <= at.Position).ToList();
        var tracked = earlier.Count > 0 ? earlier[^1].Change.Table.After : shard.Stored.Definition;
        var unknown = earlier.Where(pending => Shard.IsUnknown(pending.Change)).ToList();
        var differs = tracked is not null && !tracked.ToModel().ToLayout().Equals(copied.ToModel().ToLayout());
        if (unknown.Count == 0 && !differs) return true;

        // Later changes were worked out from the wrong definition.
        if (shard.Changes.Count() > earlier.Count) return false;
        foreach (var pending in unknown) Fill(shard, pending, copied);
        if (differs) InsertAt(shard, Alteration(Between(shard.HeadName!.Value, tracked, copied), "(the definition of a copy)", at));
        Adopt(shard);
        return true;
    }

    /// <summary>Puts a change of the sink's own making in its place among the pending ones.</summary>
    public void InsertAt(Shard shard, PendingChange pending)
    {
        var list = shard.Stored.Pending;
        var place = list.Count(other => other.At.Position <= pending.At.Position);
        pending.HeldRows = place == 0 ? shard.Stored.HeldRows : list[place - 1].HeldRows;
        list.Insert(place, pending);
        ledger.Touch(shard);
    }

    public static PendingChange Alteration(TableChange table, string statement, Bookmark at) => new()
    {
        At = at,
        Change = new ShardChange
        {
            Kind = ShardChangeKind.Alter,
            Statement = statement,
            Session = new StatementSession(),
            Position = at.Position.ToMessage(),
            Table = table,
        },
    };

    /// <summary>The shard's name and definition from one change to the next, from its cursor up to a position.</summary>
    public static IEnumerable<(TableSpan Span, TableChange? LedBy)> Spans(Shard shard, Position from, Position until)
    {
        var span = new TableSpan { Name = shard.Stored.Name, Definition = shard.Stored.Definition, After = from.ToMessage() };
        TableChange? ledBy = null;
        foreach (var pending in shard.Stored.Pending.Where(
            pending => pending.Change?.Table is not null && pending.At.Position <= until))
        {
            span.Before = Following(pending.At.Position);
            yield return (span, ledBy);
            ledBy = pending.Change.Table;
            if (ledBy.NameAfter is null) yield break;
            span = new TableSpan { Name = ledBy.NameAfter, Definition = ledBy.After, After = pending.At.Point.Position };
        }

        span.Before = Following(until);
        yield return (span, ledBy);
    }

    private static StreamPosition Following(Position position) => (position with { Step = position.Step + 1 }).ToMessage();

    private static void Complete(TableChange change, TableDefinition? before, TableDefinition? after)
    {
        (change.Before, change.After) = (before, after);
        change.ColumnOrigins.Clear();
        change.IndexOrigins.Clear();
        if (after is null) return;
        change.ColumnOrigins.Add(after.Columns.Select(column => SameName(before?.Columns.Select(old => old.Name), column.Name)));
        change.IndexOrigins.Add(after.Indexes.Select(index => SameName(before?.Indexes.Select(old => old.Name), index.Name)));
    }

    private static string SameName(IEnumerable<string>? names, string name) =>
        names?.FirstOrDefault(old => old.Equals(name, StringComparison.OrdinalIgnoreCase)) ?? "";

    private static void Fill(Shard shard, PendingChange pending, TableDefinition definition)
    {
        Complete(pending.Change.Table, pending.Change.Table.Before, definition);
        pending.UnknownBecause = "";
        var following = shard.Changes.SkipWhile(change => !ReferenceEquals(change, pending.Change)).ElementAtOrDefault(1);
        if (following is not null) following.Table.Before = definition;
    }

    private void Adopt(Shard shard)
    {
        if (shard.HeadName is { } name) ledger.SetDefinition(name, shard.HeadDefinition);
        ledger.Ties.Reconsider(shard);
        ledger.RequireNewFeed(shard);
    }
}
