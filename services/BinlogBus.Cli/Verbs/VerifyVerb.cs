using System.CommandLine;
using System.IO.Pipelines;
using System.Text.Json;
using BinlogBus.Cli.Output;
using BinlogBus.Coordinator.Api;

namespace BinlogBus.Cli.Verbs;

internal static class VerifyVerb
{
    public static Command Build(VerbBuilder verbs)
    {
        var repair = new Option<bool>("--repair") { Description = "Mend the rows that differ." };
        var tables = new Option<string[]>("--table")
        {
            Description = "Only this table of the target. It may be repeated.",
            HelpName = "SCHEMA.TABLE",
        };
        var keep = new Option<bool>("--keep-strays")
        {
            Description = "Accept target rows that may be a dropped or emptied shard's, or another task's.",
        };
        var delete = new Option<bool>("--delete-strays") { Description = "With --repair, delete those rows too." };
        return verbs.Verb(
            "verify",
            "Compare the target's tables with their shards while the task runs, and name the rows that differ.",
            ["orders", "orders --table shop.orders --repair"],
            [verbs.Task, repair, tables, keep, delete],
            async call =>
            {
                var report =
                    await AskAsync(verbs, call, new(call.Get(repair), call.Get(delete), call.Get(keep), call.Get(tables)));
                if (call.Get(verbs.Client.Json))
                    call.Terminal.Output.WriteLine(JsonSerializer.Serialize(report, ApiJson.Default.VerifyReport));
                else
                    VerifyPage.Show(call.Terminal, report);
                if (!report.Passed)
                    throw new CommandException(report.Message);
            });
    }

    private static async Task<VerifyReport> AskAsync(VerbBuilder verbs, Call call, VerifyRequest request)
    {
        using var client = verbs.Client.Open(call);
        var pipe = new Pipe();
        var receiving = ReceiveAsync();
        using var lines = new StreamReader(pipe.Reader.AsStream());
        VerifyLine? last = null;
        while (await lines.ReadLineAsync(CancellationToken.None) is { } text)
        {
            last = Parse(text);
            if (last?.Progress is { } progress)
                call.Terminal.Error.WriteLine(Terminal.Printable(VerifyPage.Progress(progress)));
        }

        await receiving;
        return last?.Report ?? throw new CommandException(
            last?.Error ?? "The answer ended without a report. See the coordinator's log.");

        async Task ReceiveAsync()
        {
            await using var received = pipe.Writer.AsStream();
            await client.CopyAsync(HttpMethod.Post, $"{verbs.TaskPath(call)}/verify", request, received, call.Cancellation);
        }
    }

    // A broken connection leaves half a line, and is then reported by itself.
    private static VerifyLine? Parse(string text)
    {
        try
        {
            return JsonSerializer.Deserialize(text, ApiJson.Default.VerifyLine);
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
