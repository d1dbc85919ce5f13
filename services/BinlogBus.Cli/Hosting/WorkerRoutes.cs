using System.Net;
using BinlogBus.Bus;
using BinlogBus.Coordinator.Api;
using BinlogBus.Coordinator.Console;
using Microsoft.AspNetCore.Http;

namespace BinlogBus.Cli.Hosting;

/// <summary>What a process serves: probes and metrics in every role, and the API and the console where there is a coordinator.</summary>
internal sealed class WorkerRoutes(bool servesApi)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan Freshness = TimeSpan.FromSeconds(10);

    private readonly TaskCompletionSource<(ServiceContext Context, ControlApi? Api)> _ready = new(
        TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Until this is called, the process is alive and not ready.</summary>
    public void Open(ServiceContext context, ControlApi? api) => _ready.SetResult((context, api));

    public IEnumerable<HttpRoute> All()
    {
        yield return new("GET", "/healthz", http => http.Response.WriteAsync("alive\n"), NeedsToken: false);
        yield return new("GET", "/readyz", ReportReadinessAsync, NeedsToken: false);
        yield return new("GET", "/metrics", WriteMetricsAsync);
        if (!servesApi)
            yield break;
        yield return new("GET", "/openapi.json", WriteOpenApiAsync, NeedsToken: false);
        foreach (var (path, serve) in ConsoleFiles.Routes())
            yield return new("GET", path, serve, NeedsToken: false);
        foreach (var route in ApiRoutes.All)
            yield return new(route.Method, route.Path, async http => await route.Handle(new ApiCall(await ApiAsync(http), http)));
    }

    private static Task WriteOpenApiAsync(HttpContext http)
    {
        http.Response.ContentType = "application/json";
        return http.Response.WriteAsync(OpenApiDocument.Describe(ApiRoutes.All, CommandLine.Version).ToJsonString());
    }

    private static void WriteOwnWork(MetricsText page, ServiceContext context)
    {
        var own = context.Status.Records.Where(
            record => record.Worker == context.Worker && context.Status.AgeOf(record) < Freshness).ToList();
        page.Add("binlogbus_worker_units", "Units of work that this process holds.", own.Where(record => record.Member is not null)
            .Select(record => (MetricsText.Labels(("role", record.Member.Role)), (double?)record.Member.Units.Count)));
        page.Add("binlogbus_capture_rows_published_total", "Rows published since this process took the source over.", own.Where(
            record => record.Capture is not null)
            .Select(record => (MetricsText.Labels(("source", record.Capture.Source)), (double?)record.Capture.RowsPublished)));
    }

    private async Task<ControlApi> ApiAsync(HttpContext http)
    {
        try
        {
            return (await _ready.Task.WaitAsync(Patience, http.RequestAborted)).Api!;
        }
        catch (TimeoutException)
        {
            throw new ApiException(
                HttpStatusCode.ServiceUnavailable, "This process is still checking its task, or waiting for Kafka. See its log.");
        }
    }

    // Its own member status coming back shows that it can both write and read the bus.
    private Task ReportReadinessAsync(HttpContext http) =>
        _ready.Task is { IsCompleted: true, Result.Context: var context }
        && context.Status.Records.Any(
        record => record.Member is not null && record.Worker == context.Worker && context.Status.AgeOf(record) < Freshness)
            ? http.Response.WriteAsync("ready\n")
            : throw new ApiException(
            HttpStatusCode.ServiceUnavailable, "This process is starting, or cannot reach its bus. See its log.");

    private Task WriteMetricsAsync(HttpContext http)
    {
        var page = new MetricsText();
        page.Add("binlogbus_build_info", "The version that is running.", (MetricsText.Labels(("version", CommandLine.Version)), 1));
        page.Add("process_cpu_seconds_total", "Processor time used.", ("", Environment.CpuUsage.TotalTime.TotalSeconds));
        page.Add("process_resident_memory_bytes", "Memory in use.", ("", Environment.WorkingSet));
        if (_ready.Task is { IsCompleted: true, Result: var (context, api) })
        {
            WriteOwnWork(page, context);
            api?.WriteMetrics(page);
        }

        http.Response.ContentType = MetricsText.ContentType;
        return http.Response.WriteAsync(page.ToString());
    }
}
