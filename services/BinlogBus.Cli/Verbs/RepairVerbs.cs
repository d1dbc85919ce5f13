using System.CommandLine;
using BinlogBus.Cli.Output;
using BinlogBus.Coordinator.Api;

namespace BinlogBus.Cli.Verbs;

/// <summary>The verbs that a problem's remedy names.</summary>
internal sealed class RepairVerbs(VerbBuilder verbs)
{
    private const int MaxDefinitionBytes = 1 << 20;

    private readonly Option<string?> _table =
        new("--table") { Description = "The problem's table on the source.", HelpName = "SCHEMA.TABLE" };
    private readonly Option<string?> _problem = new("--problem") { Description = "The problem's id.", HelpName = "ID" };
    private readonly Option<string?> _position = new("--binlog-pos", "-b")
    {
        Description = "The position of a problem, or of a DDL statement that is yet to come.",
        HelpName = "FILE:OFFSET",
    };

    private readonly Argument<string[]> _statements =
        new("sql") { Description = "Statements for the target.", Arity = ArgumentArity.OneOrMore };
    private readonly Argument<string[]> _name =
        new("table") { Description = "SCHEMA.TABLE on the source, or SCHEMA TABLE.", Arity = new(1, 2) };

    public static Command[] Build(VerbBuilder verbs) => new RepairVerbs(verbs).All();

    private Command[] All() =>
    [
        VerbBuilder.Group(
            "binlog",
            "Skip or replace what a problem holds, or a DDL statement yet to come.",
            Mend("skip", "Go on without a problem's statement, row or event.", null, "orders", "orders -s shard1 --table shop_1.orders_2"),
            Mend(
                "replace", "Run other SQL on the target in place of a statement.", _statements,
                "orders 'ALTER TABLE shop.orders ADD INDEX (n)'"),
            Mend(
                "inject", "Run SQL on the target before a statement.", _statements,
                "orders -s shard1 -b mysql-bin.000003:1024 'ALTER TABLE shop.orders DROP INDEX n'"),
            Revert(),
            verbs.Verb("list", "List what was preset with --binlog-pos.", ["orders"], [verbs.Task], call =>
                verbs.GetAsync(call, $"{verbs.TaskPath(call)}/binlog", ApiJson.Default.PresetList, Lists.Presets))),
        VerbBuilder.Group(
            "binlog-schema",
            "Show or set the definition by which a table's rows are read.",
            OnTable("list", "Show a table's tracked definition.", "orders -s shard1 shop_1 orders_2", route: "schema"),
            UpdateSchema()),
        OnTable("resync", "Copy one table again while all else runs.", "orders -s shard1 shop_1.orders_2", route: "resync"),
    ];

    private Command Revert() => verbs.Verb(
        "revert",
        "Forget what was preset with --binlog-pos.",
        ["orders -b mysql-bin.000003:1024"],
        [verbs.Task, verbs.Source, _position],
        call => PostAsync(call, "binlog/revert", new BinlogRequest(call.Get(verbs.Source), Position: call.Get(_position))));

    private Command OnTable(string name, string description, string example, string route) => verbs.Verb(
        name, description, [example], [verbs.Task, verbs.Source, _name], call => PostAsync(call, route, TableOf(call, call.Get(_name))));

    private Command Mend(string name, string description, Argument<string[]>? statements, params string[] examples)
    {
        Symbol?[] symbols = [verbs.Task, statements, verbs.Source, _table, _problem, _position];
        return verbs.Verb(name, description, examples, symbols.OfType<Symbol>(), call =>
        {
            // A mistyped option would otherwise be sent to the target as SQL.
            var sql = statements is null ? null : call.Get(statements);
            if (sql?.FirstOrDefault(word => word.StartsWith('-') && !word.Any(char.IsWhiteSpace)) is { } option)
                throw new CommandException($"There is no option '{option}'. See 'binlogbus binlog {name} --help'.");
            var request = new BinlogRequest(call.Get(verbs.Source), call.Get(_table), call.Get(_problem), call.Get(_position), sql);
            return PostAsync(call, $"binlog/{name}", request);
        });
    }

    private Command UpdateSchema()
    {
        var words = new Argument<string[]>("table-and-file")
        {
            Description = "SCHEMA.TABLE or SCHEMA TABLE, then a file that holds its CREATE TABLE statement.",
            Arity = new(2, 3),
        };
        string[] examples = ["orders -s shard1 shop_1 orders_2 orders.sql"];
        return verbs.Verb("update", "Set a table's tracked definition.", examples, [verbs.Task, verbs.Source, words], call =>
        {
            var path = call.Get(words)[^1];
            var definition = new FileInfo(path).Length <= MaxDefinitionBytes ? File.ReadAllText(path) : null;
            return string.IsNullOrWhiteSpace(definition)
                ? throw new CommandException($"{path} must hold one CREATE TABLE statement, of up to 1 MiB.")
                : PostAsync(call, "schema", TableOf(call, call.Get(words)[..^1]) with { CreateTable = definition });
        });
    }

    private Task PostAsync(Call call, string route, object body) =>
        verbs.DoAsync(call, HttpMethod.Post, $"{verbs.TaskPath(call)}/{route}", body);

    private TableRequest TableOf(Call call, string[] words) =>
        (words is [var dotted] ? dotted.Split('.', 2) : words) is [{ Length: > 0 } schema, { Length: > 0 } table]
        ? new TableRequest(schema, table, call.Get(verbs.Source))
        : throw new CommandException(
        $"'{string.Join(' ', words)}' does not name a table. Write SCHEMA.TABLE, or SCHEMA TABLE if the schema's name has a dot.");
}
