using BinlogBus.MySql;

namespace BinlogBus.Tasks;

/// <summary>A source file, checked and with its secrets opened.</summary>
public sealed record SourceSettings(string Id, ServerEndpoint Endpoint)
{
    public bool EnableGtid { get; init; }

    /// <summary>The id to replicate under. Null leaves the choice to the capture.</summary>
    public uint? ServerId { get; init; }

    internal bool CaseSensitive { get; init; }

    /// <summary>Event filters for every task of this source. <see cref="TaskRules.With"/> applies them.</summary>
    internal IReadOnlyList<EventRule> Filters { get; init; } = [];
}
