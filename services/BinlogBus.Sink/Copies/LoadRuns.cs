using BinlogBus.Contracts.V1;

namespace BinlogBus.Sink.Copies;

/// <summary>
/// Cuts the snapshot topic into runs of copies that are read side by side. A target loads several tables at once faster than
/// one table over as many connections, which then compete for the same pages.
/// </summary>
internal static class LoadRuns
{
    private const int MostRuns = 4;

    // A further reader is not worth less.
    private const int LeastChunksInRun = 16;

    /// <summary>Runs of about equal size, each in the topic's order. Copies whose chunks lie between each other share a run.</summary>
    public static List<List<T>> Cut<T>(IReadOnlyCollection<T> copies, Func<T, CopySeal> sealOf, int lanes)
    {
        var most = Math.Min(lanes, MostRuns);
        var share = Math.Max(copies.Sum(copy => (long)sealOf(copy).ChunkCount) / most, LeastChunksInRun);
        List<List<T>> runs = [];
        long end = 0, chunks = 0;
        foreach (var copy in copies.OrderBy(copy => sealOf(copy).FirstOffset))
        {
            var seal = sealOf(copy);
            if (runs.Count == 0 || (runs.Count < most && seal.FirstOffset >= end && chunks + (seal.ChunkCount / 2) > share
                && chunks + seal.ChunkCount >= 2 * LeastChunksInRun))
            {
                runs.Add([]);
                chunks = 0;
            }

            runs[^1].Add(copy);
            (end, chunks) = (Math.Max(end, seal.EndOffset), chunks + seal.ChunkCount);
        }

        return runs;
    }
}
