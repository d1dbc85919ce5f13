using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Tests.Groups;

/// <summary>A source table or database with its binlog, and the part of a sink that keeps to the protocol for it.</summary>
internal sealed class ModelShard(string source, int id, TableName name, TableName target)
{
    private readonly List<Entry> _log = [];
    private Table? _cursor;
    private CopyPhase _copy;
    private (int Changes, Dictionary<int, ModelRow> Rows) _snapshot = (0, []);
    private bool _reached;
    private ulong _sequence;
    private int _written;

    private enum CopyPhase { None, Wanted, Arrived }

    public string Source => source;

    public ulong Id { get; } = (ulong)id;

    public TableName Name { get; private set; } = name;

    public TableName Target => target;

    /// <summary>Marks its rows in the target. A renamed table keeps it.</summary>
    public int Owner { get; private set; } = id;

    /// <summary>The source's definition now, or null once it is gone.</summary>
    public Table? Head { get; private set; }

    public Dictionary<int, ModelRow> Rows { get; private set; } = [];

    public ShardVerdict Verdict { get; private set; } = new();

    /// <summary>The shard that must leave before this one joins.</summary>
    public ModelShard? Donor { get; private set; }

    public bool HasLeft { get; private set; }

    /// <summary>It was overruled or came late, so the target may be stricter than it is.</summary>
    public bool MayLag { get; set; }

    /// <summary>Its sink neither applies, reports nor hears.</summary>
    public bool IsStalled { get; set; }

    public bool IsBehind => _log.Count > 0 || _copy != CopyPhase.None;

    /// <summary>Its standing has changed since it was last stated.</summary>
    public bool HasNews { get; private set; } = true;

    public void Inherit(ModelShard donor) => (Donor, Owner, Rows, _written) = (donor, donor.Owner, donor.Rows, donor._written);

    public void Log(ShardChange change, Table? after)
    {
        if (change.Kind == ShardChangeKind.Alter && after is not null)
        {
            Rows = change.Table.Truncated ? [] : Rows.ToDictionary(entry => entry.Key, entry => Follow(entry.Value));
            Name = change.Table.NameAfter.ToModel();
        }

        (Head, HasNews) = (after, true);
        _log.Add(new(change, after));

        ModelRow Follow(ModelRow old)
        {
            var row = Values.NewRow();
            foreach (var (column, origin) in after.Columns.Zip(change.Table.ColumnOrigins))
                row[column.Name] = origin.Length > 0 ? old[origin] : Values.DefaultOf(column, change.Session.UnixUs);
            return row;
        }
    }

    /// <summary>Inserts a row, and now and then updates the one before. Some rows are left alone, so that backfills show.</summary>
    public void Write()
    {
        if (Head is null) return;
        foreach (var number in ++_written % 3 == 0 && Rows.ContainsKey(_written - 1) ? [_written, _written - 1]
            : new[] { _written })
        {
            var row = Rows[number] = Values.NewRow();
            foreach (var column in Head.Columns) row[column.Name] = Values.Fresh();
            _log.Add(new(null, null, number, row));
        }
    }

    public void Resync()
    {
        if (Head is not null) (_copy, HasNews) = (CopyPhase.Wanted, true);
    }

    /// <summary>Does one thing that the sink may do now. False if there is none.</summary>
    public bool Step(ModelTarget server)
    {
        if (IsStalled || HasLeft) return false;
        if (_copy == CopyPhase.Wanted)
        {
            _log.RemoveAll(entry => entry.Change is null);
            (_copy, _snapshot, HasNews) = (CopyPhase.Arrived, (_log.Count, new(Rows)), true);
        }
        else if (_copy == CopyPhase.Arrived && _snapshot.Changes == 0)
        {
            if (HasNews || Verdict.Halt) return false;
            foreach (var (number, row) in _snapshot.Rows)
            {
                server.Tables.GetValueOrDefault(target)?.Rows.Remove((Owner, number));
                server.Write(this, _cursor!, Verdict.TargetColumns, number, row);
            }

            (_copy, HasNews) = (CopyPhase.None, true);
        }
        else if (_log is [{ Change: not null }, ..])
        {
            if (_reached || Donor is { HasLeft: false }) return false;
            (_reached, HasNews) = (true, true);
        }
        else
        {
            if (_log.Count == 0 || Verdict.Halt) return false;
            server.Write(this, _cursor!, Verdict.TargetColumns, _log[0].Number, _log[0].Image!);
            _log.RemoveAt(0);
        }

        return true;
    }

    public ShardState State()
    {
        HasNews = false;
        return new()
        {
            Id = Id,
            Sequence = ++_sequence,
            Name = Name.ToMessage(),
            Target = target.ToMessage(),
            Version = Verdict.Version,
            Pending = { _log.Select(entry => entry.Change).OfType<ShardChange>() },
            Reached = _reached,
            Recopying = _copy == CopyPhase.Arrived,
            RecopiedChanges = _copy == CopyPhase.Arrived ? (uint)_snapshot.Changes : 0,
            ObeyedRevision = Verdict.Revision,
            HeldRows = (ulong)_log.Count(entry => entry.Change is null),
        };
    }

    public void Obey(ShardVerdict verdict)
    {
        if (IsStalled || HasLeft || verdict.Revision < Verdict.Revision) return;
        if (verdict.Revision == Verdict.Revision)
        {
            Assert.True(verdict.Revision == 0 || (verdict.Version, verdict.Halt) == (Verdict.Version, Verdict.Halt),
                $"Two verdicts for {this} share a revision.");
            return;
        }

        Assert.True(verdict.Version >= Verdict.Version, $"The version of {this} went back.");
        var needsCopy = false;
        for (var version = Verdict.Version + 1; version <= verdict.Version; version++)
        {
            var covered = _copy == CopyPhase.Arrived && _snapshot.Changes > 0;
            Assert.True(_log is [{ Change: not null }, ..]
                && (_reached || covered), $"Version {version} of {this} was granted before it was reached.");
            needsCopy |= !covered && verdict.CopyAtVersion == version;
            (_cursor, HasLeft, _reached) = (_log[0].After, _log[0].Change!.Kind == ShardChangeKind.Leave, false);
            if (covered) _snapshot.Changes--;
            _log.RemoveAt(0);
        }

        (Verdict, HasNews) = (verdict, true);
        if (needsCopy) Resync();
    }

    /// <summary>The first cell in which the target differs from the source, or null.</summary>
    public string? Difference(ModelTarget server)
    {
        var rows = server.Tables.GetValueOrDefault(target)?.Rows ?? [];
        var columns = Head!.Columns.Zip(Verdict.TargetColumns)
            .Where(pair => pair is { Second.Length: > 0, First.Generated: null }).ToList();
        return Rows.SelectMany(entry => columns
            .Where(pair => !rows.TryGetValue((Owner, entry.Key), out var row)
                || row.GetValueOrDefault(pair.Second, "absent") != entry.Value[pair.First.Name])
            .Select(pair => $"{this} differs in {pair.First.Name}")).FirstOrDefault();
    }

    public override string ToString() => Name.IsDatabase ? Name.Schema : Name.Name;

    private sealed record Entry(ShardChange? Change, Table? After, int Number = 0, ModelRow? Image = null);
}
