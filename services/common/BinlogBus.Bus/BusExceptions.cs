namespace BinlogBus.Bus;

/// <summary>The bus cannot do what was asked. The message gives the cause and the remedy, and is fit to show as it is.</summary>
public class BusException(string message, Exception? cause = null) : Exception(message, cause);

/// <summary>A record was refused for lack of disk space. Every record that was acknowledged is still there.</summary>
public sealed class BusFullException(string directory, Exception cause)
    : BusException(
        $"The disk that holds {directory} is full. Nothing is lost: free some space there, and replication goes on by itself.",
        cause);

/// <summary>A later release wrote something that this one must not guess at.</summary>
public sealed class NewerFormatException(string what, long found, long known)
    : BusException($"{what} has format version {found}, and this binlogbus knows only up to {known}. Upgrade binlogbus.");
