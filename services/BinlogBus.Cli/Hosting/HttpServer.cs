using System.Net;
using System.Net.Sockets;
using BinlogBus.Bus;
using BinlogBus.Coordinator.Api;
using BinlogBus.Tasks;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Cli.Hosting;

/// <summary>A route as the server sees it. Only one that shows nothing of the installation may go without the token.</summary>
internal sealed record HttpRoute(string Method, string Path, RequestDelegate Handle, bool NeedsToken = true);

/// <summary>Kestrel, with the guard, the limits and the form of errors that all routes share.</summary>
internal static class HttpServer
{
    public const int MaxBodyBytes = 2 << 20;

    public static async Task<WebApplication> StartAsync(
        Listener listener, IEnumerable<HttpRoute> routes, ILoggerFactory logging, CancellationToken stopping)
    {
        var builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        builder.Services.AddSingleton(logging).AddSingleton<IHostLifetime, NoLifetime>().AddRoutingCore();
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.MaxRequestBodySize = MaxBodyBytes;
            kestrel.Limits.MaxConcurrentConnections = 512;
            kestrel.Listen(listener.Endpoint, options =>
            {
                if (listener.Certificate is not null)
                    options.UseHttps(https =>
                        (https.ServerCertificate, https.ServerCertificateChain) = (listener.Certificate, listener.Chain));
            });
        });
        if (listener.Certificate is not null)
            builder.WebHost.UseKestrelHttpsConfiguration();

        var server = builder.Build();
        var (guard, log) = (new RequestGuard(listener.Token), logging.CreateLogger("BinlogBus.Http"));
        foreach (var route in routes)
            server.MapMethods(route.Path, [route.Method], http => ServeAsync(http, route, guard, log, stopping));
        try
        {
            await server.StartAsync(CancellationToken.None);
            return server;
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            await server.DisposeAsync();
            throw new CommandException(
                $"Cannot listen on {listener}: {error.GetBaseException().Message}. Give another address with --listen.");
        }
    }

    private static async Task ServeAsync(
        HttpContext http, HttpRoute route, RequestGuard guard, ILogger log, CancellationToken stopping)
    {
        var gone = http.RequestAborted;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(gone, stopping);
        http.RequestAborted = ended.Token;
        try
        {
            http.Response.Headers.XContentTypeOptions = "nosniff";
            http.Response.Headers.XFrameOptions = "DENY";
            http.Response.Headers.CacheControl = "no-store";
            guard.Check(http.Request, route.NeedsToken);
            await route.Handle(http);
        }
        catch (Exception error)
        {
            http.RequestAborted = gone;
            var (status, message) = Explain(error);
            if (status == HttpStatusCode.InternalServerError && !gone.IsCancellationRequested)
                log.RequestFailed(route.Method, route.Path, error);
            if (http.Response.HasStarted || gone.IsCancellationRequested)
            {
                http.Abort();
                return;
            }

            http.Response.StatusCode = (int)status;
            await ApiRoute.WriteAsync(http, new ErrorReport(message));
        }
    }

    private static (HttpStatusCode Status, string Message) Explain(Exception error) => error switch
    {
        ApiException refusal => (refusal.Status, refusal.Message),
        ConfigException => (HttpStatusCode.BadRequest, error.Message),
        BadHttpRequestException bad => ((HttpStatusCode)bad.StatusCode, bad.Message),
        BusException => (HttpStatusCode.ServiceUnavailable, error.Message),
        OperationCanceledException =>
            (HttpStatusCode.ServiceUnavailable, "This process is stopping. Ask again once it or another coordinator is up."),
        _ => (HttpStatusCode.InternalServerError, $"The server failed: {error.Message} See its log."),
    };

    // The command line handles the signals, for the whole process.
    private sealed class NoLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
