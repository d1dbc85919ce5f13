using Microsoft.Extensions.Logging;

namespace BinlogBus.Capture;

internal static partial class Log
{
    [LoggerMessage(2001, LogLevel.Warning, "Source {Source}: {Cause} {Remedy}")]
    public static partial void ProblemFound(this ILogger logger, string source, string cause, string remedy);

    [LoggerMessage(2002, LogLevel.Information, "Source {Source} is being read again")]
    public static partial void ProblemGone(this ILogger logger, string source);

    [LoggerMessage(2003, LogLevel.Debug, "Source {Source}: an attempt failed")]
    public static partial void AttemptFailed(this ILogger logger, string source, Exception error);

    [LoggerMessage(2004, LogLevel.Information, "Source {Source}: reading the binlog from {Position} for task {Task}")]
    public static partial void FeedStarted(this ILogger logger, string source, string position, string task);

    [LoggerMessage(2005, LogLevel.Information, "Source {Source}: two feeds met at {Position} and now share a connection")]
    public static partial void FeedsJoined(this ILogger logger, string source, string position);
}
