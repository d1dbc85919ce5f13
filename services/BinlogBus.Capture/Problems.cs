using BinlogBus.Binlog;
using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;

namespace BinlogBus.Capture;

/// <summary>Puts a failure into words for an operator.</summary>
internal static class Problems
{
    public static Problem Of(Exception error, Source source)
    {
        var (message, remedy) = error switch
        {
            CaptureException known => (known.Message, known.Remedy),
            BinlogException binlog => (binlog.Message, binlog.Remedy),
            ServerException or ConnectionException => (ServerErrors.Explain(error, source.Endpoint), "It is tried again by itself."),
            BusException or InvalidDataException => (error.Message, "It is tried again by itself."),
            IOException or UnauthorizedAccessException =>
                (error.Message, $"Check that {source.Context.TempDirectory} can be written and has room for the largest transaction."),
            _ => ($"The capture failed: {error.GetType().Name}: {error.Message}",
                "Report this, with the capture's log at debug level."),
        };
        return new Problem
        {
            Id = $"capture/{source.Id}",
            Source = source.Id,
            Table = (error as CaptureException)?.Table ?? "",
            Message = message,
            Remedy = remedy,
        };
    }

    /// <summary>The server is away, and may be back at any moment.</summary>
    public static bool IsOutage(Exception error) => ServerErrors.IsConnectionLost(error);
}
