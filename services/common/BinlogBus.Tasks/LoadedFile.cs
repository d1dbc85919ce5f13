namespace BinlogBus.Tasks;

public enum ConfigKind { Task, Source }

/// <summary>A file that passed. <paramref name="SealedYaml"/> needs no other file, and is the same for the same file and key.</summary>
public sealed record LoadedFile<T>(T Settings, IReadOnlyList<ConfigNote> Warnings, string SealedYaml);

/// <summary>
/// A file that passed without the installation's key. <paramref name="Yaml"/> needs no other file and holds its secrets
/// unsealed: it is for a coordinator's <see cref="TaskFile.Read"/> or <see cref="SourceFile.Read"/>, never for the bus.
/// </summary>
public sealed record CheckedFile(ConfigKind Kind, string Name, IReadOnlyList<ConfigNote> Warnings, string Yaml)
{
    public override string ToString() => $"{Kind} {Name}";
}
