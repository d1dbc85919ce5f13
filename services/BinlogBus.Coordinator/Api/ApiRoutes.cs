using BinlogBus.Tasks;
using static BinlogBus.Coordinator.Api.ApiRoute;

namespace BinlogBus.Coordinator.Api;

/// <summary>Every route of the API. The server and the OpenAPI document are both made from this list.</summary>
public static class ApiRoutes
{
    public static IReadOnlyList<ApiRoute> All { get; } = [.. OfSources(), .. OfTasks(), .. OfRepairs(), VerifyEndpoint.Route];

    private static ApiRoute[] OfSources() =>
    [
        Get("/members", "List the workers and what each holds", call => call.Api.Reporter.Members()),
        Get("/sources", "List the sources", call => call.Api.Reporter.Sources()),
        Post<FileRequest>("/sources", "Add a source", (call, body) =>
            call.Api.Sources.PutAsync(SourceFile.Read(body.Yaml, call.Api.Installation.Key), replaces: false, call.Cancellation)),
        Taking<FileRequest, Outcome>("PUT", "/sources/{source}", "Add or change a source", (call, body) =>
        {
            var file = SourceFile.Read(body.Yaml, call.Api.Installation.Key);
            RequireName(file.Settings.Id, call.Route("source"));
            return call.Api.Sources.PutAsync(file, replaces: true, call.Cancellation);
        }),
        Bodiless("DELETE", "/sources/{source}", "Remove a source that no task reads", call =>
            call.Api.Sources.RemoveAsync(call.Route("source"), call.Cancellation)),
        Get("/sources/{source}/config", "Show a source's file", call =>
            StoredFiles.Show(call.Route("source"), call.Api.Installation.Source(call.Route("source")).Yaml)),
        new("GET", Root + "/sources/{source}/events", "Print a source's binlog topic as JSON lines", WriteEventsAsync)
        {
            QueryParameters = ["table", "from", "until", "follow"],
        },
    ];

    private static ApiRoute[] OfTasks() =>
    [
        Taking<FileRequest, CheckOutcome>("POST", "/checks", "Check a task against its servers", (call, body) =>
            call.Api.Tasks.CheckAsync(TaskFile.Read(body.Yaml, call.Api.Installation.Key), call.Cancellation)),
        Get("/tasks", "Show the status of every task", call => call.Api.Reporter.Tasks()),
        Post<StartRequest>("/tasks", "Check a task and start it", (call, body) =>
            call.Api.Tasks.StartAsync(
                TaskFile.Read(body.Yaml, call.Api.Installation.Key), body.RemoveMeta, body.StartTime, call.Cancellation)),
        Get("/tasks/{task}", "Show a task's status", call => call.Api.Reporter.Task(call.Task)),
        Taking<FileRequest, Outcome>("PUT", "/tasks/{task}", "Change a running task's file", (call, body) =>
        {
            var file = TaskFile.Read(body.Yaml, call.Api.Installation.Key);
            RequireName(file.Settings.Name, call.Route("task"));
            return call.Api.Tasks.UpdateAsync(file, call.Cancellation);
        }),
        Bodiless("DELETE", "/tasks/{task}", "Stop a task, keeping its progress", call =>
            call.Api.Tasks.StopAsync(call.Route("task"), call.Cancellation)),
        Get("/tasks/{task}/config", "Show a task's file", call => StoredFiles.Show(call.Task.Name, call.Task.Yaml)),
        Get("/tasks/{task}/groups", "Show each merged table's shards by schema version", call => call.Api.Reporter.Groups(call.Task)),
        Get("/tasks/{task}/history", "Show each source's lag and throughput over the last 15 minutes", call =>
            call.Api.History.Of(call.Task)),
        Post<SourcesRequest>("/tasks/{task}/pause", "Pause a task", (call, body) =>
            call.Api.Tasks.PauseAsync(call.Route("task"), body.Sources, call.Cancellation)),
        Post<SourcesRequest>("/tasks/{task}/resume", "Resume a task, and try again what was refused", (call, body) =>
            call.Api.Tasks.ResumeAsync(call.Route("task"), body.Sources, call.Cancellation)),
        Post<WaitRequest>("/tasks/{task}/wait", "Wait until all that the sources have committed is applied", (call, body) =>
            new CutOver(call.Api.Installation).WaitAsync(call.Task, body.TimeoutSeconds, call.Cancellation)),
    ];

    private static ApiRoute[] OfRepairs() =>
    [
        Get("/locks", "List the open shard DDL locks", call =>
            new LockList([.. call.Api.Installation.Config.Tasks.Values.SelectMany(call.Api.Reporter.Locks)])),
        Get("/tasks/{task}/locks", "List a task's open shard DDL locks", call =>
            new LockList([.. call.Api.Reporter.Locks(call.Task)])),
        Post<UnlockRequest>("/locks/unlock", "Run a lock's statement without waiting for the other shards", (call, body) =>
            call.Api.Repairs.UnlockAsync(body.LockId, call.Cancellation)),
        Get("/tasks/{task}/binlog", "List what is preset for statements yet to come", call => call.Api.Reporter.Presets(call.Task)),
        Mend("skip", "Go on without a problem's statement, row or event", Remedy.Skip),
        Mend("replace", "Run other SQL in place of a statement", Remedy.Replace),
        Mend("inject", "Run SQL before a statement", Remedy.Inject),
        Post<BinlogRequest>("/tasks/{task}/binlog/revert", "Forget what is preset", (call, body) =>
            call.Api.Repairs.RevertAsync(call.Task, body, call.Cancellation)),
        Post<TableRequest>("/tasks/{task}/resync", "Copy one table again", (call, body) =>
            call.Api.Repairs.ResyncAsync(call.Task, body, call.Cancellation)),
        Post<TableRequest>("/tasks/{task}/schema", "Show a table's tracked definition, or with create_table set it", (call, body) =>
            call.Api.Repairs.SchemaAsync(call.Task, body, call.Cancellation)),
    ];

    private static ApiRoute Post<TRequest>(string path, string summary, Func<ApiCall, TRequest, Task<Outcome>> answer) =>
        Taking("POST", path, summary, answer);

    private static ApiRoute Mend(string verb, string summary, Remedy remedy) =>
        Post<BinlogRequest>($"/tasks/{{task}}/binlog/{verb}", summary, (call, body) =>
            call.Api.Repairs.MendAsync(call.Task, remedy, body, call.Cancellation));

    private static void RequireName(string inFile, string inPath)
    {
        if (inFile != inPath)
            throw ApiException.Invalid($"The file is that of '{inFile}', and the path names '{inPath}'. Make them agree.");
    }

    private static async Task WriteEventsAsync(ApiCall call)
    {
        var source = call.Api.Installation.Source(call.Route("source")).Id;
        var filter = new EventFilter([.. call.Http.Request.Query["table"].OfType<string>()], call.Query("from"), call.Query("until"));
        call.Http.Response.ContentType = "application/x-ndjson";
        await call.Http.Response.Body.FlushAsync(call.Cancellation);
        var follows = call.Query("follow") == "true";
        await TopicEvents.WriteAsync(
            call.Api.Installation.Context.Bus, source, filter, follows, call.Http.Response.Body, call.Cancellation);
    }
}
