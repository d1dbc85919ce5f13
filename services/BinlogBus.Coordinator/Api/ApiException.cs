using System.Net;

namespace BinlogBus.Coordinator.Api;

/// <summary>A verb did not take effect. The message gives the cause and the remedy, and is fit to show as it is.</summary>
public sealed class ApiException(HttpStatusCode status, string message) : Exception(message)
{
    public HttpStatusCode Status { get; } = status;

    internal static ApiException Invalid(string message) => new(HttpStatusCode.BadRequest, message);

    internal static ApiException NotFound(string message) => new(HttpStatusCode.NotFound, message);

    internal static ApiException Refused(string message) => new(HttpStatusCode.Conflict, message);

    internal static ApiException Unanswered(string message) => new(HttpStatusCode.GatewayTimeout, message);
}
