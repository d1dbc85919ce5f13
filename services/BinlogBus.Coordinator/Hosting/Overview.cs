using System.Collections.Immutable;
using BinlogBus.Contracts.V1;
using BinlogBus.Coordinator.Groups;

namespace BinlogBus.Coordinator.Hosting;

/// <summary>A task as it was last stored, for its status. Safe for any thread.</summary>
/// <param name="Record">The task's own record.</param>
/// <param name="Watched">The groups that may have a problem or a lock.</param>
/// <param name="Merged">The merged tables.</param>
/// <param name="Faults">The groups for which deciding threw.</param>
internal sealed record Overview(
    TaskRecord Record,
    ImmutableSortedDictionary<string, Group> Watched,
    ImmutableSortedDictionary<string, Group> Merged,
    ImmutableDictionary<string, Problem> Faults)
{
    public static Overview Empty { get; } = new(
        new(), ImmutableSortedDictionary.Create<string, Group>(StringComparer.Ordinal),
            ImmutableSortedDictionary.Create<string, Group>(StringComparer.Ordinal), []);
}
