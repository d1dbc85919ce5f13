namespace BinlogBus.Benchmarks;

/// <summary>The command line's options.</summary>
internal sealed record Settings(string Executable, int Changes, int Runs, bool Alone, string? Kafka);
