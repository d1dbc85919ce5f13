using BinlogBus.Contracts;

namespace BinlogBus.Bus;

/// <summary>Follows a compacted topic from its start, until it is disposed.</summary>
public abstract class TopicView : IAsyncDisposable
{
    // A topic that ends in half a message is never read to its end, unless a whole one follows.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly CancellationTokenSource _stop = new();
    private readonly ChangeSignal _changed = new();
    private long _position;

    private protected TopicView(IBus bus, Topic topic) => (Bus, Topic) = (bus, topic);

    /// <summary>Completes at the next change. Take it before looking at the view, and no change is missed.</summary>
    public Task Changed => _changed.Next;

    /// <summary>Fails if the view can follow the topic no longer.</summary>
    public Task Completion { get; private set; } = Task.CompletedTask;

    private protected IBus Bus { get; }

    private protected Topic Topic { get; }

    /// <summary>The offset after the last record that was taken in.</summary>
    private protected long Position => Volatile.Read(ref _position);

    /// <summary>Returns once the view holds all that had been published when this was called.</summary>
    public async Task CatchUpAsync(CancellationToken cancellation)
    {
        var offsets = await Bus.GetOffsetsAsync(Topic, cancellation);
        if (offsets.End > offsets.First)
            await ReachAsync(offsets.End, cancellation);
    }

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await Completion.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        GC.SuppressFinalize(this);
    }

    private protected abstract void Take(BusRecord record);

    private protected async Task OpenAsync(CancellationToken cancellation)
    {
        Completion = Task.Run(FollowAsync, CancellationToken.None);
        try
        {
            await CatchUpAsync(cancellation);
        }
        catch
        {
            await DisposeAsync();
            throw;
        }
    }

    private protected async Task ReachAsync(long end, CancellationToken cancellation)
    {
        for (var changed = Changed; Position < end; changed = Changed)
        {
            var next = Task.WhenAny(changed, Completion).Unwrap();
            if (await ChangeSignal.WaitAsync(next, Patience, cancellation))
                await next;
            else
                await Bus.PublishAsync(Topic, null, new Envelope("end"), cancellation);
        }
    }

    private async Task FollowAsync()
    {
        using var reader = Bus.Read(Topic, 0);
        while (true)
        {
            if (await reader.ReadAsync(Timeout.InfiniteTimeSpan, _stop.Token) is not { } record)
                continue;
            Take(record);
            Volatile.Write(ref _position, record.End);
            _changed.Raise();
        }
    }
}
