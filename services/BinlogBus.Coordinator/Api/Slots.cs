namespace BinlogBus.Coordinator.Api;

internal static class Slots
{
    /// <summary>The numbers not taken, least first. Neighbouring slots fall to different workers, so work spreads evenly.</summary>
    public static Queue<uint> Free(IEnumerable<uint> taken, int count)
    {
        var used = taken.ToHashSet();
        return new(Enumerable.Range(0, used.Count + count).Select(slot => (uint)slot).Where(slot => !used.Contains(slot)).Take(count));
    }
}
