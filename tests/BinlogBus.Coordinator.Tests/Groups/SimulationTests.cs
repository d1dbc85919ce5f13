using System.Collections.Concurrent;

namespace BinlogBus.Coordinator.Tests.Groups;

public sealed class SimulationTests
{
    [Fact]
    public void Ten_thousand_interleavings_keep_every_row_and_converge()
    {
        var failures = new ConcurrentBag<(int Seed, string History, Exception Error)>();
        var (restarts, resyncs) = (0, 0);
        Parallel.For(0, 10_000, new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, seed =>
        {
            var simulation = new Simulation(seed);
            try
            {
                simulation.Run();
                Interlocked.Add(ref restarts, simulation.Restarts);
                Interlocked.Add(ref resyncs, simulation.Resyncs);
            }
            catch (Exception error)
            {
                failures.Add((seed, simulation.History, error));
            }
        });

        var shortest = failures.OrderBy(failure => failure.History.Length).Take(5)
            .Select(failure => $"Seed {failure.Seed}, {failure.History}\n{failure.Error.Message}{failure.Error.InnerException}");
        Assert.True(failures.IsEmpty, $"{failures.Count} failed.\n{string.Join("\n\n", shortest)}");
        Assert.InRange(restarts, 1000, int.MaxValue);
        Assert.InRange(resyncs, 100, int.MaxValue);
    }
}
