using System.CommandLine;
using BinlogBus.Benchmarks;
using BinlogBus.Testing;

string[] everything = [.. Workload.All.Select(workload => workload.Name), "latency", "decoder"];
var parts = new Argument<string[]>("parts") { Description = "What to measure.", DefaultValueFactory = _ => everything };
parts.AcceptOnlyFromAmong(everything);
var executable = new Option<string>("--executable") { Description = "The published binlogbus.", Required = true };
var changes = new Option<int>("--changes") { Description = "Row changes in each backlog.", DefaultValueFactory = _ => 1_000_000 };
var runs = new Option<int>("--runs") { Description = "Runs to take the median of.", DefaultValueFactory = _ => 3 };
var alone = new Option<bool>("--alone") { Description = "Leave MariaDB's replica out." };
var kafka = new Option<string?>("--kafka") { Description = "A broker to use in place of the embedded bus." };
var command = new RootCommand("Measures BinlogBus beside MariaDB's own replica.") { parts, executable, changes, runs, alone, kafka };
command.SetAction(async (given, _) =>
{
    var settings = new Settings(
        Path.GetFullPath(given.GetRequiredValue(executable)), given.GetValue(changes), given.GetValue(runs), given.GetValue(
            alone), given.GetValue(kafka));
    string[] options = ["--innodb-buffer-pool-size=2G", "--innodb-log-file-size=512M", "--innodb-doublewrite=1"];
    await using var source = await TestServer.StartAsync(TestFlavor.MariaDb, TestRole.Source, options);
    await using var target = await TestServer.StartAsync(TestFlavor.MariaDb, TestRole.Target, options);
    foreach (var part in given.GetRequiredValue(parts))
    {
        await (part switch
        {
            "latency" => Latency.RunAsync(settings, source, target),
            "decoder" => Decoder.RunAsync(source),
            _ => new Race(settings, source, target).RunAsync(Workload.All.Single(workload => workload.Name == part)),
        });
    }
});
return await command.Parse(args).InvokeAsync();
