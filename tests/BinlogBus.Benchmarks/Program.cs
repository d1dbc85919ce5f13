using System.CommandLine;
using BinlogBus.Benchmarks;
using BinlogBus.Testing;

string[] everything = [.. Workload.Names, "latency", "decoder"];
var parts = new Argument<string[]>("parts") { Description = "What to measure.", DefaultValueFactory = _ => everything };
parts.AcceptOnlyFromAmong(everything);
var executable = new Option<string>("--executable") { Description = "The published binlogbus.", Required = true };
var changes = new Option<int>("--changes") { Description = "Row changes in each backlog.", DefaultValueFactory = _ => 1_000_000 };
var runs = new Option<int>("--runs") { Description = "Runs to take the median of.", DefaultValueFactory = _ => 3 };
var alone = new Option<bool>("--alone") { Description = "Leave MariaDB's replica out." };
var kafka = new Option<string?>("--kafka") { Description = "A broker to use in place of the embedded bus." };
var delay = new Option<int>("--delay") { Description = "Milliseconds to add to each round trip from BinlogBus to the target." };
var command = new RootCommand("Measures BinlogBus beside MariaDB's own replica.") { parts, executable, changes, runs, alone, kafka, delay };
command.SetAction(async (given, _) =>
{
    foreach (var part in given.GetRequiredValue(parts)) await MeasureAsync(part, given);
});
return await command.Parse(args).InvokeAsync();

async Task MeasureAsync(string part, ParseResult given)
{
    // Making thousands of tables takes minutes on a server that syncs its files.
    string[] options =
    [
        "--innodb-buffer-pool-size=2G", "--innodb-log-file-size=512M", "--innodb-doublewrite=1",
        .. part is "tables" or "shards"
            ? (string[])["--innodb-file-per-table=0", "--table-open-cache=50000", "--table-definition-cache=20000"]
            : ["--skip-debug-no-sync", "--innodb-flush-method=O_DIRECT"],
    ];
    await using var source = await TestServer.StartAsync(TestFlavor.MariaDb, TestRole.Source, options);
    await using var target = await TestServer.StartAsync(TestFlavor.MariaDb, TestRole.Target, options);
    using var proxy = given.GetValue(delay) is > 0 and var ms ? new DelayingProxy(target.Endpoint, TimeSpan.FromMilliseconds(ms)) : null;
    var settings = new Settings(
        Path.GetFullPath(given.GetRequiredValue(executable)), given.GetValue(changes), given.GetValue(runs), given.GetValue(alone),
        given.GetValue(kafka), proxy?.Endpoint ?? target.Endpoint);
    await (part switch
    {
        "latency" => Latency.RunAsync(settings, source, target),
        "decoder" => Decoder.RunAsync(source),
        _ => new Race(settings, Workload.Of(part, settings.Changes), source, target).RunAsync(part),
    });
}
