using BinlogBus.Bus;
using BinlogBus.Tasks;

namespace BinlogBus.Sink;

/// <summary>The sink role: applies each task's sources that fall to this process.</summary>
public static class SinkService
{
    public static Task RunAsync(ServiceContext context, CancellationToken cancellation) =>
        WorkSupervisor.RunAsync(context, "sink", config => Units(config).Select(unit => unit.Unit), (unit, token) => ServeAsync(context, unit, token), cancellation);

    private static IEnumerable<(WorkUnit Unit, string TaskYaml, string SourceYaml)> Units(ConfigSnapshot config) =>
        from task in config.Tasks.Values
        from source in task.Sources
        where config.Sources.ContainsKey(source.Source)
        let sourceYaml = config.Sources[source.Source].Yaml
        select (new WorkUnit($"{task.Name}/{source.Source}", source.Slot, task.Yaml + sourceYaml), task.Yaml, sourceYaml);

    private static Task ServeAsync(ServiceContext context, WorkUnit unit, CancellationToken cancellation)
    {
        // A unit that has changed meanwhile is about to be started again.
        if (Units(context.Config.Current).FirstOrDefault(current => current.Unit == unit) is not (not null, var taskYaml, var sourceYaml))
            return Task.CompletedTask;
        var key = new SecretKey(context.SecretKey);
        var (task, source) = (TaskFile.Parse(taskYaml, key), SourceFile.Parse(sourceYaml, key));
        return new SinkWorker(context, new SourceRules(task, task.FindInstance(source.Id)!, source)).RunAsync(cancellation);
    }
}
