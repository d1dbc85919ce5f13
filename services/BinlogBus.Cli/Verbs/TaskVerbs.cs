using System.CommandLine;
using BinlogBus.Cli.Output;
using BinlogBus.Coordinator.Api;
using BinlogBus.Tasks;

namespace BinlogBus.Cli.Verbs;

internal static class TaskVerbs
{
    private static readonly TimeSpan ProgressEvery = TimeSpan.FromSeconds(3);

    public static Command[] Build(VerbBuilder verbs)
    {
        var path = new Argument<string>("file") { Description = "The task file." };
        var sources = new Option<string[]>("--source", "-s")
        {
            Description = "Only this source. Repeat it, or separate them with commas.",
            HelpName = "ID",
        };
        var timeout = new Option<int?>("--timeout")
        {
            Description = "Fail after this long. By default it waits without end.",
            HelpName = "SECONDS",
        };
        return
        [
            verbs.Verb(
                "start-task",
                "Check a task and start it. A task that was stopped goes on from its stored progress.",
                ["task.yaml", "task.yaml --remove-meta --start-time '2026-01-31 23:00:00'"],
                [path, verbs.RemoveMeta, verbs.StartTime],
                call =>
                {
                    var file = VerbBuilder.ReadFile(call, call.Get(path), ConfigKind.Task);
                    return verbs.DoAsync(call, HttpMethod.Post, "/tasks", new StartRequest(
                        file.Yaml, call.Get(verbs.RemoveMeta), verbs.StartTimeOf(call)), file);
                }),
            verbs.Verb("update-task", "Change a running task's file. Newly included tables are copied.", ["task.yaml"], [path], call =>
            {
                var file = VerbBuilder.ReadFile(call, call.Get(path), ConfigKind.Task);
                return verbs.DoAsync(
                    call, HttpMethod.Put, $"/tasks/{Uri.EscapeDataString(file.Name)}", new FileRequest(file.Yaml), file);
            }),
            verbs.Verb("pause-task",
                "Stop applying rows, until the task is resumed.", ["orders", "orders -s shard1"], [verbs.Task, sources], call =>
                verbs.DoAsync(call, HttpMethod.Post, $"{verbs.TaskPath(call)}/pause", Chosen(call))),
            verbs.Verb("resume-task", "End a pause, and try again whatever was refused.", ["orders"], [verbs.Task, sources], call =>
                verbs.DoAsync(call, HttpMethod.Post, $"{verbs.TaskPath(call)}/resume", Chosen(call))),
            verbs.Verb("stop-task", "Remove a task. Its progress stays in the target.", ["orders"], [verbs.Task], call =>
                verbs.DoAsync(call, HttpMethod.Delete, verbs.TaskPath(call))),
            verbs.Verb(
                "wait",
                "Wait until all that the sources have committed by now is applied: the cut-over check.",
                ["orders --timeout 600"],
                [verbs.Task, timeout],
                call => WaitAsync(verbs, call, call.Get(timeout))),
        ];

        SourcesRequest Chosen(Call call) => new([.. (call.Get(sources) ?? []).SelectMany(names => names.Split(','))]);
    }

    private static async Task WaitAsync(VerbBuilder verbs, Call call, int? timeout)
    {
        var task = verbs.TaskPath(call);
        var waiting = verbs.DoAsync(call, HttpMethod.Post, $"{task}/wait", new WaitRequest(timeout));
        using var client = verbs.Client.Open(call);
        string? told = null;
        while (await Task.WhenAny(waiting, Task.Delay(ProgressEvery, CancellationToken.None)) != waiting)
        {
            var (report, _) = await client.SendAsync(HttpMethod.Get, task, null, ApiJson.Default.TaskReport, call.Cancellation);
            call.Terminal.Error.WriteLine(Terminal.Printable(StatusPage.Progress(report)));
            if (StatusPage.Obstacle(report) is { } obstacle && obstacle != told)
                call.Terminal.Error.WriteLine(Terminal.Printable(told = obstacle));
        }

        await waiting;
    }
}
