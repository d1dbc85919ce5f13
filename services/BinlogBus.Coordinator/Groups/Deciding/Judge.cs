using System.Collections.Immutable;
using BinlogBus.Coordinator.Execution;
using BinlogBus.Schema;

namespace BinlogBus.Coordinator.Groups;

/// <summary>Shards that would move together.</summary>
internal sealed record Proposal(ImmutableArray<Mover> Movers)
{
    public Handling Handling { get; init; }

    /// <summary>What the other members' layouts become, if they are taken along.</summary>
    public Func<Layout, Layout>? Carry { get; init; }

    /// <summary>Where a mover's column conflicts with the others', it keeps their definition.</summary>
    public bool Conforms { get; init; }

    public bool Sidesteps { get; init; }
}

/// <summary>Works out what a proposal would make of the table, or why it must not be.</summary>
internal sealed class Judge
{
    private readonly Group _group;
    private readonly Proposal _proposal;
    private readonly bool _merged;
    private readonly List<Mover> _movers;

    // The shapes of the members that do not move: as they are, and as they would be.
    private readonly List<(Shape Old, Shape New)> _others;

    private Judge(Group group, Proposal proposal)
    {
        (_group, _proposal, _movers) = (group, proposal, [.. proposal.Movers]);
        var joining = _movers.Where(mover => mover.Cohort.Shape is null).Sum(mover => mover.Cohort.Keys.Count);
        _merged = group.Merged || group.MemberCount + joining > 1 || _movers.Any(mover => mover.Cohort.First.Routed);
        var moving = _movers.Where(mover => mover.Cohort.Shape is not null)
            .ToLookup(mover => mover.Cohort.Shape!, mover => mover.Cohort.Keys.Count);
        _others =
        [
            .. group.Shapes().Where(shape => moving[shape].Sum() < group.Members[shape].Count)
                .Select(shape => (shape, proposal.Carry is { } carry ? Carried(shape, carry(shape.Layout)) : shape)),
        ];
    }

    private Cohort? Lead => _movers.Count > 0 ? _movers[0].Cohort : null;

    private List<Shape> Shapes => [.. _others.Select(other => other.New).Concat(_movers.Select(mover => mover.Step.Shape))];

    /// <summary>Exactly one of the two is set.</summary>
    public static (Work? Work, Hold? Hold) Weigh(Group group, Proposal proposal) => new Judge(group, proposal).Weigh();

    private static Shape Carried(Shape shape, Layout layout) =>
        layout == shape.Layout
            ? shape
            : shape with { Layout = layout, Dropped = [.. shape.Dropped.Except(Constraints.KeysOf(layout.Table))] };

    private (Work? Work, Hold? Hold) Weigh()
    {
        var table = _group.Table ?? new(Layout.Empty) { Extras = Lead!.First.Extras };
        if (!_proposal.Conforms && FindConflict() is { } conflict) return (null, conflict);
        for (var i = 0; i < _movers.Count && _proposal.Handling == Handling.Run; i++)
        {
            var (step, hold) = Hazards.Check(table, _movers[i], _merged);
            if (hold is not null) return (null, hold);
            _movers[i] = _movers[i] with { Step = step };
            table = Hazards.Remember(table, step);
        }

        if (Compose(table, out var clash) is not { } composed) return (null, Conflicts.Between(_group, clash!));
        table = WithOptions(composed);
        return _proposal.Handling == Handling.Run ? Plan(TargetView.AfterRunning(_group.Table, table)) : (Unrun(table), null);
    }

    private Hold? FindConflict() => !_merged ? null : _movers
        .Where(mover => mover.Cohort.Shape is not null || _others.Count > 0)
        .Select(mover => Conflicts.Of(_group, mover, _others)).FirstOrDefault(hold => hold is not null);

    private TargetTable? Compose(TargetTable table, out JoinConflict? conflict)
    {
        while (true)
        {
            var composed = new Composer(table, Shapes).Compose(out conflict);
            if (composed is not null || !_proposal.Conforms) return composed;
            var id = conflict!.Left.Name;
            var kept = Shapes.Select(shape => shape.Layout.Find(id)).First(column => column is not null)!;
            for (var i = 0; i < _movers.Count; i++)
            {
                var step = _movers[i].Step;
                _movers[i] = _movers[i] with
                {
                    Step = step with { Shape = step.Shape with { Layout = step.Shape.Layout.Replace(kept) } },
                };
            }
        }
    }

    // A merged table is never partitioned by us, since it must take rows that any shard's partitions would.
    private TargetTable WithOptions(TargetTable table)
    {
        var own = table.Layout.Table;
        var source = Lead is not null && (!_merged || _group.Table is null) && !_proposal.Sidesteps ? Lead.Next.After! : own;
        return table with
        {
            Layout = table.Layout with
            {
                Table = own with { Partitioning = _merged ? null : source.Partitioning, Comment = source.Comment },
            },
        };
    }

    private (Work? Work, Hold? Hold) Plan(TargetTable table)
    {
        if (_group.Table is { } known && Lead is not null && Conflicts.NameTaken(known, table) is { } taken) return (null, taken);
        table = table with
        {
            Unmade = [.. table.Unmade.Except(_movers.SelectMany(mover => mover.Step.Added).Select(added => added.Id))],
        };
        var adopts = _group.Table is null && !_merged && table.Extras.OriginColumns.Count == 0 ? Lead!.Next.Parked : null;
        var parked = _movers.Select(mover => mover.Cohort.Next.Parked).OfType<TableName>()
            .Select(name => new Job(name, new TargetChange.DropTable()));
        var changes = _group.Table is { } old
            ? Alterations(old, table)
            : [TargetView.Ensure(table) with { Parked = adopts }];
        var work = new Work([.. changes.Select(change => new Job(_group.Target, change)), .. parked], Moves(adopts is not null), table)
        {
            Merges = _merged,
            Sidesteps = _proposal.Sidesteps,

            // A member that believes the table its own could empty it for a copy.
            Halts = _merged != _group.Merged || (_group.Table is not null && TargetView.NeedsHalt(_group.Table, table, Shapes)),
        };
        return (work, null);
    }

    private List<TargetChange> Alterations(TargetTable old, TargetTable table)
    {
        var own = _merged ? null : Lead?.Next;
        var rebuilds = own is not null && Lead is { IsRecopied: true, Standing.Order.Kind: OrderKind.Rebuild };
        if (rebuilds && !old.MadeByHand)
            return [new TargetChange.DropTable(), TargetView.Ensure(table)];

        var followsParents = Lead?.Next.Statement.Contains("REFERENCES", StringComparison.OrdinalIgnoreCase) == false;
        var added = _movers.SelectMany(mover => mover.Step.Added).Select(column => old.Physical.GetValueOrDefault(column.Id)).ToHashSet();
        var alter = TargetView.Alter(old, table, followsParents) with
        {
            CaughtUp = [.. TargetView.StandInsOf(old, nullable: true).Where(added.Contains)],
            Session = Lead?.Next.Session,
            EmptiedPartitions = own?.EmptiedPartitions ?? [],

            // A column that only a copy can fill holds each other shard in its turn, so their rows need no default meanwhile.
            Lockstep = Lead is not null && (_others.Count == 0 || _movers.Exists(mover => mover.Step.Shape.Unfilled.Count > 0)),
        };
        List<TargetChange> changes = rebuilds || own?.Truncated == true ? [new TargetChange.TruncateTable()] : [];

        // The target may have NULL for a stand-in, where the shard's old rows now have the value.
        var refills = alter.CaughtUp.Count > 0 || alter.StandInsBefore.Any(added.Contains);
        if (refills || !TargetView.ChangesNothing(alter)) changes.Add(alter);
        return changes;
    }

    private Work Unrun(TargetTable table)
    {
        var replaced = _proposal.Handling == Handling.Replaced;
        ValueList<Job> jobs = replaced
            ? [new(_group.Target, new TargetChange.RunStatements(Lead!.Standing.Order.Statements))]
            : [];
        return new(jobs, Moves(adopts: false), table)
        {
            Merges = _merged,
            Handling = _proposal.Handling,
            Halts = replaced || _merged != _group.Merged,

            // Whoever skips a rename has often run it by hand.
            Inspects = TargetView.IsAskew(TargetView.AfterSkipping(_group.Table, table, null, replaced)),
        };
    }

    private ValueList<Move> Moves(bool adopts)
    {
        var asked = _movers.Select(mover => new Move([.. mover.Cohort.Keys], mover.Step.Shape, mover.Step.Advance)
        {
            Copy = mover.Step.Copy ?? (mover.Cohort.Next.Parked is null ? null : "its rows could not be moved from its old name"),
            Adopts = adopts,
            Note = mover.Step.Note,
        });
        var carried = _others.Where(other => !ReferenceEquals(other.Old, other.New)).Select(other =>
        {
            var keys = _movers.Aggregate(_group.Members[other.Old], (rest, mover) => rest.Except(mover.Cohort.Keys));
            var lost = other.Old.Bindings.Where(binding =>
                other.Old.Layout.Find(binding.Id) is not null && other.New.Layout.Find(binding.Id) is null);
            return new Move([.. keys], other.New, 0) { Asked = false, Note = Wording.NotCarried([.. lost]) };
        });
        return [.. asked, .. carried];
    }
}
