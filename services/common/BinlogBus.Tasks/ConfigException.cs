namespace BinlogBus.Tasks;

/// <summary>A fault or a warning about a file. <paramref name="Line"/> is 0 when it concerns the whole file.</summary>
public sealed record ConfigNote(string? Path, int Line, string Message)
{
    public override string ToString() => (Path, Line) switch
    {
        (null, 0) => Message,
        (null, _) => $"line {Line}: {Message}",
        (_, 0) => $"{Path}: {Message}",
        _ => $"{Path}, line {Line}: {Message}",
    };
}

/// <summary>A task or source file cannot be used. The message lists every fault, one to a line.</summary>
public sealed class ConfigException(IReadOnlyList<ConfigNote> faults) : Exception(string.Join('\n', faults))
{
    public IReadOnlyList<ConfigNote> Faults { get; } = faults;
}
