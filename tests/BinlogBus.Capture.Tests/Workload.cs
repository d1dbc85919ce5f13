namespace BinlogBus.Capture.Tests;

/// <summary>Sessions that keep writing to the source until they are disposed.</summary>
internal sealed class Workload : IAsyncDisposable
{
    private readonly Task _running;
    private volatile bool _stopped;
    private int _round;

    /// <param name="rig">Whose database is written.</param>
    /// <param name="sessions">How many write at once.</param>
    /// <param name="sql">The statements of one round. No two rounds have the same number.</param>
    public Workload(CaptureRig rig, int sessions, Func<int, string> sql) =>
        _running = Task.WhenAll(Enumerable.Range(0, sessions).Select(async _ =>
        {
            await using var session = await rig.Server.OpenSessionAsync();
            await session.ExecuteAsync($"USE {rig.Database}");
            while (!_stopped) await session.ExecuteAsync(sql(Interlocked.Increment(ref _round)));
        }));

    /// <summary>A subquery of the numbers from 0 to below a power of ten, as <c>n</c>.</summary>
    public static string Numbers(int digits)
    {
        var ten = string.Join(" UNION ALL ", Enumerable.Range(0, 10).Select(digit => $"SELECT {digit} d"));
        var places = Enumerable.Range(0, digits).ToList();
        return $"(SELECT {string.Join(" + ", places.Select(place => $"p{place}.d * 1{new string('0', place)}"))} n"
            + $" FROM {string.Join(", ", places.Select(place => $"({ten}) p{place}"))}) numbers";
    }

    public async ValueTask DisposeAsync()
    {
        _stopped = true;
        await _running;
    }
}
