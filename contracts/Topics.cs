namespace BinlogBus.Contracts;

/// <summary>How a topic keeps its records.</summary>
public enum TopicKind
{
    /// <summary>Rows, kept until every task has applied them or for days.</summary>
    Data,

    /// <summary>Messages between the services. Their senders repeat them, so they are kept only briefly.</summary>
    Control,

    /// <summary>The latest record of each key, kept for good.</summary>
    Compacted,
}

/// <summary>A topic with one partition.</summary>
public sealed record Topic(string Name, TopicKind Kind)
{
    public override string ToString() => Name;
}

/// <summary>The names of one installation's topics.</summary>
public sealed class Topics(string prefix)
{
    public const string DefaultPrefix = "binlogbus";

    /// <summary>The <c>format_version</c> that every record is written with.</summary>
    public const uint FormatVersion = 1;

    public string Prefix { get; } = prefix;

    public Topic Config { get; } = new($"{prefix}.config", TopicKind.Compacted);

    public Topic Status { get; } = new($"{prefix}.status", TopicKind.Compacted);

    public Topic Commands { get; } = new($"{prefix}.commands", TopicKind.Control);

    public Topic DdlReports { get; } = new($"{prefix}.ddl.reports", TopicKind.Control);

    public Topic DdlDecisions { get; } = new($"{prefix}.ddl.decisions", TopicKind.Control);

    public Topic Loads { get; } = new($"{prefix}.loads", TopicKind.Control);

    public Topic Binlog(string source) => OfSource(source, "binlog", TopicKind.Data);

    public Topic Snapshot(string source) => OfSource(source, "snapshot", TopicKind.Data);

    public Topic Requests(string source) => OfSource(source, "requests", TopicKind.Control);

    public Topic Replies(string source) => OfSource(source, "replies", TopicKind.Control);

    /// <summary>Holds no records. Its partitions are the shares of a role's work, and its consumer group has its name.</summary>
    public Topic Work(string role) => new($"{Prefix}.work.{role}", TopicKind.Control);

    private Topic OfSource(string source, string purpose, TopicKind kind) => new($"{Prefix}.source.{Escape(source)}.{purpose}", kind);

    // DM allows any character in a source id and Kafka few. The escape is itself escaped, so two ids never share a name.
    private static string Escape(string source) =>
        string.Concat(source.Select(c => char.IsAsciiLetterOrDigit(c) || c == '-' ? c.ToString() : $"_{(int)c:x}_"));
}
