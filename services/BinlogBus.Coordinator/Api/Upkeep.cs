using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Console;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Coordinator.Api;

/// <summary>What the API does between requests: it samples the statuses, and looks after the config and status topics.</summary>
internal sealed partial class Upkeep(Installation installation, Reporter reporter, RateMeter rates, History history)
{
    private static readonly TimeSpan ForgetMembersAfter = TimeSpan.FromMinutes(5);

    private readonly ILogger _log = installation.Context.Logging.CreateLogger("BinlogBus.Api");

    public Task RunAsync(CancellationToken cancellation) => Task.WhenAll(
        RepeatAsync(TimeSpan.FromSeconds(1), SampleAsync, cancellation),
        RepeatAsync(History.Period, RecordHistoryAsync, cancellation),
        RepeatAsync(TimeSpan.FromSeconds(5), TidyAsync, cancellation));

    [LoggerMessage(5201, LogLevel.Warning, "The config topic had lost {Count} entries, which are now published again")]
    private static partial void ConfigRestored(ILogger logger, int count);

    [LoggerMessage(5202, LogLevel.Warning, "Cannot look after the config and status topics: {Cause}")]
    private static partial void UpkeepFailed(ILogger logger, string cause);

    private async Task RepeatAsync(TimeSpan period, Func<CancellationToken, Task> work, CancellationToken cancellation)
    {
        using var timer = new PeriodicTimer(period, installation.Context.Time);
        while (await timer.WaitForNextTickAsync(cancellation))
        {
            try
            {
                await work(cancellation);
            }
            catch (BusException error)
            {
                UpkeepFailed(_log, error.Message);
            }
        }
    }

    private Task SampleAsync(CancellationToken cancellation)
    {
        rates.Sample(installation.Status.Records);
        return Task.CompletedTask;
    }

    private Task RecordHistoryAsync(CancellationToken cancellation)
    {
        history.Record(installation.Context.Time.GetUtcNow(), reporter.Tasks());
        return Task.CompletedTask;
    }

    private async Task TidyAsync(CancellationToken cancellation)
    {
        if (await installation.Config.RestoreLostAsync(cancellation) is > 0 and var count)
            ConfigRestored(_log, count);
        foreach (var record in installation.Status.Records.Where(IsObsolete))
            await installation.Status.RemoveAsync(record, cancellation);
    }

    private bool IsObsolete(StatusRecord record) => !installation.IsFresh(record) && record switch
    {
        { Sink: { } sink } =>
            installation.Config.Tasks.GetValueOrDefault(sink.Task)?.Sources.Any(source => source.Source == sink.Source) != true,
        { Coordinator: { } coordinator } => !installation.Config.Tasks.ContainsKey(coordinator.Task),
        { Capture: { } capture } => !installation.Config.Sources.ContainsKey(capture.Source),
        _ => installation.Status.AgeOf(record) > ForgetMembersAfter,
    };
}
