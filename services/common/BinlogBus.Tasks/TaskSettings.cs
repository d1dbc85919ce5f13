using System.Globalization;
using BinlogBus.Contracts.V1;
using BinlogBus.MySql;
using BinlogBus.Schema;

namespace BinlogBus.Tasks;

public enum TaskMode { All, Full, Incremental }

public enum ShardMode { None, Pessimistic, Optimistic }

/// <summary>What the load of a copy does with a row whose key the target already holds.</summary>
public enum OnDuplicate { Error, Replace, Ignore }

public enum ValidatorMode { None, Fast, Full }

/// <summary>A task file, checked and with its secrets opened.</summary>
public sealed record TaskSettings(string Name, TaskMode Mode, ServerEndpoint Target)
{
    internal const string DefaultMetaSchema = "binlogbus_meta";

    public ShardMode ShardMode { get; init; }

    public bool StrictOptimistic { get; init; }

    public string MetaSchema { get; init; } = DefaultMetaSchema;

    /// <summary>Variables for each session on the target. The names are plain lower-case identifiers.</summary>
    public IReadOnlyDictionary<string, string> Session { get; init; } = new Dictionary<string, string>();

    /// <summary>The checks to leave out, by DM's names.</summary>
    public IReadOnlySet<string> IgnoredChecks { get; init; } = new HashSet<string>();

    public IReadOnlyList<InstanceSettings> Instances { get; init; } = [];

    /// <summary>A SET statement for each variable of <see cref="Session"/>.</summary>
    public IEnumerable<string> SessionStatements() =>
        Session.Select(pair => $"SET SESSION {pair.Key} = {SessionValue(pair.Value)}");

    public InstanceSettings? FindInstance(string sourceId) => Instances.FirstOrDefault(instance => instance.SourceId == sourceId);

    // Numeric variables refuse a quoted number.
    private static string SessionValue(string value) =>
        decimal.TryParse(
            value, NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out var number)
            ? number.ToString(CultureInfo.InvariantCulture)
            : SqlText.Literal(value);
}

/// <summary>What a task does with one source: an item of <c>mysql-instances</c>.</summary>
public sealed record InstanceSettings(string SourceId, TaskRules Rules)
{
    /// <summary>The file's <c>meta</c>. Only an incremental task has one.</summary>
    public BinlogCoordinates? Start { get; init; }

    /// <summary>Null for the default of <see cref="WorkersOn"/>.</summary>
    public int? WorkerCount { get; init; }

    /// <summary>Null leaves the choice to the sink.</summary>
    public int? Batch { get; init; }

    public bool SafeMode { get; init; }

    public OnDuplicate OnDuplicate { get; init; }

    public int CopyThreads { get; init; } = 4;

    public int LoadThreads { get; init; } = 4;

    public ValidatorSettings Validator { get; init; } = ValidatorSettings.Off;

    /// <summary>How many connections apply changes. TiDB is far away and has many nodes, so it needs more to be kept busy.</summary>
    public int WorkersOn(bool targetIsTiDb) => WorkerCount ?? (targetIsTiDb ? 16 : 4);
}

/// <summary>Whether and how often a source's tables are compared with the target while the task runs.</summary>
public sealed record ValidatorSettings(ValidatorMode Mode, TimeSpan? Interval)
{
    internal static ValidatorSettings Off { get; } = new(ValidatorMode.None, null);
}
