using System.Globalization;
using BinlogBus.Contracts;

namespace BinlogBus.Bus.Kafka;

/// <summary>The settings that a topic is made with, and those that a topic made beforehand must have.</summary>
internal static class TopicPolicy
{
    private const string TenMinutes = "600000";
    private const int SmallestMessageLimit = 800_000;

    /// <summary>The most workers of a role that can have work. A broker pays for each partition, however empty.</summary>
    public static int WorkPartitionsOf(string role) => role switch
    {
        "coordinator" => 1,
        "capture" => 16,
        _ => 64,
    };

    public static Dictionary<string, string> SettingsOf(TopicKind kind, TimeSpan retention) => kind switch
    {
        TopicKind.Data => new()
        {
            ["cleanup.policy"] = "delete",
            ["retention.ms"] = ((long)retention.TotalMilliseconds).ToString(CultureInfo.InvariantCulture),
            ["retention.bytes"] = "-1",
            ["max.message.bytes"] = "1048588",
        },
        TopicKind.Control => new()
        {
            ["cleanup.policy"] = "delete",
            ["retention.ms"] = TenMinutes,
            ["segment.ms"] = TenMinutes,
            ["max.message.bytes"] = "1048588",
        },
        _ => new()
        {
            ["cleanup.policy"] = "compact",
            ["segment.ms"] = TenMinutes,
            ["segment.bytes"] = "16777216",
            ["min.cleanable.dirty.ratio"] = "0.1",
            ["max.message.bytes"] = "1048588",
        },
    };

    /// <summary>Why a topic with these settings cannot be used, with the remedy; else null.</summary>
    /// <param name="keptForGood">Nobody repeats the topic's records.</param>
    public static string? FaultOf(Topic topic, bool keptForGood, IReadOnlyDictionary<string, string> settings)
    {
        var policy = settings.GetValueOrDefault("cleanup.policy", "");
        var unlimited = settings.GetValueOrDefault("retention.ms") == "-1"
            && settings.GetValueOrDefault("retention.bytes", "-1") == "-1";
        if (topic.Kind != TopicKind.Compacted && policy.Contains("compact", StringComparison.Ordinal))
            return $"Topic {topic} has cleanup.policy={policy}, which would drop records that are needed. Set cleanup.policy=delete on it.";
        if (keptForGood && policy.Contains("delete", StringComparison.Ordinal) && !unlimited)
            return $"Topic {topic} has cleanup.policy={policy}, so its tasks and sources would expire. Set cleanup.policy=compact on it.";
        if (int.TryParse(settings.GetValueOrDefault("max.message.bytes"), CultureInfo.InvariantCulture, out var limit)
            && limit < SmallestMessageLimit)
            return $"Topic {topic} has max.message.bytes={limit}, which is too small for a batch of rows. Set it to 1000000 or more.";
        return null;
    }
}
