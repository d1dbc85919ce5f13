using BinlogBus.Schema;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Coordinator.Hosting;

internal static partial class Log
{
    [LoggerMessage(3101, LogLevel.Information, "Task {Task}, {Source} {Table}: {Notice}")]
    public static partial void Noticed(this ILogger logger, string task, string source, string table, string notice);

    [LoggerMessage(3102, LogLevel.Warning, "Task {Task}, {Source} {Table}: {Problem} {Remedy}")]
    public static partial void ProblemArose(this ILogger logger, string task, string source, string table, string problem,
        string remedy);

    [LoggerMessage(3103, LogLevel.Error, "Task {Task} met an unexpected error on {Target}")]
    public static partial void Faulted(this ILogger logger, string task, TableName target, Exception error);
}
