using System.Globalization;
using BinlogBus.Tasks.Secrets;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Files;

/// <summary>Reads the top level of a task file.</summary>
internal static class TaskReader
{
    public static TaskSettings Read(Section file, SecretReader secrets)
    {
        if (ConfigFile.KindOf(file.Keys) == ConfigKind.Source)
        {
            throw file.Findings.Fatal(0, "This is a source file, and a task file is needed here.");
        }

        file.Ignore(
            "lag is measured without writing to the source", "enable-heartbeat", "heartbeat-update-interval",
            "heartbeat-report-interval");
        file.Ignore("a copy goes over the bus, not through files", "clean-dump-file");
        file.Ignore("the source's collations are always named on the target", "collation_compatible");
        file.Ignore("each statement's sql_mode is read from the binlog", "ansi-quotes");
        file.Ignore("use 'start-task --remove-meta'", "remove-meta");
        file.Ignore("progress is committed with the rows", "experimental");

        var name = Names.Read(file, "name", "a name for the task", Names.MaxIdentifier);
        file.Required("task-mode", "all, full or incremental");
        var mode = file.Choice(
            "task-mode", ("all", TaskMode.All), ("full", TaskMode.Full), ("incremental", TaskMode.Incremental));
        var session = new Dictionary<string, string>();
        var target = EndpointReader.Read(
            file, "target-database", 4000, secrets, block => session = block.Child("session", ReadSession) ?? []);
        var metaSchema = Names.Identifier(file, "meta-schema") ?? TaskSettings.DefaultMetaSchema;
        var rules = new RuleReader(file.Findings);
        var shared = new RuleSet("", metaSchema, rules.OnlineDdl(file), ReadTimeZone(file))
        {
            CaseSensitive = file.Flag("case-sensitive") ?? false,
        };
        var (shardMode, strict) = ReadShardMode(file);
        return new TaskSettings(name, mode ?? TaskMode.All, target)
        {
            ShardMode = shardMode,
            StrictOptimistic = strict,
            MetaSchema = metaSchema,
            Session = session,
            IgnoredChecks = ReadIgnoredChecks(file),
            Instances = new InstanceReader(file, rules, shared, mode).ReadAll(),
        };
    }

    private static (ShardMode Mode, bool Strict) ReadShardMode(Section file)
    {
        var implied = file.Flag("is-sharding") == true ? ShardMode.Pessimistic : ShardMode.None;
        var mode = file.Choice("shard-mode", ("pessimistic", ShardMode.Pessimistic), ("optimistic", ShardMode.Optimistic))
            ?? implied;
        var strict = file.Flag("strict-optimistic-shard-mode") ?? false;
        if (strict && mode != ShardMode.Optimistic)
        {
            file.Fault("strict-optimistic-shard-mode", "'strict-optimistic-shard-mode' needs 'shard-mode: optimistic'.");
        }

        return (mode, strict);
    }

    private static Dictionary<string, string> ReadSession(Section section)
    {
        var variables = new Dictionary<string, string>();
        foreach (var name in section.Keys)
        {
            variables[name.ToLowerInvariant()] = section.Text(name) ?? "";
            if (name.Length == 0 || !name.All(c => char.IsAsciiLetterOrDigit(c) || c == '_'))
            {
                section.Fault(name, $"{Findings.Quote(name)} is not the name of a session variable. Use letters, digits and _.");
            }
        }

        return variables;
    }

    private static HashSet<string> ReadIgnoredChecks(Section file)
    {
        var items = file.Texts("ignore-checking-items");
        foreach (var item in items.Where(item => !CheckItems.Known.Contains(item.Text, StringComparer.OrdinalIgnoreCase)))
        {
            file.Findings.Fault(
                item.Line,
                $"There is no check {Findings.Quote(item.Text)}. "
                + $"The nearest is '{Spelling.Nearest(item.Text, CheckItems.Known)}'.");
        }

        return new HashSet<string>(items.Select(item => item.Text), StringComparer.OrdinalIgnoreCase);
    }

    private static TimeZoneInfo ReadTimeZone(Section file)
    {
        if (file.Text("timezone") is not { } name) return TimeZoneInfo.Utc;
        if (name[0] is '+' or '-'
            && TimeSpan.TryParseExact(name[1..], @"h\:mm", CultureInfo.InvariantCulture, out var offset)
            && offset.TotalHours <= 14)
        {
            return TimeZoneInfo.CreateCustomTimeZone(name, name[0] == '-' ? -offset : offset, name, name);
        }

        if (name.All(c => char.IsAsciiLetterOrDigit(c) || c is '/' or '_' or '-' or '+')
            && TimeZoneInfo.TryFindSystemTimeZoneById(name, out var zone))
        {
            return zone;
        }

        file.Fault(
            "timezone",
            $"{Findings.Quote(name)} is no time zone that this machine knows. Write an offset such as \"+08:00\", "
            + "or a name such as Asia/Shanghai.");
        return TimeZoneInfo.Utc;
    }
}
