using BinlogBus.Contracts;
using BinlogBus.Schema;

namespace BinlogBus.Capture.Feeding;

internal enum JoinAnswer
{
    Joined,

    /// <summary>The two feeds were not at the position at the same time.</summary>
    Missed,

    CatalogsDisagree,
}

/// <summary>A feed stands still at a position, and offers its audience to one that is there or about to be.</summary>
internal sealed class JoinOffer(Position at, Audience audience, Catalog catalog)
{
    private readonly TaskCompletionSource<JoinAnswer> _answer = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private int _claimed;

    public Position At => at;

    public Audience Audience => audience;

    public Catalog Catalog => catalog;

    public Task<JoinAnswer> Answer => _answer.Task;

    /// <summary>Only the one who claims the offer answers it: the host, or the guest when it tires of waiting.</summary>
    public bool TryClaim() => Interlocked.Exchange(ref _claimed, 1) == 0;

    public void Reply(JoinAnswer answer) => _answer.SetResult(answer);
}
