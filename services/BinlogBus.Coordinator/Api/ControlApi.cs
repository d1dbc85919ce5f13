using BinlogBus.Bus;
using BinlogBus.Coordinator.Checks;
using BinlogBus.Coordinator.Console;
using BinlogBus.Tasks;

namespace BinlogBus.Coordinator.Api;

/// <summary>
/// The verbs. They only read the config and status topics, and write config records and commands, so any coordinator
/// answers, active or not.
/// </summary>
public sealed class ControlApi : IDisposable
{
    private readonly Upkeep _upkeep;

    public ControlApi(ServiceContext context)
    {
        Installation = new Installation(context);
        var (problems, rates) = (new ProblemFinder(Installation), new RateMeter());
        Reporter = new Reporter(Installation, problems, rates);
        Sources = new SourceVerbs(Installation);
        Tasks = new TaskVerbs(Installation);
        Repairs = new RepairVerbs(Installation, problems);
        _upkeep = new Upkeep(Installation, Reporter, rates, History);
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
    public Task RunAsync(CancellationToken cancellation) => _upkeep.RunAsync(cancellation);

    public void WriteMetrics(MetricsText page) =>
        TaskMetrics.Write(page, Reporter.Tasks().Tasks, Reporter.Members().Members, Installation.Context.Time.GetUtcNow());

    public void Dispose() => Installation.Dispose();
}
