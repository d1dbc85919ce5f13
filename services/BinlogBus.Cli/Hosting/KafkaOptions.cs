using System.CommandLine;
using BinlogBus.Bus;
using BinlogBus.Contracts;
using Microsoft.Extensions.Logging;

namespace BinlogBus.Cli.Hosting;

/// <summary>The options that say which bus to use.</summary>
internal sealed class KafkaOptions
{
    private readonly Setting _prefix = new(
        "--topic-prefix", "PREFIX", $"Starts the name of every topic; by default {Topics.DefaultPrefix}.");
    private readonly Setting _property = new("--kafka-property", "NAME=VALUE",
        "A librdkafka property, such as security.protocol=SASL_SSL. Repeat it; in the variable, one to a line.");
    private readonly Setting _file = new("--kafka-config", "FILE", "A file of such properties, one to a line.");
    private readonly Setting _registry = new(
        "--schema-registry", "URL", "Register the schemas there, and write Confluent's Protobuf framing.");
    private readonly Setting _retention = new(
        "--kafka-retention-hours", "HOURS", "How long a new topic of rows keeps them; by default 168.");
    private readonly Setting _replicas = new(
        "--kafka-replication-factor", "COUNT", "Of new topics; by default 3, or as many as there are brokers.");

    public Setting Bootstrap { get; } = new("--kafka", "BOOTSTRAP", "Kafka's brokers, as HOST:PORT,HOST:PORT.");

    public Option[] ForReading => [Bootstrap, _prefix, _property, _file];

    public Option[] All => [.. ForReading, _registry, _retention, _replicas];

    public Topics TopicsOf(Call call)
    {
        var prefix = call.Text(_prefix) ?? Topics.DefaultPrefix;
        return prefix.Length is > 0 and <= 40 && prefix.All(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '_' or '-')
            ? new Topics(prefix)
            : throw new CommandException("--topic-prefix may have up to 40 letters, digits, dots, hyphens and underscores.");
    }

    public KafkaSettings SettingsOf(Call call)
    {
        var properties = new Dictionary<string, string>();
        if (call.Text(_file) is { } path)
            AddProperties(properties, File.ReadAllLines(path), $"{path}, line");
        AddProperties(properties, call.List(_property, '\n'), "--kafka-property number");
        var registry = call.Text(_registry);
        if (registry is not null && !registry.Split(',')
            .All(url => Uri.TryCreate(url, UriKind.Absolute, out var uri) && uri.Scheme is "http" or "https"))
            throw new CommandException("--schema-registry must be a URL that starts with http:// or https://.");
        return new KafkaSettings(call.Required(Bootstrap))
        {
            Properties = properties,
            SchemaRegistry = registry,
            Retention = TimeSpan.FromHours(call.Number(_retention, 1, 1_000_000) ?? 168),
            ReplicationFactor = (short?)call.Number(_replicas, 1, 100),
        };
    }

    public IBus Open(Call call, ILoggerFactory logging) => KafkaBus.Open(SettingsOf(call), TopicsOf(call), logging);

    // A line may hold a password, so a fault names its place and never its text.
    private static void AddProperties(Dictionary<string, string> properties, string[] lines, string place)
    {
        foreach (var (index, line) in lines.Select(line => line.Trim()).Index())
        {
            if (line.Length == 0 || line[0] == '#')
                continue;
            if (line.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } name, var value])
                throw new CommandException($"{place} {index + 1} is not NAME=VALUE.");
            properties[name] = value;
        }
    }
}
