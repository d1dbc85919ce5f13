using System.CommandLine;
using BinlogBus.Cli.Output;
using BinlogBus.Coordinator.Api;

namespace BinlogBus.Cli.Verbs;

internal static class StatusVerbs
{
    public static Command[] Build(VerbBuilder verbs)
    {
        var source = new Argument<string>("source") { Description = "The source's id, or its file." };
        var lockId = new Argument<string>("lock-id") { Description = "As 'shard-ddl-lock' shows it." };
        var locks = verbs.Verb("shard-ddl-lock",
            "Show the open shard DDL locks, and whom each waits for.", ["orders"], [verbs.OptionalTask], call =>
            verbs.GetAsync(call, $"{(call.Get(verbs.OptionalTask) is { } task ? VerbBuilder.TaskPath(task) : "")}/locks",
                ApiJson.Default.LockList, Lists.Locks));
        locks.Add(verbs.Verb("unlock", "Run a lock's statement without waiting for the other shards.", ["LOCK-ID"], [lockId], call =>
            verbs.DoAsync(call, HttpMethod.Post, "/locks/unlock", new UnlockRequest(call.Get(lockId)))));
        return
        [
            verbs.Verb("query-status",
                "Show phases, lag, locks, problems and notices.", ["", "orders --json"], [verbs.OptionalTask], call =>
                call.Get(verbs.OptionalTask) is { } task
                    ? verbs.GetAsync(call, VerbBuilder.TaskPath(task), ApiJson.Default.TaskReport, StatusPage.Show)
                    : verbs.GetAsync(call, "/tasks", ApiJson.Default.TaskList, Lists.Tasks)),
            locks,
            verbs.Verb("list-member", "List the workers and what each holds.", [""], [], call =>
                verbs.GetAsync(call, "/members", ApiJson.Default.MemberList, Lists.Members)),
            VerbBuilder.Group(
                "config",
                "Show a stored file, without its secrets.",
                verbs.Verb("task", "Show a task's file.", ["orders"], [verbs.Task], call => ShowFileAsync(call, verbs.TaskPath(call))),
                verbs.Verb("source", "Show a source's file.", ["shard1"], [source], call =>
                    ShowFileAsync(call, VerbBuilder.SourcePath(call.Get(source))))),
        ];

        Task ShowFileAsync(Call call, string path) =>
            verbs.GetAsync(call, $"{path}/config", ApiJson.Default.FileReport, (terminal, file) => terminal.Say(file.Yaml.TrimEnd()));
    }
}
