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
}
