namespace BinlogBus.Sink;

/// <summary>Paces a message that is sent until it is answered: at once, then soon, then every two seconds.</summary>
internal sealed class Repeater
{
    private static readonly TimeSpan First = TimeSpan.FromMilliseconds(150);
    private static readonly TimeSpan Longest = TimeSpan.FromSeconds(2);

    private DateTimeOffset _due;
    private TimeSpan _pause = First;

    /// <summary>The time that the other side is given for each table that a message is about.</summary>
    public static TimeSpan TimeFor(int tables) => TimeSpan.FromMilliseconds(tables);

    /// <param name="tables">Repeats of a large message must not come faster than they can be read.</param>
    public bool IsDue(DateTimeOffset now, int tables = 0)
    {
        if (now < _due) return false;
        _due = now + _pause + TimeFor(tables);
        _pause = 1.5 * _pause < Longest ? 1.5 * _pause : Longest;
        return true;
    }

    public void Reset() => (_due, _pause) = (default, First);

    /// <summary>The other side is at work on it.</summary>
    public void Postpone(DateTimeOffset now) => _due = now + (2 * Longest);
}
