using System.Diagnostics;

namespace BinlogBus.Bus;

internal static class WaitTime
{
    /// <summary>What remains of a wait that began at a <see cref="Stopwatch"/> timestamp; null once it is over.</summary>
    public static TimeSpan? Left(TimeSpan wait, long began)
    {
        if (wait == Timeout.InfiniteTimeSpan || wait.TotalMilliseconds > int.MaxValue)
            return Timeout.InfiniteTimeSpan;
        var left = wait - Stopwatch.GetElapsedTime(began);

        // Timers round down to milliseconds, and a wait of none would make the caller spin.
        return left > TimeSpan.Zero ? TimeSpan.FromMilliseconds(Math.Ceiling(left.TotalMilliseconds)) : null;
    }
}
