using BinlogBus.Contracts.V1;

namespace BinlogBus.Coordinator.Api;

/// <summary>Gathers a task's problems: those that its workers report, and the workers that fail or say nothing.</summary>
internal sealed class ProblemFinder(Installation installation)
{
    // Twice the time that a takeover may take.
    private static readonly TimeSpan LongSilence = TimeSpan.FromSeconds(30);

    private const int FailuresInARow = 3;

    private readonly DateTimeOffset _started = installation.Context.Time.GetUtcNow();

    /// <summary>Each with the address of its commands: a source for its sink, "" for the coordinator, or null.</summary>
    public List<(Problem Problem, string? Owner)> Find(TaskEntry task)
    {
        var status = installation.Status;
        var failures = installation.LiveMembers
            .SelectMany(record => record.Member.Failures.Select(failure => (record.Member.Role, Failure: failure)))
            .Where(entry => entry.Failure.Count >= FailuresInARow)
            .ToLookup(entry => (entry.Role, entry.Failure.Unit), entry => entry.Failure);
        var found = new List<(Problem Problem, string? Owner)>();

        var coordinator = status.Coordinator(task.Name);
        Add(coordinator?.Coordinator.Problems, "");
        Watch("coordinator", task.Name, "", coordinator);
        foreach (var source in task.Sources.Select(source => source.Source))
        {
            var (sink, capture) = (status.Sink(task.Name, source), status.Capture(source));
            Add(sink?.Sink.Problems, source);
            if (sink?.Sink.Phase == SinkPhase.Finished)
                continue;
            Watch("sink", $"{task.Name}/{source}", source, sink);
            Watch("capture", source, source, capture);
            if (capture is not null && installation.IsFresh(capture))
                Add(capture.Capture.Problems.Where(
                    own => sink?.Sink.Problems.Any(relayed => relayed.Message == own.Message) != true), null);
        }

        return found;

        void Add(IEnumerable<Problem>? problems, string? owner) =>
            found.AddRange((problems ?? []).Select(problem => (problem, owner)));

        void Watch(string role, string unit, string source, StatusRecord? latest)
        {
            if ((failures[(role, unit)].Select(failure => Failing(role, source, failure)).FirstOrDefault()
                ?? Silent(task, role, source, latest)) is { } problem)
                found.Add((problem, null));
        }
    }

    private static Problem Failing(string role, string source, UnitFailure failure) => new()
    {
        Id = $"failing/{role}/{source}",
        Source = source,
        Message = $"The {role} has failed {failure.Count} times in a row: {failure.Message}",
        Remedy = "It is started again every few seconds, and goes on once the cause is mended.",
        SinceUnixMs = failure.SinceUnixMs,
    };

    private Problem? Silent(TaskEntry task, string role, string source, StatusRecord? latest)
    {
        var now = installation.Context.Time.GetUtcNow();
        var silence = latest is null
            ? TimeSpan.FromMilliseconds(now.ToUnixTimeMilliseconds() - (long)task.Generation)
            : installation.Status.AgeOf(latest);
        if (silence < LongSilence || now - _started < LongSilence)
            return null;
        return new Problem
        {
            Id = $"silent/{role}/{source}",
            Source = source,
            Message = latest is null
                ? $"No {role} has taken this on."
                : $"The {role} {latest.Worker} has not reported for {silence.TotalSeconds:0} s, and no other has taken over.",
            Remedy = $"Check that a 'binlogbus {role}' is running with this bus and topic prefix, and that Kafka answers. "
                + "See 'binlogbus list-member'.",
            SinceUnixMs = (now - silence).ToUnixTimeMilliseconds(),
        };
    }
}
