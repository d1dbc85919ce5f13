namespace BinlogBus.Sink;

/// <summary>Paces a message that is sent until it is answered: at once, then soon, then every two seconds.</summary>
internal sealed class Repeater
{
    private static readonly TimeSpan First = TimeSpan.FromMilliseconds(150);
    private static readonly TimeSpan Longest = TimeSpan.FromSeconds(2);

    private DateTimeOffset _due;
    private TimeSpan _pause = First;

    public bool IsDue(DateTimeOffset now)
    {
        if (now < _due) return false;
        _due = now + _pause;
        _pause = 1.5 * _pause < Longest ? 1.5 * _pause : Longest;
        return true;
    }

    public void Reset() => (_due, _pause) = (default, First);

    /// <summary>The other side is at work on it.</summary>
    public void Postpone(DateTimeOffset now) => _due = now + (2 * Longest);
}
