using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Checks;
using BinlogBus.Coordinator.Console;
using BinlogBus.Tasks;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Coordinator.Api;

/// <summary>
/// The verbs. They only read the config and status topics, and write config records and commands, so any coordinator
/// answers, active or not.
/// </summary>
public sealed partial class ControlApi : IDisposable
{
    private static readonly TimeSpan ForgetMembersAfter = TimeSpan.FromMinutes(5);

    private readonly RateMeter _rates = new();
    private readonly ILogger _log;

    public ControlApi(ServiceContext context)
    {
        _log = context.Logging.CreateLogger("BinlogBus.Api");
        Installation = new Installation(context);
        var problems = new ProblemFinder(Installation);
        Reporter = new Reporter(Installation, problems, _rates);
        Sources = new SourceVerbs(Installation);
        Tasks = new TaskVerbs(Installation);
        Repairs = new RepairVerbs(Installation, problems);
    }

    internal Installation Installation { get; }

    internal Reporter Reporter { get; }

    internal History History { get; } = new();

    internal SourceVerbs Sources { get; }

    internal TaskVerbs Tasks { get; }

    internal RepairVerbs Repairs { get; }

    /// <summary>Checks a task against its servers. It needs no bus.</summary>
    public static async Task<CheckOutcome> CheckAsync(
        LoadedFile<TaskSettings> file, IEnumerable<SourceSettings> sources, CancellationToken cancellation)
    {
        var report = await Precheck.RunAsync(file.Settings, sources, cancellation);
        return new CheckOutcome(
            report.Passed,
            [.. report.Errors.Select(error => error.ToString())],
            [.. file.Warnings.Select(warning => warning.ToString()), .. report.Warnings.Select(warning => warning.ToString())],
            [.. report.Tables.Select(table => new MergeReport(table.Target.ToString(), table.Shards))]);
    }

    /// <summary>Measures rates, forgets what is gone and puts back config that the bus lost, until it is cancelled.</summary>
    public Task RunAsync(CancellationToken cancellation) => Task.WhenAll(
        RepeatAsync(TimeSpan.FromSeconds(1), SampleAsync, cancellation),
        RepeatAsync(History.Period, RecordHistoryAsync, cancellation),
        RepeatAsync(TimeSpan.FromSeconds(5), TidyAsync, cancellation));

    public void WriteMetrics(MetricsText page) =>
        TaskMetrics.Write(page, Reporter.Tasks().Tasks, Reporter.Members().Members, Installation.Context.Time.GetUtcNow());

    public void Dispose() => Installation.Dispose();

    [LoggerMessage(5201, LogLevel.Warning, "The config topic had lost {Count} entries, which are now published again")]
    private static partial void ConfigRestored(ILogger logger, int count);

    [LoggerMessage(5202, LogLevel.Warning, "Cannot look after the config and status topics: {Cause}")]
    private static partial void UpkeepFailed(ILogger logger, string cause);

    private async Task RepeatAsync(TimeSpan period, Func<CancellationToken, Task> work, CancellationToken cancellation)
    {
        using var timer = new PeriodicTimer(period, Installation.Context.Time);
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
        _rates.Sample(Installation.Status.Records);
        return Task.CompletedTask;
    }

    private Task RecordHistoryAsync(CancellationToken cancellation)
    {
        History.Record(Installation.Context.Time.GetUtcNow(), Reporter.Tasks());
        return Task.CompletedTask;
    }

    private async Task TidyAsync(CancellationToken cancellation)
    {
        if (await Installation.Config.RestoreLostAsync(cancellation) is > 0 and var count)
            ConfigRestored(_log, count);
        foreach (var record in Installation.Status.Records.Where(IsObsolete))
            await Installation.Status.RemoveAsync(record, cancellation);
    }

    private bool IsObsolete(StatusRecord record) => !Installation.IsFresh(record) && record switch
    {
        { Sink: { } sink } =>
            Installation.Config.Tasks.GetValueOrDefault(sink.Task)?.Sources.Any(source => source.Source == sink.Source) != true,
        { Coordinator: { } coordinator } => !Installation.Config.Tasks.ContainsKey(coordinator.Task),
        { Capture: { } capture } => !Installation.Config.Sources.ContainsKey(capture.Source),
        _ => Installation.Status.AgeOf(record) > ForgetMembersAfter,
    };
}
