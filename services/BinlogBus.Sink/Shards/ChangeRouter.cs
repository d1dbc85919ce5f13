using BinlogBus.Contracts.V1;
using BinlogBus.Schema;
using BinlogBus.Sink.Progress;

namespace BinlogBus.Sink.Shards;

/// <summary>Turns what happens to the source's tables into what happens to shards: they join, alter and leave.</summary>
internal sealed class ChangeRouter(Ledger ledger, Scheduler scheduler, SourceRules rules, Wording wording)
{
    /// <summary>A statement at its place in the stream. One with no text is the task's own doing.</summary>
    public sealed record Cause(string Statement, StatementSession Session, string Where, Bookmark At, string Complaint = "")
    {
        public static Cause OfTask(Bookmark at) => new("", new StatementSession(), "", at);
    }

    public void Apply(SchemaChange change, Cause cause)
    {
        // The changes happen at once, so every old name is looked up before any new one is taken.
        // A feed that is shared also brings changes of databases that only other tasks track.
        var moves = change.Tables.Select(table => new Move(table, ledger)).ToList();
        foreach (var move in moves.Where(move => move.From is not null)) ledger.SetTable(move.From!.Value, null);
        foreach (var move in moves.Where(move => move.To is { } name && rules.Tracks(name.Schema))) Track(move, cause);
        foreach (var move in moves.OrderBy(move => move.To is not null && move.Shard is null)) Follow(move, moves, cause);
        foreach (var database in change.Databases.Where(database => rules.Tracks((database.After ?? database.Before).Name)))
            Follow(database, cause);
    }

    public IEnumerable<(Shard Child, Remark Fault)> CascadesFromOutside(SchemaChange applied) =>
        OutsideCascades.After(applied, ledger, rules);

    /// <summary>Makes a shard of a table or database that the source has at the head.</summary>
    public Shard Admit(TableName name, bool copy, Cause cause, TableChange? table = null)
    {
        var change = Change(ShardChangeKind.Join, cause);
        if (name.IsDatabase) change.Database = new DatabaseChange { After = ledger.Database(name.Schema) };
        else change.Table = new TableChange { NameAfter = name.ToMessage(), After = ledger.Tracked(name)!.Table.Definition };
        if (cause.Statement.Length > 0) rules.Filter(change, table);
        var shard = new Shard(new ShardRecord
        {
            Id = Shard.NewId(),
            Name = name.ToMessage(),
            Target = rules.Route(name).ToMessage(),
            Cursor = cause.At,
            FeedGeneration = ledger.Header.FeedGeneration,
            Pending = { Pending(change, cause) },
        });
        ledger.Add(shard);
        if (copy && !name.IsDatabase) scheduler.RequireCopy(shard);
        return shard;
    }

    /// <summary>Ends a shard that the task's rules no longer send to its target, and leaves the target as it is.</summary>
    public void Dismiss(Shard shard, Cause cause)
    {
        if (Leave(shard, cause, null) is { } change) change.Filtered = true;
    }

    private static ShardChange Change(ShardChangeKind kind, Cause cause) =>
        new()
        {
            Kind = kind,
            Statement = cause.Statement,
            Session = cause.Session,
            Position = cause.At.Point.Position,
            Where = cause.Where,
        };

    private static PendingChange Pending(ShardChange change, Cause cause) =>
        new() { Change = change, At = cause.At, UnknownBecause = Shard.IsUnknown(change) ? cause.Complaint : "" };

    private void Track(Move move, Cause cause)
    {
        var name = move.To!.Value;
        ledger.SetTable(name, new TrackedTable
        {
            Table = new CatalogTable { Name = move.Table.NameAfter, Definition = move.Table.After },
            Shadow = rules.ShadowOf(name) is null ? null : ShadowTables.After(move.Table, cause.Statement, move.History),
        });
    }

    private void Follow(Move move, List<Move> moves, Cause cause)
    {
        var wanted = move.To is { } name && rules.Wants(name);
        if (move.Shard is { } shard)
        {
            // Set aside for a cut-over, the table keeps its shard until the shadow takes its name, perhaps a statement later.
            if (move.To is { } aside && (rules.TrashOf(aside) == move.From || (IsWorkingName(aside) && moves.Exists(IsSuccessor))))
                return;
            if (wanted && rules.Route(move.To!.Value) == shard.Target) Alter(shard, move.Table, cause);
            else if (wanted) Reroute(shard, move, cause);
            else Leave(shard, cause, move.Table, abandon: move.To is not null || move.Table.MovedAway);
        }
        else if (wanted)
        {
            Enter(move, moves, cause);
        }
        else if (move is { To: null, From: { } dropped } && rules.TrashOf(dropped) is { } real && ledger.Tracked(real) is null)
        {
            if (ledger.AtHead(real) is { } stranded && !moves.Any(other => other.Shard == stranded))
                Leave(stranded, cause, move.Table);
        }

        bool IsSuccessor(Move other) => other.To == move.From && other.From is { } from && StandsFor(from, move.From!.Value);
    }

    private bool IsWorkingName(TableName name) => (rules.ShadowOf(name) ?? rules.TrashOf(name)) is not null;

    // pt-online-schema-change adds underscores while an abandoned table has the name that it wants.
    private bool StandsFor(TableName working, TableName real) => (rules.ShadowOf(working) ?? rules.TrashOf(working)) is { } meant
        && meant.Schema == real.Schema && meant.Name.TrimStart('_') == real.Name.TrimStart('_');

    private void Enter(Move move, List<Move> moves, Cause cause)
    {
        var name = move.To!.Value;
        var waiting = ledger.AtHead(name);
        if (waiting is not null && move.From is { } from && StandsFor(from, name))
        {
            var change = ShadowTables.CutOver(name, waiting.HeadDefinition, move.Table.After, move.History);

            // An old table that is put back lacks whatever was written since the cut-over.
            change.RowsUnlogged |= rules.ShadowOf(from) is null
                && (move.Table.After?.Equals(waiting.HeadDefinition) != true || moves.Exists(other => other.Shard == waiting));
            Alter(waiting, change, move.History is { Statements.Count: > 0 } history
                ? cause with { Statement = string.Join("; ", history.Statements) } : cause);
            return;
        }

        if (waiting is not null) Leave(waiting, cause, null, abandon: true);
        Admit(name, copy: move.From is not null || move.Table.RowsUnlogged || move.Table.After is null, cause, move.Table);
    }

    private void Alter(Shard shard, TableChange table, Cause cause)
    {
        var change = Change(ShardChangeKind.Alter, cause);
        change.Table = table.Clone();
        change.Table.Before = shard.HeadDefinition;
        if (change.Table.Before is null)
        {
            // A feed that is shared may know more than this sink. Its origins would name columns that are not known here.
            change.Table.After = null;
            ledger.SetDefinition(table.NameAfter.ToModel(), null);
        }

        rules.Filter(change, table);
        ledger.Append(shard, Pending(change, cause));
    }

    private void Reroute(Shard shard, Move move, Cause cause)
    {
        var rowsAreThere = shard.Stored.Copy is null or { Seal: not null } && move.Table.After is not null
            && shard.HeadDefinition is not null;
        if (move.Table.After?.Equals(move.Table.Before) == false)
        {
            var inPlace = move.Table.Clone();
            inPlace.NameAfter = inPlace.NameBefore;
            Alter(shard, inPlace, cause);
        }

        var leave = Leave(shard, cause, move.Table, park: rowsAreThere);
        var heir = Admit(move.To!.Value, copy: leave?.Parked is null || move.Table.RowsUnlogged, cause, move.Table);
        if (leave?.Parked is null) return;
        heir.Next!.Change.Parked = leave.Parked;
        heir.Stored.Donor = shard.Id;
    }

    /// <returns>Null if the coordinator never heard of the shard, so that it is simply gone.</returns>
    private ShardChange? Leave(Shard shard, Cause cause, TableChange? table, bool abandon = false, bool park = false)
    {
        if (shard.Version == 0 && Shard.IsUnknown(shard.Next!.Change))
        {
            ledger.Notify(wording.Notice(
                shard.Name, cause.Where, "The table went before its definition was known, so none of its rows were applied."));
            ledger.Remove(shard);
            return null;
        }

        if (shard.Stored.Copy is { Seal: null })
            GiveUpCopy(shard, cause, worthANotice: !park && (abandon || table?.NameAfter is null));
        var name = shard.HeadName!.Value;
        var change = Change(ShardChangeKind.Leave, cause);
        if (name.IsDatabase) change.Database = new DatabaseChange { Before = ledger.Database(name.Schema) };
        else change.Table = new TableChange { NameBefore = name.ToMessage(), Before = shard.HeadDefinition };
        if (park || abandon) change.Parked = new TableName(shard.Target.Schema, $"_binlogbus_parked_{shard.Id:x}").ToMessage();
        change.Abandoned = abandon;
        if (cause.Statement.Length > 0) rules.Filter(change, table);
        ledger.Append(shard, Pending(change, cause));
        return change;
    }

    private void GiveUpCopy(Shard shard, Cause cause, bool worthANotice)
    {
        shard.GiveUpCopy();
        if (worthANotice) ledger.Notify(wording.Notice(shard.Name, cause.Where, "The table left the task before it could be copied."));
    }

    private void Follow(DatabaseChange database, Cause cause)
    {
        var name = TableName.Database((database.After ?? database.Before).Name);
        var shard = ledger.AtHead(name);
        if (shard is not null && database.After is null) Leave(shard, cause, null);
        ledger.SetDatabase(name.Schema, database.After);
        if (database.After is null || !rules.Wants(name)) return;
        if (shard is null)
        {
            Admit(name, copy: false, cause);
            return;
        }

        var change = Change(ShardChangeKind.Alter, cause);
        change.Database = database;
        rules.Filter(change, null);
        ledger.Append(shard, Pending(change, cause));
    }

    private sealed class Move
    {
        public Move(TableChange table, Ledger ledger)
        {
            (Table, From, To) = (table, table.NameBefore?.ToModel(), table.NameAfter?.ToModel());
            if (From is { } from) (Shard, History) = (ledger.AtHead(from), ledger.Tracked(from)?.Shadow);
        }

        public TableChange Table { get; }

        public TableName? From { get; }

        public TableName? To { get; }

        public Shard? Shard { get; }

        public ShadowHistory? History { get; }
    }
}
