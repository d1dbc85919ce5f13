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
        (unit, stop) => ServeAsync(context, sourceFile: unit.Fingerprint, stop),
        cancellation);

    private static Task ServeAsync(ServiceContext context, string sourceFile, CancellationToken cancellation)
    {
        var settings = SourceFile.Parse(sourceFile, new SecretKey(context.SecretKey));
        return new SourceWorker(new Source(context, settings)).RunAsync(cancellation);
    }
}
