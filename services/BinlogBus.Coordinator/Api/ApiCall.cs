using BinlogBus.Contracts.V1;
using Microsoft.AspNetCore.Http;

namespace BinlogBus.Coordinator.Api;

/// <summary>One request to the API.</summary>
public sealed class ApiCall(ControlApi api, HttpContext http)
{
    internal ControlApi Api => api;

    internal HttpContext Http => http;

    internal CancellationToken Cancellation => http.RequestAborted;

    internal TaskEntry Task => api.Installation.Task(Route("task"));

    internal string Route(string name) => (string)http.Request.RouteValues[name]!;

    internal string? Query(string name) => http.Request.Query[name] is [.., { Length: > 0 } value] ? value : null;
}
