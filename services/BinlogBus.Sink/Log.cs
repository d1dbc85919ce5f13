using Microsoft.Extensions.Logging;

namespace BinlogBus.Sink;

internal static partial class Log
{
    [LoggerMessage(4001, LogLevel.Information, "Task {Task} applies {Source} from {Position}")]
    public static partial void Claimed(this ILogger logger, string task, string source, string position);

    [LoggerMessage(4002, LogLevel.Warning, "Task {Task}, source {Source} {Table}: {Message} {Remedy}")]
    public static partial void ProblemFound(
        this ILogger logger, string task, string source, string table, string message, string remedy);

    [LoggerMessage(4003, LogLevel.Warning, "Task {Task} no longer applies {Source} here: another sink has taken over")]
    public static partial void Fenced(this ILogger logger, string task, string source);

    [LoggerMessage(4004, LogLevel.Error, "Task {Task} met a fault of this program on {Source}, and starts again from its stored progress")]
    public static partial void Crashed(this ILogger logger, Exception error, string task, string source);

    [LoggerMessage(4006, LogLevel.Information, "Helping task {Task} to load {Tables} tables of {Source}")]
    public static partial void Helping(this ILogger logger, string task, string source, int tables);

    [LoggerMessage(4007, LogLevel.Warning, "The rest of a load of task {Task} from {Source} is left to its own sink: {Cause}")]
    public static partial void ShareFailed(this ILogger logger, string task, string source, string cause);

    [LoggerMessage(4005, LogLevel.Debug, "A batch of {Changes} changes is applied again, more slowly, because of: {Cause}")]
    public static partial void BatchRetried(this ILogger logger, int changes, string cause);
}
