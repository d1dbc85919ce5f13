using Microsoft.Extensions.Logging;

namespace BinlogBus.Cli.Hosting;

internal static partial class Log
{
    [LoggerMessage(6001, LogLevel.Information, "Worker {Worker} is listening on {Address}")]
    public static partial void Listening(this ILogger logger, string worker, string address);

    [LoggerMessage(6002, LogLevel.Information, "Stopped")]
    public static partial void Stopped(this ILogger logger);

    [LoggerMessage(6003, LogLevel.Warning, "The listener is not on loopback and has no TLS, "
        + "so its token and the passwords in files cross the network in the clear. See --tls-cert")]
    public static partial void ServingInTheClear(this ILogger logger);

    [LoggerMessage(6004, LogLevel.Error, "{Method} {Path} failed")]
    public static partial void RequestFailed(this ILogger logger, string method, string path, Exception error);

    [LoggerMessage(6005, LogLevel.Warning, "Cannot trim the bus: {Cause}")]
    public static partial void TrimFailed(this ILogger logger, string cause);

    [LoggerMessage(6006, LogLevel.Warning, "Some work did not end in time and is abandoned. Its transactions roll back")]
    public static partial void Abandoned(this ILogger logger);
}
