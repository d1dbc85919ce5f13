using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Sink.Shards;

/// <summary>Works out what to tell the coordinator: each shard's standing when it changes, and again until it is heard.</summary>
internal sealed class Reporter
{
    // A verdict that comes later, such as the end of a lock, may be lost too.
    private static readonly TimeSpan RefreshEvery = TimeSpan.FromSeconds(5);

    private readonly Ledger _ledger;
    private readonly HashSet<Shard> _changed;
    private readonly Dictionary<ulong, ShardState> _said = [];
    private readonly HashSet<ulong> _unheard = [];
    private readonly HashSet<Shard> _waitingForOthers = [];
    private readonly Repeater _repeat = new();
    private DateTimeOffset _refreshed;
    private ulong _sequence;

    /// <param name="epoch">Keeps this sink's sequences above those of every earlier one.</param>
    public Reporter(Ledger ledger, long epoch)
    {
        _ledger = ledger;
        _sequence = (ulong)epoch >> 16 << 36;
        _changed = [.. ledger.Behind];
        ledger.ShardChanged += shard => _changed.Add(shard);
    }

    public bool IsWaiting => _unheard.Count > 0 || !_ledger.Header.Enrolled;

    public void Heard(ShardDecision decision)
    {
        if (decision.Enrolled && !_ledger.Header.Enrolled)
        {
            _ledger.Header.Enrolled = true;
            _ledger.TouchHeader();
        }

        foreach (var verdict in decision.Verdicts)
        {
            if (_said.TryGetValue(verdict.Id, out var said) && verdict.Heard >= said.Sequence) _unheard.Remove(verdict.Id);
        }

        if (_unheard.Count == 0) _repeat.Reset();
    }

    /// <summary>Null if there is nothing to say now. The ledger must be stored first.</summary>
    public ShardReport? Next(DateTimeOffset now)
    {
        if (!_ledger.Header.Enrolled)
        {
            if (!_repeat.IsDue(now, _ledger.Shards.Count)) return null;
            _changed.UnionWith(_ledger.Shards);
            _refreshed = now;
            Restate(again: true);
            return new ShardReport { Enrols = true, Shards = { _said.Values } };
        }

        var refresh = now - _refreshed > RefreshEvery + Repeater.TimeFor(_ledger.Behind.Count);
        if (refresh) _refreshed = now;
        if (refresh) _changed.UnionWith(_ledger.Behind.Where(shard => shard.Stored.Reached || shard.IsHalted));
        var wasWaiting = _unheard.Count > 0;
        var states = _changed.Count > 0 ? Restate(refresh) : [];
        if (_unheard.Count > 0 && _repeat.IsDue(now, _unheard.Count) && wasWaiting) states = [.. _unheard.Select(id => _said[id])];
        return states.Count == 0 ? null : new ShardReport { Shards = { states } };
    }

    private List<ShardState> Restate(bool again)
    {
        List<ShardState> states = [];
        _changed.UnionWith(_waitingForOthers);
        _waitingForOthers.Clear();
        var leaving = _ledger.Behind.Where(shard => shard.Next is not null && shard.HeadName is null)
            .ToLookup(shard => shard.Target.Schema, StringComparer.OrdinalIgnoreCase);
        foreach (var shard in _changed)
        {
            if (_ledger.Find(shard.Id) is null || StateOf(shard, leaving) is not { } state)
            {
                _said.Remove(shard.Id);
                _unheard.Remove(shard.Id);
                continue;
            }

            if (!again && _said.TryGetValue(shard.Id, out var said) && SaysTheSame(state, said)) continue;
            (state.Sequence, state.HeldRows) = (++_sequence, shard.HeldRows);
            _said[shard.Id] = state;
            _unheard.Add(shard.Id);
            states.Add(state);
        }

        _changed.Clear();
        return states;
    }

    private static bool SaysTheSame(ShardState state, ShardState said) =>
        (state.Version, state.Pending.Count, state.Reached, state.Recopying, state.RecopiedChanges, state.ObeyedRevision)
        == (said.Version, said.Pending.Count, said.Reached, said.Recopying, said.RecopiedChanges, said.ObeyedRevision);

    private ShardState? StateOf(Shard shard, ILookup<string, Shard> leaving)
    {
        var stored = shard.Stored;
        var known = stored.Pending.Where(pending => pending.Change is not null)
            .TakeWhile(pending => !Shard.IsUnknown(pending.Change)).ToList();
        if (shard.Version == 0 && known.Count == 0) return null;
        var reached = stored.Reached && known.Count > 0 && ReferenceEquals(known[0], shard.Next);
        if (reached && MustWait(shard, known[0].Change, leaving[shard.Target.Schema]))
        {
            _waitingForOthers.Add(shard);
            reached = false;
        }

        return new ShardState
        {
            Id = shard.Id,
            Name = stored.Name,
            Target = stored.Target,
            Version = shard.Version,
            Pending = { known.Select(pending => pending.Change) },
            Reached = reached,
            Recopying = stored.Copy is { Arrived: true },
            RecopiedChanges = (uint)known.Count(shard.IsCovered),
            ObeyedRevision = stored.Verdict?.Revision ?? 0,
        };
    }

    // Groups know nothing of each other, so the order between them is kept here.
    private bool MustWait(Shard shard, ShardChange change, IEnumerable<Shard> leaving)
    {
        var earlier = leaving.Where(other => other != shard && other.Stored.Pending[^1].At.Position <= Position.From(change.Position));
        return change.Kind switch
        {
            ShardChangeKind.Join => _ledger.Find(shard.Stored.Donor) is not null || earlier.Any(other =>
                !other.IsMerged && other.Target.Name.Equals(shard.Target.Name, StringComparison.OrdinalIgnoreCase)),
            ShardChangeKind.Leave => shard.Target.IsDatabase && earlier.Any(other => !other.Target.IsDatabase),
            _ => false,
        };
    }
}
