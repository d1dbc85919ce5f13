namespace BinlogBus.Capture;

/// <summary>A request cannot be served now, for a cause that a person can read and mend.</summary>
internal sealed class CaptureException(string message, string remedy) : Exception(message)
{
    public string Remedy { get; } = remedy;

    /// <summary>The source's table that is concerned, or empty.</summary>
    public string Table { get; init; } = "";

    /// <summary>How long to leave the source alone before the next try.</summary>
    public TimeSpan Respite { get; init; }
}
