using BinlogBus.Tasks.Secrets;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Files;

internal static class SourceReader
{
    public static SourceSettings Read(Section file, SecretReader secrets)
    {
        if (ConfigFile.KindOf(file.Keys) == ConfigKind.Task)
        {
            throw file.Findings.Fatal(0, "This is a task file, and a source file is needed here.");
        }

        file.Ignore(
            "the bus is the relay log", "enable-relay", "relay-dir", "relay-binlog-name", "relay-binlog-gtid", "purge",
            "meta-dir");
        file.Ignore("it is read from the server", "flavor", "charset");
        file.Ignore("passing errors are always retried", "checker");
        file.Ignore("a source is read whenever a task needs it", "enable");
        file.Ignore("DM has dropped it too", "auto-fix-gtid", "tracer");

        var rules = new RuleReader(file.Findings);
        var place = 0;
        var endpoint = EndpointReader.Read(
            file, "from", 3306, secrets, from => from.Ignore("a source is read with fixed session settings", "session"));
        return new SourceSettings(
            Names.Read(file, "source-id", "the name that tasks use for this source", Names.MaxSourceId), endpoint)
        {
            EnableGtid = file.Flag("enable-gtid") ?? false,
            ServerId = file.Number("server-id", 0, uint.MaxValue) is > 0 and var id ? (uint)id : null,
            CaseSensitive = file.Flag("case-sensitive") ?? false,
            Filters = file.Children("filters", filter => rules.Filter($"source filter {++place}", filter)),
        };
    }
}
