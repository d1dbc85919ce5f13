using BinlogBus.Contracts;
using BinlogBus.Contracts.V1;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Bus;

/// <summary>All that a service gets from the process that hosts it.</summary>
/// <param name="SecretKey">Opens the secrets in task and source files.</param>
/// <param name="Worker">This process's name among the members.</param>
public sealed record ServiceContext(
    IBus Bus,
    ConfigView Config,
    StatusView Status,
    byte[] SecretKey,
    string Worker,
    string TempDirectory,
    ILoggerFactory Logging,
    TimeProvider Time) : IAsyncDisposable
{
    /// <summary>Where this process serves HTTP.</summary>
    public string Address { get; init; } = "";

    /// <summary>A context whose views have read their topics. Disposing it stops them, and leaves the bus open.</summary>
    public static async Task<ServiceContext> StartAsync(
        IBus bus, byte[] secretKey, string worker, string tempDirectory, ILoggerFactory logging, CancellationToken cancellation)
    {
        var status = StatusView.StartAsync(bus, TimeProvider.System, cancellation);
        var config = await ConfigView.StartAsync(bus, cancellation);
        return new(bus, config, await status, secretKey, worker, tempDirectory, logging, TimeProvider.System);
    }

    /// <summary>Fills in the record's format version, worker and time, and publishes it under its key.</summary>
    public Task PublishStatusAsync(StatusRecord record, CancellationToken cancellation = default)
    {
        record.FormatVersion = Topics.FormatVersion;
        record.Worker = Worker;
        record.UnixMs = Time.GetUtcNow().ToUnixTimeMilliseconds();
        return Bus.PublishAsync(Bus.Topics.Status, record, new Envelope(StatusView.KeyOf(record)), cancellation);
    }

    public async ValueTask DisposeAsync()
    {
        await Config.DisposeAsync();
        await Status.DisposeAsync();
    }
}
