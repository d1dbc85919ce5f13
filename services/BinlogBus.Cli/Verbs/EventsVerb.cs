using System.CommandLine;
using BinlogBus.Binlog;
using BinlogBus.Cli.Hosting;
using BinlogBus.Cli.Output;
using BinlogBus.Coordinator.Api;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Cli.Verbs;

/// <summary>Prints changes as JSON lines: from a local file, from Kafka, or through the API.</summary>
internal sealed class EventsVerb(VerbBuilder verbs)
{
    private readonly KafkaOptions _kafka = new();
    private readonly Option<string?> _file = new("--file") { Description = "A local binlog file.", HelpName = "BINLOG" };
    private readonly Option<string[]> _tables =
        new("--table") { Description = "Only these tables; * and ? match. Repeat it.", HelpName = "SCHEMA.TABLE" };
    private readonly Option<string?> _from =
        new("--from") { Description = "Only events at or after this position.", HelpName = "FILE:OFFSET" };
    private readonly Option<string?> _until =
        new("--until") { Description = "Only events at or before this position.", HelpName = "FILE:OFFSET" };
    private readonly Option<bool> _follow = new("--follow", "-f") { Description = "Go on printing a source's events as they come." };

    public static Command Build(VerbBuilder verbs) => new EventsVerb(verbs).Command();

    private Command Command() => verbs.Verb(
        "events",
        "Print a binlog file, or a source's topic, as one JSON line for each row change or DDL.",
        [
            "--file mysql-bin.000003", "-s shard1 --table 'shop_*.orders_*' --follow",
            "-s shard1 --kafka broker:9092 --from mysql-bin.000003:1024",
        ],
        [_file, verbs.Source, _tables, _from, _until, _follow, .. _kafka.ForReading],
        RunAsync);

    private async Task RunAsync(Call call)
    {
        var filter = new EventFilter(call.Get(_tables) ?? [], call.Get(_from), call.Get(_until));
        var output = call.Terminal.RawOutput;
        switch (call.Get(_file), call.Get(verbs.Source))
        {
            case ({ } path, null) when !call.Get(_follow):
                await Task.Run(() => BinlogFileDump.WriteJsonLines(
                    path, filter.TakesAll ? output : new FilteredLines(output, filter))).WaitAsync(call.Cancellation);
                break;
            case (null, { } source) when call.Text(_kafka.Bootstrap) is not null:
                await ReadKafkaAsync(call, source, filter);
                break;
            case (null, { } source):
                await AskApiAsync(call, source);
                break;
            default:
                throw new CommandException(
                    "Give either --file BINLOG, or -s SOURCE for a source's topic. Only a topic can be followed.");
        }
    }

    private async Task ReadKafkaAsync(Call call, string source, EventFilter filter)
    {
        using var logging = new LineLogger(call.Terminal.Error, LogLevel.Warning, json: false);
        await using var bus = _kafka.Open(call, logging);

        // Reading a topic makes it, and a mistyped id must not.
        await using (var config = await Bus.ConfigView.StartAsync(bus, call.Cancellation))
        {
            if (!config.Sources.ContainsKey(source))
                throw new CommandException(
                    $"There is no source '{source}' under the topic prefix '{bus.Topics.Prefix}'. Check -s and --topic-prefix.");
        }

        await TopicEvents.WriteAsync(bus, source, filter, call.Get(_follow), call.Terminal.RawOutput, call.Cancellation);
    }

    private async Task AskApiAsync(Call call, string source)
    {
        (string Name, string? Value)[] query =
        [
            .. (call.Get(_tables) ?? []).Select(table => ("table", table)),
            ("from", call.Get(_from)), ("until", call.Get(_until)), ("follow", call.Get(_follow) ? "true" : null),
        ];
        var given = query.Where(pair => pair.Value is not null).Select(pair => $"{pair.Name}={Uri.EscapeDataString(pair.Value!)}");
        using var client = verbs.Client.Open(call);
        await client.CopyAsync(HttpMethod.Get, $"{VerbBuilder.SourcePath(source)}/events?{string.Join('&', given)}", null,
            call.Terminal.RawOutput, call.Cancellation);
    }
}
