using BinlogBus.Cli.Hosting;
using BinlogBus.Tasks;
using BinlogBus.Testing;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Cli.Tests;

public sealed class OfflineVerbTests
{
    private static readonly Dictionary<string, string> WithKey = new() { ["BINLOGBUS_SECRET_KEY"] = new string('a', 64) };

    [Fact]
    public async Task Init_writes_files_that_pass_and_overwrites_nothing()
    {
        var folder = Scratch.NewFolder("init");
        var task = Path.Combine(folder, "task.yaml");
        Assert.Equal(task, (string?)(await new Invocation(["init", folder, "--json"]).JsonAsync())["task_file"]);
        await new Invocation(["check-task", "--offline", task, "--source", Path.Combine(folder, "source.yaml")]).SucceedsAsync();
        await new Invocation(["init", folder]).FailsAsync("exists");

        await File.AppendAllTextAsync(task, "shard-mod: optimistic\n", TestContext.Current.CancellationToken);
        await new Invocation(["check-task", "--offline", task]).FailsAsync("shard-mode");
    }

    [Fact]
    public async Task Check_task_reaches_the_servers_with_no_coordinator()
    {
        await using var migration = await Migration.CreateAsync();
        var outcome = await new Invocation(["check-task", migration.TaskFile, "--source", migration.SourceFile, "--json"]).JsonAsync();
        Assert.Equal(migration.Expand("$_out.t"), (string?)outcome["tables"]![0]!["target"]);
    }

    [Fact]
    public async Task An_encrypted_password_opens_with_the_same_key()
    {
        var text = (await new Invocation(["encrypt"], WithKey, "@pass word\n").SucceedsAsync()).Trim();
        Assert.Equal(text, (string?)(await new Invocation(["encrypt", "@pass word", "--json"], WithKey).JsonAsync())["password"]);

        var yaml = $"source-id: s\nfrom: {{host: h, port: 1, user: u, password: \"{text}\"}}";
        Assert.Equal("@pass word", SourceFile.Parse(yaml, SecretKey.FromHex(WithKey["BINLOGBUS_SECRET_KEY"])!).Endpoint.Password);
    }

    [Theory]
    [InlineData("query-statu", "query-statu")]
    [InlineData("status", "There is no command 'status'. Did you mean 'query-status'?")]
    [InlineData("pause-task", "--help")]
    [InlineData("encrypt x --data-dir no-such-folder", "holds no key")]
    [InlineData("encrypt x", "BINLOGBUS_SECRET_KEY")]
    [InlineData("run --task t.yaml --data-dir d", "--source FILE")]
    [InlineData("sink", "--kafka BOOTSTRAP")]
    [InlineData("sink --listen nowhere", "HOST:PORT")]
    [InlineData("sink --log-format xml", "plain, json")]
    [InlineData("events", "--file BINLOG")]
    [InlineData("events --file no-such-binlog", "no-such-binlog")]
    [InlineData("events --file x --from 12", "FILE:OFFSET")]
    [InlineData("start-task no-such.yaml", "no-such.yaml")]
    [InlineData("resync t orders", "SCHEMA.TABLE")]
    [InlineData("binlog replace t --sorce", "no option '--sorce'")]
    public Task A_mistake_gets_its_cause(string line, string cause) => new Invocation(line.Split(' ')).FailsAsync(cause);

    [Fact]
    public Task An_absent_server_is_named()
    {
        var address = $"127.0.0.1:{Scratch.FreePort()}";
        return new Invocation(["list-member", "--master-addr", address]).FailsAsync($"Cannot reach BinlogBus at {address}");
    }

    [Fact]
    public async Task Check_task_with_no_coordinator_points_to_the_source_files()
    {
        var folder = Scratch.NewFolder("init");
        await new Invocation(["init", folder]).SucceedsAsync();
        await new Invocation(["check-task", Path.Combine(folder, "task.yaml"), "--master-addr", $"127.0.0.1:{Scratch.FreePort()}"])
            .FailsAsync("with --source");
    }

    [Fact]
    public async Task Every_verb_has_help_with_examples_that_parse()
    {
        var root = CommandLine.Build(new Terminal(TextReader.Null, Stream.Null, TextWriter.Null, _ => null));
        foreach (var verb in root.Subcommands.SelectMany(verb => verb.Subcommands.Prepend(verb)))
        {
            var help = await new Invocation([.. VerbBuilder.PathOf(verb).Split(' ')[1..], "--help"]).SucceedsAsync();
            var examples = help.Split("Examples:\n")[1].TrimEnd().Split('\n');
            Assert.All(examples, example =>
                Assert.Empty(root.Parse(example["  binlogbus ".Length..].Split('<')[0].Replace('\'', '"')).Errors));
        }

        Assert.StartsWith(CommandLine.Version, await new Invocation(["--version"]).SucceedsAsync());
    }

    [Fact]
    public void A_log_event_is_one_line_whatever_it_quotes()
    {
        using StringWriter plain = new(), json = new();
        new LineLogger(plain, LogLevel.Information, json: false).TrimFailed("a\nb\u001b[2J");
        new LineLogger(json, LogLevel.Information, json: true).TrimFailed("a\nb");

        Assert.EndsWith("warning Cannot trim the bus: a\\nb\\x1b[2J\n", plain.ToString());
        Assert.EndsWith("""
            "event":6005,"message":"Cannot trim the bus: a\nb","fields":{"cause":"a\nb"}}

            """, json.ToString());
    }
}
