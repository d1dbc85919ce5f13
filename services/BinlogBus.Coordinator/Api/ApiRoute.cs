using System.Net;
using System.Text.Json;
using Microsoft.AspNetCore.Http;

namespace BinlogBus.Coordinator.Api;

/// <summary>A route of the API, with all that the OpenAPI document says of it.</summary>
public sealed record ApiRoute(string Method, string Path, string Summary, Func<ApiCall, Task> Handle)
{
    public const string Root = "/api/v1";

    internal Type? Request { get; init; }

    /// <summary>Null for a stream of JSON lines.</summary>
    internal Type? Response { get; init; }

    /// <summary>The answer is any number of <see cref="Response"/>s, one to a line.</summary>
    internal bool AnswersInLines { get; init; }

    internal IReadOnlyList<string> QueryParameters { get; init; } = [];

    public static Task WriteAsync<T>(HttpContext http, T body) =>
        http.Response.WriteAsJsonAsync(body, typeof(T), ApiJson.Default, cancellationToken: http.RequestAborted);

    internal static ApiRoute Get<TResponse>(string path, string summary, Func<ApiCall, TResponse> answer) =>
        Bodiless("GET", path, summary, call => Task.FromResult(answer(call)));

    internal static ApiRoute Bodiless<TResponse>(string method, string path, string summary, Func<ApiCall, Task<TResponse>> answer) =>
        new(method, Root + path, summary, async call => await WriteAsync(call.Http, await answer(call))) { Response = typeof(TResponse) };

    internal static ApiRoute Taking<TRequest, TResponse>(
        string method, string path, string summary, Func<ApiCall, TRequest, Task<TResponse>> answer)
    {
        var route = Bodiless(method, path, summary, async call => await answer(call, await ReadAsync<TRequest>(call.Http)));
        return route with { Request = typeof(TRequest) };
    }

    internal static async Task<T> ReadAsync<T>(HttpContext http)
    {
        // A page on another origin cannot send this type without asking first, and the asking is refused.
        if (!http.Request.HasJsonContentType())
            throw new ApiException(
                HttpStatusCode.UnsupportedMediaType, "Send the body as JSON, with 'Content-Type: application/json'.");
        try
        {
            return (T?)await JsonSerializer.DeserializeAsync(http.Request.Body, typeof(T), ApiJson.Default, http.RequestAborted)
                ?? throw ApiException.Invalid("The body must be a JSON object. See /openapi.json.");
        }
        catch (JsonException error)
        {
            throw ApiException.Invalid($"The body is not the JSON of a {typeof(T).Name}, at {error.Path}. See /openapi.json.");
        }
    }
}
