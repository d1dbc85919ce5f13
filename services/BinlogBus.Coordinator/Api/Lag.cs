using BinlogBus.Contracts.V1;

namespace BinlogBus.Coordinator.Api;

internal static class Lag
{
    private const double Least = 0.001;

    /// <summary>Zero only on the recent word of both the sink and its capture, and null while it is not known.</summary>
    /// <param name="record">A sink's.</param>
    /// <param name="age">How long ago it came.</param>
    /// <param name="appliedUnixMs">All that the source had committed by then is applied.</param>
    public static double? Of(StatusRecord record, TimeSpan age, long appliedUnixMs)
    {
        if (record.Sink.Phase == SinkPhase.Finished || appliedUnixMs <= 0)
            return null;
        var behind = TimeSpan.FromMilliseconds(record.UnixMs - appliedUnixMs);
        return record.Sink.CaughtUp && age < Installation.Freshness && behind < Installation.Freshness
            ? 0
            : Math.Max(Least, Math.Round((behind + age).TotalSeconds, 3));
    }
}
