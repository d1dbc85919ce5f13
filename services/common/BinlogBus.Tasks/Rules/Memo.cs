using System.Collections.Concurrent;

namespace BinlogBus.Tasks;

/// <summary>Remembers a pure function's answers. It starts afresh when full, since a source can make names without end.</summary>
internal sealed class Memo<TKey, TValue>(Func<TKey, TValue> compute, int capacity = 100_000)
    where TKey : notnull
{
    private readonly ConcurrentDictionary<TKey, TValue> _answers = new();
    private int _count;

    public TValue this[TKey key]
    {
        get
        {
            if (_answers.TryGetValue(key, out var answer)) return answer;
            if (Interlocked.Increment(ref _count) % capacity == 0) _answers.Clear();
            return _answers[key] = compute(key);
        }
    }
}
