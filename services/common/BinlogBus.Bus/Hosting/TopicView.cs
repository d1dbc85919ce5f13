using BinlogBus.Contracts;

namespace BinlogBus.Bus;

/// <summary>Follows a compacted topic from its start, until it is disposed.</summary>
public abstract class TopicView : IAsyncDisposable
{
    // A topic that ends in half a message is never read to its end, unless a whole one follows.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LookEvery = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource _stop = new();
    private readonly ChangeSignal _changed = new();
    private TaskCompletionSource? _reread;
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

    /// <summary>The topic was read again from its start, and has records of these keys only.</summary>
    private protected virtual void Found(IReadOnlySet<string> keys)
    {
    }

    /// <summary>For a topic that was made again. Returns once the view has taken in what the new one holds.</summary>
    private protected async Task RereadAsync(CancellationToken cancellation)
    {
        var mine = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var reread = Interlocked.CompareExchange(ref _reread, mine, null) ?? mine;
        await Task.WhenAny(reread.Task, Completion).Unwrap().WaitAsync(cancellation);
    }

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
        for (var again = false; ; again = true)
        {
            var asked = again ? Interlocked.Exchange(ref _reread, null) : null;
            using var reader = Bus.Read(Topic, 0);
            if (again)
                await TakeLatestAsync(reader);
            asked?.SetResult();
            while (Volatile.Read(ref _reread) is null)
            {
                if (await reader.ReadAsync(LookEvery, _stop.Token) is not { } record)
                    continue;
                if (record.End <= Position)
                    break;
                Take(record);
                MoveTo(record.End);
            }
        }
    }

    // The view is in use, so it must not go back through records that later ones have replaced.
    private async Task TakeLatestAsync(IBusReader reader)
    {
        var offsets = await Bus.GetOffsetsAsync(Topic, _stop.Token);
        var latest = new Dictionary<string, BusRecord>();
        var read = offsets.First;
        while (read < offsets.End && await reader.ReadAsync(Patience, _stop.Token) is { } record)
            (latest[record.Key ?? ""], read) = (record, record.End);
        foreach (var record in latest.Values.OrderBy(record => record.End))
            Take(record);
        Found(latest.Keys.ToHashSet());
        MoveTo(read);
    }

    private void MoveTo(long position)
    {
        Volatile.Write(ref _position, position);
        _changed.Raise();
    }
}
