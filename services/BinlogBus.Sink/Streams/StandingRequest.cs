using BinlogBus.Contracts.V1;

namespace BinlogBus.Sink.Streams;

/// <summary>Asks the capture for records whenever a track is starved, and keeps what the capture says is in the way.</summary>
internal sealed class StandingRequest
{
    private readonly CaptureLink _link;
    private readonly TrackReader _track;
    private readonly string _idPrefix;
    private readonly Repeater _repeat = new();
    private string? _open;

    public StandingRequest(CaptureLink link, TrackReader track, string idPrefix)
    {
        (_link, _track, _idPrefix) = (link, track, idPrefix);
        track.Heard += (reader, goesOn) =>
        {
            // If the very records that were asked for leave a gap, they were lost too, and only a new request helps.
            if (goesOn) Problem = null;
            if (_open is null || !(goesOn || reader.RequestId == _open)) return;
            _open = null;
            _repeat.Reset();
        };
    }

    public Problem? Problem { get; private set; }

    public bool IsOpen => _open is not null;

    public async ValueTask AskAsync(Func<CaptureRequest> request, CancellationToken cancellation)
    {
        if (!await _track.IsStarvedAsync(cancellation) || !_repeat.IsDue(_link.Now)) return;
        await _link.SendAsync(_open ??= CaptureLink.NewId(_idPrefix), request(), cancellation);
    }

    public void Take(CaptureReply reply)
    {
        if (reply.Problem is null || reply.RequestId != _open) return;
        Problem = reply.Problem;
        _repeat.Postpone(_link.Now);
    }
}
