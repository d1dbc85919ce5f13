using System.Globalization;

namespace BinlogBus.Sink.Tests;

/// <summary>A valid history of a table (k, u, v), with the rows that it ends in.</summary>
/// <param name="spell">Writes a key's number as a value. Two spellings of one number must be equal in the table.</param>
internal sealed class RandomHistory(int seed, bool keyed, bool unique, Func<int, Random, string> spell)
{
    private const int Values = 1500;

    private readonly Random _random = new(seed);
    private readonly List<(int Key, int? Unique, string?[] Row)> _rows = [];

    public List<Change> Changes { get; } = [];

    public List<string> Rows => [.. _rows.Select(row => SinkRig.Line(row.Row)).Order(StringComparer.Ordinal)];

    public RandomHistory Grow(int count)
    {
        while (Changes.Count < count)
        {
            var (place, dice) = (_rows.Count == 0 ? -1 : _random.Next(_rows.Count), _random.Next(100));
            if (place < 0 || dice < 40) Put(-1, _random.Next(Values), NewUnique());
            else if (dice < 55) Delete(place);
            else if (dice < 62) Put(place, _random.Next(Values), _rows[place].Unique);
            else if (dice < 70) Put(place, _rows[place].Key, NewUnique());
            else Put(place, _rows[place].Key, _rows[place].Unique);
        }

        return this;
    }

    private int? NewUnique() => _random.Next(5) == 0 ? null : _random.Next(Values);

    private void Delete(int place)
    {
        Changes.Add(Change.Delete(_rows[place].Row));
        _rows.RemoveAt(place);
    }

    private void Put(int place, int key, int? other)
    {
        if (_rows.Where((_, i) => i != place).Any(row => (keyed && row.Key == key) || (unique && other is not null && row.Unique == other)))
            return;
        var before = place < 0 ? null : _rows[place].Row;
        var keepsSpelling = before is not null && _rows[place].Key == key && _random.Next(10) > 0;
        string?[] after =
        [
            keepsSpelling ? before![0] : spell(key, _random),
            other?.ToString(CultureInfo.InvariantCulture),
            _random.Next(3).ToString(CultureInfo.InvariantCulture),
        ];
        Changes.Add(new Change(before, after));
        if (place < 0) _rows.Add((key, other, after));
        else _rows[place] = (key, other, after);
    }
}
