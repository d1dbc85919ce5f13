namespace BinlogBus.Sink.Progress;

/// <summary>Another sink has claimed this task's source, or the task's progress was removed.</summary>
internal sealed class FencedException()
    : Exception("Another sink has taken over, or the task's progress was removed from the target.");
