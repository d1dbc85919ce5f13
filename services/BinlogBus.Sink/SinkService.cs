using BinlogBus.Bus;
using BinlogBus.Sink.Copies;
using BinlogBus.Tasks;

namespace BinlogBus.Sink;

/// <summary>The sink role: applies each task's sources that fall to this process, and helps with other sinks' loads.</summary>
public static class SinkService
{
    internal const string Role = "sink";
    internal const string LogCategory = "BinlogBus.Sink";

    public static Task RunAsync(ServiceContext context, CancellationToken cancellation) => Together.RunAsync(
        token =>
        [
            WorkSupervisor.RunAsync(context, Role, config => Units(config).Select(unit => unit.Unit), (unit, own) =>
                ServeAsync(context, unit, own), token),
            LoadHelper.RunAsync(context, token),
        ],
        cancellation);

    private static IEnumerable<(WorkUnit Unit, string TaskYaml, string SourceYaml)> Units(ConfigSnapshot config) =>
        from task in config.Tasks.Values
        from source in task.Sources
        where config.Sources.ContainsKey(source.Source)
        let sourceYaml = config.Sources[source.Source].Yaml
        select (new WorkUnit($"{task.Name}/{source.Source}", source.Slot, task.Yaml + sourceYaml), task.Yaml, sourceYaml);

    // A unit that has changed meanwhile is about to be started again.
    private static Task ServeAsync(ServiceContext context, WorkUnit unit, CancellationToken cancellation) =>
        Units(context.Config.Current).FirstOrDefault(current => current.Unit == unit) is (not null, var task, var source)
            ? new SinkWorker(context, SourceRules.Parse(task, source, new SecretKey(context.SecretKey))).RunAsync(cancellation)
            : Task.CompletedTask;
}
