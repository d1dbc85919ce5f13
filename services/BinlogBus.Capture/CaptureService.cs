using BinlogBus.Bus;
using BinlogBus.Tasks;

namespace BinlogBus.Capture;

/// <summary>The capture role: reads the sources that fall to this worker, as their sinks ask.</summary>
public static class CaptureService
{
    public static Task RunAsync(ServiceContext context, CancellationToken cancellation) => WorkSupervisor.RunAsync(
        context,
        "capture",
        config => config.Sources.Values.Select(source => new WorkUnit(source.Id, source.Slot, source.Yaml)),
        (unit, stop) => new SourceWorker(new Source(context, SourceFile.Parse(unit.Fingerprint, new SecretKey(context.SecretKey)))).RunAsync(stop),
        cancellation);
}
