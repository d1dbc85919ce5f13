namespace BinlogBus.Coordinator.Verification;

/// <summary>A table cannot be compared now. The message is one or more sentences that say why.</summary>
internal sealed class NotComparedException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>Beginning the table again may succeed.</summary>
    public bool MayPass { get; init; }

    public static NotComparedException Changing() => new("Its definition or its shards are changing.") { MayPass = true };
}
