using System.Net;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace BinlogBus.Testing;

/// <summary>The two calls of Schema Registry that a producer makes. It refuses a reference that it has not seen.</summary>
public sealed class RegistryStandIn : IAsyncDisposable
{
    private readonly WebApplication _server;

    private RegistryStandIn()
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        _server = builder.Build();
        _server.Run(AnswerAsync);
    }

    public string Url => _server.Urls.Single();

    /// <summary>A subject's schema id is its place here, from 1.</summary>
    public List<string> Subjects { get; } = [];

    public static async Task<RegistryStandIn> StartAsync()
    {
        var registry = new RegistryStandIn();
        await registry._server.StartAsync();
        return registry;
    }

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    private async Task AnswerAsync(HttpContext http)
    {
        var subject = Uri.UnescapeDataString(http.Request.Path.Value!.Split('/')[2]);
        var schema = (await JsonNode.ParseAsync(http.Request.Body))!;
        var references = schema["references"]?.AsArray() ?? [];
        if ((string?)schema["schemaType"] != "PROTOBUF" || references.Any(reference => !Subjects.Contains((string)reference!["subject"]!)))
        {
            http.Response.StatusCode = 422;
            await http.Response.WriteAsync("""{"error_code":42201,"message":"Invalid schema"}""");
            return;
        }

        if (!Subjects.Contains(subject))
            Subjects.Add(subject);
        (schema["subject"], schema["version"], schema["id"]) = (subject, 1, Subjects.IndexOf(subject) + 1);
        await http.Response.WriteAsync(schema.ToJsonString());
    }
}
