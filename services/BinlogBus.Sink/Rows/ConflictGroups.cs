using System.Runtime.InteropServices;
using BinlogBus.Contracts.Rows;
using BinlogBus.Sink.Sql;

namespace BinlogBus.Sink.Rows;

/// <summary>Splits the changes to one target table into groups that share no value of any of its unique keys.</summary>
internal sealed class ConflictGroups
{
    private readonly Dictionary<ulong, int> _lastWithValue = [];
    private int[] _leader = [];

    // For each key, the parts whose equality could not be proved for some row. They are left out for all rows.
    private ulong[] _unprovable = [];

    /// <summary>Groups the changes at <paramref name="members"/>, which must all have an identity.</summary>
    public void Build(ReadOnlySpan<RowChange> changes, ReadOnlySpan<int> members)
    {
        if (_leader.Length < members.Length) _leader = new int[members.Length];
        _unprovable = new ulong[changes[members[0]].Rows.Writer.Keys.Length];
        while (!TryBuild(changes, members))
        {
            // Each failure leaves out one more part.
        }
    }

    /// <summary>The first member of a member's group. Both are places in the list of members.</summary>
    public int LeaderOf(int member)
    {
        while (_leader[member] != member) member = _leader[member] = _leader[_leader[member]];
        return member;
    }

    private bool TryBuild(ReadOnlySpan<RowChange> changes, ReadOnlySpan<int> members)
    {
        _lastWithValue.Clear();
        for (var member = 0; member < members.Length; member++)
        {
            _leader[member] = member;
            ref readonly var change = ref changes[members[member]];
            var keys = change.Rows.Writer.Keys;
            for (var key = 0; key < keys.Length; key++)
            {
                if (keys[key] is not { } parts) continue;
                if (change.Before.Exists && !TryJoin(member, key, parts, change.Before, default)) return false;
                if (!change.After.Exists || (change.Before.Exists && TableWriter.SameKey(parts, change.Before, change.After)))
                    continue;
                if (!TryJoin(member, key, parts, change.After, change.Before)) return false;
            }
        }

        return true;
    }

    private bool TryJoin(int member, int key, KeyPart[] parts, RowImage row, RowImage before)
    {
        var hash = (ulong)key;
        for (var part = 0; part < parts.Length; part++)
        {
            var cell = parts[part].CellOf(row);
            if (cell.Kind == CellKind.Absent && before.Exists && parts[part].Column is { IsWritable: true })
                cell = parts[part].CellOf(before);

            // A key with a NULL in it equals no other.
            if (cell.Kind == CellKind.Null) return true;
            if ((_unprovable[key] >> part & 1) != 0 || parts[part].TryHash(cell, ref hash)) continue;
            _unprovable[key] |= 1UL << part;
            return false;
        }

        ref var last = ref CollectionsMarshal.GetValueRefOrAddDefault(_lastWithValue, hash, out var seen);
        if (seen)
        {
            int one = LeaderOf(last), other = LeaderOf(member);
            _leader[Math.Max(one, other)] = Math.Min(one, other);
        }

        last = member;
        return true;
    }
}
