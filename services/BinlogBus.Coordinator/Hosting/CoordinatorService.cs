using System.Security.Cryptography;
using System.Text;
using BinlogBus.Bus;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Hosting;

namespace BinlogBus.Coordinator;

/// <summary>Decides and runs the DDL of every task, for as long as this worker is the active coordinator.</summary>
public static class CoordinatorService
{
    public static Task RunAsync(ServiceContext context, CancellationToken cancellation) => WorkSupervisor.RunAsync(
        context,
        "coordinator",
        config => config.Tasks.Values.Select(task => new WorkUnit(task.Name, Slot: 0, Fingerprint(config, task))),
        (unit, stop) => TaskHost.RunAsync(context, unit.Name, stop),
        cancellation);

    // A pause is not part of it: that must not interrupt DDL under way.
    private static string Fingerprint(ConfigSnapshot config, TaskEntry task)
    {
        var files = task.Sources.Select(source => $"{source.Source}\0{config.Sources.GetValueOrDefault(source.Source)?.Yaml}")
            .Prepend(task.Yaml);
        return Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\0', files))));
    }
}
