using BinlogBus.Bus;
using BinlogBus.Coordinator.Api;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Cli.Hosting;

internal delegate Task Service(ServiceContext context, CancellationToken cancellation);

/// <summary>One process's services and its HTTP server, from the start until it is told to stop or a part of it fails.</summary>
internal sealed class Worker : IAsyncDisposable
{
    private static readonly TimeSpan StopPatience = TimeSpan.FromSeconds(8);

    private readonly CancellationTokenSource _stop;
    private readonly CancellationToken _told;
    private readonly List<Task> _parts = [];
    private readonly ILoggerFactory _logging;
    private readonly ILogger _log;
    private readonly Listener _listener;
    private readonly WorkerRoutes _routes;
    private readonly string _name;
    private readonly bool _servesApi;
    private IBus? _bus;
    private ServiceContext? _context;
    private ControlApi? _api;

    public Worker(Call call, ServiceOptions options, bool servesApi)
    {
        (_logging, _listener) = (options.LoggingOf(call), options.ListenerOf(call, servesApi));
        (_name, _servesApi, _routes) = (options.WorkerOf(call, _listener), servesApi, new WorkerRoutes(servesApi));
        (_told, _stop) = (call.Cancellation, CancellationTokenSource.CreateLinkedTokenSource(call.Cancellation));
        _log = _logging.CreateLogger("BinlogBus");
    }

    public ILoggerFactory Logging => _logging;

    public ControlApi Api => _api ?? throw new InvalidOperationException("This worker has no API.");

    /// <summary>Runs a start-up, then waits. Being told to stop is a clean end; a part that fails ends all.</summary>
    public async Task RunAsync(Func<CancellationToken, Task> start)
    {
        try
        {
            await start(_stop.Token);
            _routes.Open(_context!, _api);
            await Task.Delay(Timeout.Infinite, _stop.Token);
        }
        catch (OperationCanceledException) when (_stop.IsCancellationRequested)
        {
            if (!_told.IsCancellationRequested && _parts.Find(part => part.IsFaulted) is { } failed)
                await failed;
        }
    }

    /// <summary>Starts the HTTP server beside whatever follows, since replication does not need it.</summary>
    public void Listen() => Start(async stopping =>
    {
        await using var server = await HttpServer.StartAsync(_listener, _routes.All(), _logging, stopping);
        var address = server.Urls.First();
        _log.Listening(_name, address);
        if (!_listener.IsLoopback && _listener.Certificate is null)
            _log.ServingInTheClear();
        await Task.Delay(Timeout.Infinite, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(1));
        await server.StopAsync(patience.Token);
    });

    /// <summary>Takes the bus over, to close it last.</summary>
    public void Own(IBus bus) => _bus = bus;

    public async Task JoinAsync(byte[] secretKey, string tempDirectory)
    {
        Directory.CreateDirectory(tempDirectory);
        var address = _listener.Endpoint.Port == 0 ? "" : _listener.ToString();
        var context = await ServiceContext.StartAsync(_bus!, secretKey, _name, tempDirectory, _logging, _stop.Token);
        _context = context = context with { Address = address };
        Start(context.Config.Completion.WaitAsync);
        Start(context.Status.Completion.WaitAsync);
        if (_servesApi)
            Start((_api = new ControlApi(context)).RunAsync);
    }

    public void Start(Service service) => Start(stopping => service(_context!, stopping));

    public void Start(Func<CancellationToken, Task> part)
    {
        var running = Task.Run(() => part(_stop.Token));
        _parts.Add(running);
        running.ContinueWith(
            _ => _stop.Cancel(), CancellationToken.None, TaskContinuationOptions.OnlyOnFaulted, TaskScheduler.Default);
    }

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        var ended = Task.WhenAll(_parts);
        await ended.WaitAsync(StopPatience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!ended.IsCompleted)
            _log.Abandoned();
        _api?.Dispose();
        if (_context is not null)
        {
            await LeaveAsync(_context).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await _context.DisposeAsync();
        }

        if (_bus is not null)
            await _bus.DisposeAsync();
        if (_told.IsCancellationRequested)
            _log.Stopped();
    }

    private static async Task LeaveAsync(ServiceContext context)
    {
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(1));
        foreach (var record in context.Status.Records.Where(record => record.Member is not null && record.Worker == context.Worker))
            await context.Status.RemoveAsync(record, patience.Token);
    }
}
