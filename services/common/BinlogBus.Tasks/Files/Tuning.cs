using System.Globalization;
using System.Text.RegularExpressions;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks.Files;

/// <summary>Reads the blocks under <c>mydumpers</c>, <c>loaders</c>, <c>syncers</c> and <c>validators</c>.</summary>
internal static partial class Tuning
{
    public const int MaxThreads = 1024;

    public static Dumper ReadDumper(Section section)
    {
        section.Ignore(
            "a copy goes over the bus in chunks of its own size", "mydumper-path", "chunk-filesize", "statement-size", "rows");
        section.Ignore("TIMESTAMP values always travel in UTC", "skip-tz-utc");
        section.Ignore("every row of a table is copied, in one consistent snapshot", "where", "extra-args");
        return new Dumper(section.Count("threads", MaxThreads));
    }

    public static Loader ReadLoader(Section section)
    {
        section.Ignore("a copy goes over the bus, not through files", "dir");
        section.Ignore(
            "rows are always loaded with SQL",
            "import-mode", "sorting-dir-physical", "on-duplicate-physical", "disk-quota-physical", "checksum-physical", "analyze",
            "range-concurrency", "compress-kv-pairs", "pd-addr");
        (string, OnDuplicate)[] choices = [("error", OnDuplicate.Error), ("replace", OnDuplicate.Replace), ("ignore", OnDuplicate.Ignore)];
        var underOldName = section.Choice("on-duplicate", choices);
        return new Loader(
            section.Count("pool-size", MaxThreads), section.Choice("on-duplicate-logical", choices) ?? underOldName);
    }

    public static Syncer ReadSyncer(Section section)
    {
        section.Ignore("progress is committed with the rows", "checkpoint-flush-interval", "safe-mode-duration", "meta-file");
        section.Ignore("changes are always folded and written many rows at a time", "compact", "multiple-rows", "queue-size");
        section.Ignore("set it in the source file", "enable-gtid");
        section.Ignore("DM has dropped it too", "max-retry", "auto-fix-gtid", "disable-detect", "enable-ansi-quotes");
        return new Syncer(
            section.Count("worker-count", MaxThreads), section.Count("batch", 1_000_000), section.Flag("safe-mode") ?? false);
    }

    public static ValidatorSettings ReadValidator(Section section)
    {
        section.Ignore(
            "tables are compared by checksums, not row by row",
            "worker-count", "check-interval", "row-error-delay", "meta-flush-interval", "batch-query-size",
            "max-pending-row-size", "max-pending-row-count");
        var mode = section.Choice(
            "mode", ("none", ValidatorMode.None), ("fast", ValidatorMode.Fast), ("full", ValidatorMode.Full));
        return new ValidatorSettings(mode ?? ValidatorMode.None, ReadDuration(section, "validate-interval"));
    }

    private static TimeSpan? ReadDuration(Section section, string key)
    {
        if (section.Text(key) is not { } text) return null;
        var match = Duration().Match(text);
        if (!match.Success)
        {
            section.Fault(key, $"'{key}' is {Findings.Quote(text)}, and must be a time such as 30s, 10m or 1h30m.");
            return null;
        }

        var seconds = match.Groups[1].Captures.Zip(match.Groups[2].Captures, (count, unit) =>
            double.Parse(count.Value, CultureInfo.InvariantCulture)
            * unit.Value switch { "h" => 3600, "m" => 60, "s" => 1, _ => 0.001 }).Sum();
        return seconds > 0 ? TimeSpan.FromSeconds(seconds) : null;
    }

    [GeneratedRegex(@"\A(?:([0-9]{1,6}(?:\.[0-9]{1,6})?)(ms|h|m|s)){1,4}\z")]
    private static partial Regex Duration();

    internal sealed record Dumper(int? Threads);

    internal sealed record Loader(int? Threads, OnDuplicate? OnDuplicate);

    internal sealed record Syncer(int? WorkerCount, int? Batch, bool SafeMode);
}
