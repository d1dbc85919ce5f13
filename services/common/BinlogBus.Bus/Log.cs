using Microsoft.Extensions.Logging;

namespace BinlogBus.Bus;

internal static partial class Log
{
    [LoggerMessage(5001, LogLevel.Information, "The {Role} took on {Unit}")]
    public static partial void UnitStarted(this ILogger logger, string role, string unit);

    [LoggerMessage(5002, LogLevel.Information, "The {Role} let go of {Unit}")]
    public static partial void UnitEnded(this ILogger logger, string role, string unit);

    [LoggerMessage(5003, LogLevel.Error, "The {Role} of {Unit} failed and will be started again: {Cause}")]
    public static partial void UnitFailed(this ILogger logger, string role, string unit, string cause, Exception error);

    [LoggerMessage(5101, LogLevel.Warning, "Waiting for Kafka at {Bootstrap}: {Cause}")]
    public static partial void KafkaUnavailable(this ILogger logger, string bootstrap, string cause);

    [LoggerMessage(5102, LogLevel.Debug, "librdkafka: {Line}")]
    public static partial void KafkaSaid(this ILogger logger, string line);

    [LoggerMessage(5103, LogLevel.Information, "Created topic {Topic}")]
    public static partial void TopicCreated(this ILogger logger, string topic);

    [LoggerMessage(5104, LogLevel.Warning, "Using topic {Topic}, though {Remark}")]
    public static partial void TopicNotAsPlanned(this ILogger logger, string topic, string remark);

    [LoggerMessage(5105, LogLevel.Warning, "Waiting for the schema registry: {Cause}")]
    public static partial void RegistryUnavailable(this ILogger logger, string cause);

    [LoggerMessage(5106, LogLevel.Warning, "Joining the group {Group} afresh, because {Cause}")]
    public static partial void JoiningAfresh(this ILogger logger, string group, string cause);
}
