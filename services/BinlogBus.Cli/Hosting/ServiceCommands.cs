using System.CommandLine;
using BinlogBus.Bus;
using BinlogBus.Capture;
using BinlogBus.Coordinator;
using BinlogBus.Coordinator.Api;
using BinlogBus.Sink;
using BinlogBus.Tasks;

namespace BinlogBus.Cli.Hosting;

/// <summary>The commands that serve: one role on Kafka, or <c>run</c> with all three.</summary>
internal sealed class ServiceCommands(VerbBuilder verbs)
{
    private const string LastTaskFile = "last-task";

    private readonly ServiceOptions _options = new(verbs.Client);
    private readonly Setting _task = new("--task", "FILE", "The task file.");
    private readonly Setting _sources = new(
        "--source", "FILE", "A source file. Repeat it; in the variable, separate them with commas.");
    private readonly Setting _data = new("--data-dir", "DIR", "Keeps the embedded bus and the secret key.");

    public static Command[] Build(VerbBuilder verbs) => new ServiceCommands(verbs).All();

    private Command[] All() =>
    [
        verbs.Verb(
            "run",
            "Run a task with every role in this process. The same command again resumes it.",
            ["--task task.yaml --source shard1.yaml --source shard2.yaml --data-dir data"],
            [_task, _sources, _data, verbs.RemoveMeta, verbs.StartTime, .. _options.All],
            RunAllAsync),
        Role("coordinator", "Decide and run DDL on the target, and serve the API.", CoordinatorService.RunAsync),
        Role("capture", "Read sources onto Kafka.", CaptureService.RunAsync),
        Role("sink", "Apply rows from Kafka to the target.", SinkService.RunAsync),
    ];

    private Command Role(string name, string description, Service service) =>
        verbs.Verb(name, description, ["--kafka broker:9092 --topic-prefix shop"], _options.All, async call =>
        {
            await using var worker = new Worker(call, _options, servesApi: name == "coordinator");
            call.Required(_options.Kafka.Bootstrap);
            var key = SecretKeys.Required(call.Terminal);
            await worker.RunAsync(async _ =>
            {
                worker.Own(_options.Kafka.Open(call, worker.Logging));
                worker.Listen();
                await worker.JoinAsync(key, call.Text(_options.TempDirectory) ?? Path.GetTempPath());
                worker.Start(service);
            });
        });

    private async Task RunAllAsync(Call call)
    {
        var (taskPath, sourcePaths, directory) = (call.Required(_task), call.List(_sources, ','), call.Required(_data));
        if (sourcePaths.Length == 0)
            call.Required(_sources);
        var embedded = call.Text(_options.Kafka.Bootstrap) is null;
        await using var worker = new Worker(call, _options, servesApi: true);
        await worker.RunAsync(async cancellation =>
        {
            // On Kafka the embedded bus stays empty, and still keeps a second process out of the directory.
            var local = EmbeddedBus.Open(directory, _options.Kafka.TopicsOf(call));
            if (!embedded)
                worker.Start(stopping => KeepOpenAsync(local, stopping));
            worker.Own(embedded ? local : _options.Kafka.Open(call, worker.Logging));
            worker.Listen();

            var key = SecretKeys.Given(call.Terminal) ?? SecretKeys.KeptIn(directory);
            var (task, sources) = Load(taskPath, sourcePaths, new SecretKey(key));
            await worker.JoinAsync(key, call.Text(_options.TempDirectory) ?? Path.Combine(directory, "temp"));

            var lastTask = Path.Combine(directory, LastTaskFile);
            var former = File.Exists(lastTask) ? await File.ReadAllTextAsync(lastTask, cancellation) : null;
            var launcher = new Launcher(worker.Api, task, sources)
            {
                RemovesMeta = call.Get(verbs.RemoveMeta),
                StartTime = verbs.StartTimeOf(call),
                FormerTask = former,
            };
            await launcher.PrepareAsync(cancellation);
            if (former != task.Settings.Name)
                await File.WriteAllTextAsync(lastTask, task.Settings.Name, cancellation);

            worker.Start(SinkService.RunAsync);
            worker.Start(CaptureService.RunAsync);
            worker.Start(CoordinatorService.RunAsync);
            worker.Start(launcher.FinishAsync);
            if (embedded)
                worker.Start(BusTrimmer.RunAsync);
        });
    }

    private static async Task KeepOpenAsync(EmbeddedBus bus, CancellationToken stopping)
    {
        await using (bus)
            await Task.Delay(Timeout.Infinite, stopping);
    }

    private static (LoadedFile<TaskSettings> Task, List<LoadedFile<SourceSettings>> Sources) Load(
        string task, string[] paths, SecretKey key)
    {
        var sources = paths.Select(path => SourceFile.Load(path, key)).ToList();
        return sources.CountBy(source => source.Settings.Id).FirstOrDefault(id => id.Value > 1).Key is { } repeated
            ? throw new CommandException($"Two source files have the source-id '{repeated}'. Give each its own.")
            : (TaskFile.Load(task, key), sources);
    }
}
