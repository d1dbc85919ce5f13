using BinlogBus.Contracts.V1;
using BinlogBus.Schema;

namespace BinlogBus.Sink.Shards;

/// <summary>
/// Which shards must move together. The target repeats the cascades that the source did not log, so it must see the rows
/// of all tables that foreign keys connect in the source's order. Where no key cascades, nothing is checked or tied.
/// </summary>
internal sealed class Ties(Ledger ledger)
{
    private readonly Dictionary<Shard, ForeignKey[]> _keys = [];
    private Dictionary<Shard, Shard[]>? _sets;

    /// <summary>The shard and all that are tied to it. Tied shards get the same array.</summary>
    public Shard[] Of(Shard shard) => (_sets ??= Connect()).GetValueOrDefault(shard) ?? [shard];

    public bool IsTied(Shard shard) => (_sets ??= Connect()).ContainsKey(shard);

    /// <summary>The shard's names or definitions changed, or it is gone.</summary>
    public void Reconsider(Shard shard)
    {
        var definitions = shard.Changes.Select(change => change.Table?.After).Prepend(shard.Stored.Definition)
            .OfType<TableDefinition>();
        ForeignKey[] keys = [.. definitions.Where(table => table.ForeignKeys.Count > 0)
            .SelectMany(table => table.ToModel().ForeignKeys)];
        if (_keys.Count > 0 || keys.Length > 0) Untie();
        if (keys.Length > 0 && ledger.Find(shard.Id) is not null) _keys[shard] = keys;
        else _keys.Remove(shard);
    }

    // A shard that waited only for a tie has nothing of its own to wake it when the tie is gone.
    private void Untie()
    {
        if (_sets is not null) ledger.Touched.UnionWith(_sets.Keys.Where(shard => ledger.Find(shard.Id) is not null));
        _sets = null;
    }

    private Dictionary<Shard, Shard[]> Connect()
    {
        if (!_keys.Values.Any(keys => keys.Any(key => key.Cascades))) return [];
        var behind = ledger.Behind
            .SelectMany(shard =>
            shard.Changes.Select(change => change.Table?.NameAfter?.ToModel()).Append(shard.Name).Select(name => (name, shard)))
            .ToLookup(entry => entry.name, entry => entry.shard);
        var links = _keys
            .SelectMany(child => child.Value.SelectMany(key => behind[key.Parent].Append(ledger.AtHead(key.Parent)).OfType<Shard>()
                .Select(parent => (Child: child.Key, Parent: parent, key.Cascades))))
            .ToList();
        var neighbours = links.SelectMany(link => new[] { (From: link.Child, To: link.Parent), (From: link.Parent, To: link.Child) })
            .ToLookup(edge => edge.From, edge => edge.To);

        Dictionary<Shard, Shard[]> sets = [];
        foreach (var start in links.Where(link => link.Cascades).Select(link => link.Child).Where(child => !sets.ContainsKey(child)))
        {
            HashSet<Shard> found = [start];
            for (var open = new Queue<Shard>(found); open.TryDequeue(out var shard);)
            {
                foreach (var next in neighbours[shard].Where(found.Add)) open.Enqueue(next);
            }

            Shard[] set = [.. found];
            foreach (var member in set) sets[member] = set;
        }

        return sets;
    }
}
