using BinlogBus.MySql;

namespace BinlogBus.Benchmarks;

/// <summary>The command line's options.</summary>
/// <param name="Target">Where BinlogBus finds the target, which may be a proxy.</param>
internal sealed record Settings(string Executable, int Changes, int Runs, bool Alone, string? Kafka, ServerEndpoint Target);
