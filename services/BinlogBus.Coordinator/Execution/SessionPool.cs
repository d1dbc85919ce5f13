using BinlogBus.MySql;

namespace BinlogBus.Coordinator.Execution;

/// <summary>Lends sessions. Work that may take hours has its own allowance, so it cannot keep out what takes a moment.</summary>
internal sealed class SessionPool : IAsyncDisposable
{
    public const int QuickSessions = 8;
    public const int SlowSessions = 24;

    // An idle session is closed well before the server would end it.
    private static readonly TimeSpan IdleLimit = TimeSpan.FromSeconds(TargetSession.SilenceSeconds / 4.0);

    private readonly SemaphoreSlim _quick = new(QuickSessions);
    private readonly SemaphoreSlim _slow = new(SlowSessions);
    private readonly List<(TargetSession Session, long Since)> _idle = [];
    private readonly ServerEndpoint _endpoint;
    private readonly string[] _setup;
    private readonly ITimer _sweeper;
    private bool _closed;

    public SessionPool(ServerEndpoint endpoint, IEnumerable<string> setup)
    {
        _endpoint = endpoint;
        _setup = [.. setup];
        _sweeper = TimeProvider.System.CreateTimer(state => _ = CloseIdleAsync(IdleLimit), null, IdleLimit, IdleLimit);
    }

    /// <summary>If the work throws, its session is closed, and with it go any locks that it held.</summary>
    public async Task<T> UseAsync<T>(bool slow, Func<TargetSession, Task<T>> work, CancellationToken cancellation)
    {
        var allowance = slow ? _slow : _quick;
        await allowance.WaitAsync(cancellation);
        TargetSession? session = null;
        try
        {
            session = TakeIdle() ?? await TargetSession.OpenAsync(_endpoint, _setup, cancellation);
            var result = await work(session);
            if (!session.Spoiled && TryKeep(session)) session = null;
            return result;
        }
        finally
        {
            allowance.Release();
            if (session is not null) await session.DisposeAsync();
        }
    }

    public async ValueTask DisposeAsync()
    {
        lock (_idle) _closed = true;
        await _sweeper.DisposeAsync();
        await CloseIdleAsync(TimeSpan.Zero);
    }

    private TargetSession? TakeIdle()
    {
        lock (_idle)
        {
            if (_idle.Count == 0) return null;
            var session = _idle[^1].Session;
            _idle.RemoveAt(_idle.Count - 1);
            return session;
        }
    }

    private bool TryKeep(TargetSession session)
    {
        lock (_idle)
        {
            if (!_closed) _idle.Add((session, TimeProvider.System.GetTimestamp()));
            return !_closed;
        }
    }

    private async Task CloseIdleAsync(TimeSpan olderThan)
    {
        List<TargetSession> stale;
        lock (_idle)
        {
            stale = [.. _idle.TakeWhile(idle => TimeProvider.System.GetElapsedTime(idle.Since) >= olderThan)
                .Select(idle => idle.Session)];
            _idle.RemoveRange(0, stale.Count);
        }

        foreach (var session in stale) await session.DisposeAsync();
    }
}
