using BinlogBus.Contracts;

namespace BinlogBus.Sink.Progress;

/// <summary>Shared between shards and tracks, so never changed once made.</summary>
internal sealed partial class Bookmark
{
    public Position Position => Position.Of(Point);
}
