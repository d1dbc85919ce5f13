using System.Text;
using BinlogBus.Tasks.Files;
using BinlogBus.Tasks.Secrets;
using BinlogBus.Tasks.Yaml;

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

/// <summary>Reads task files. Every method throws <see cref="ConfigException"/> with all the file's faults.</summary>
public static class TaskFile
{
    /// <summary>Reads sealed text from the bus.</summary>
    public static TaskSettings Parse(string yaml, SecretKey key) =>
        ConfigFile.Parse(yaml, new Findings(null), new SecretReader(key, null), TaskReader.Read).Settings;

    /// <summary>Reads text from elsewhere, which is given no access to this machine's files and environment.</summary>
    public static LoadedFile<TaskSettings> Read(string yaml, SecretKey key) => ConfigFile.Read(yaml, key, TaskReader.Read);

    /// <summary>Reads a user's file, with the files and environment variables that it names.</summary>
    public static LoadedFile<TaskSettings> Load(string path, SecretKey key) => ConfigFile.Load(path, key, TaskReader.Read);
}

/// <summary>Reads source files, as <see cref="TaskFile"/> does task files.</summary>
public static class SourceFile
{
    public static SourceSettings Parse(string yaml, SecretKey key) =>
        ConfigFile.Parse(yaml, new Findings(null), new SecretReader(key, null), SourceReader.Read).Settings;

    public static LoadedFile<SourceSettings> Read(string yaml, SecretKey key) => ConfigFile.Read(yaml, key, SourceReader.Read);

    public static LoadedFile<SourceSettings> Load(string path, SecretKey key) => ConfigFile.Load(path, key, SourceReader.Read);
}

/// <summary>Reads a file that may be of either kind.</summary>
public static class ConfigFile
{
    public static ConfigKind KindOf(string path) => KindOf(YamlReader.Read(ReadText(path), new Findings(path)));

    /// <summary>Checks a user's file and contacts nothing. With no key, encrypted passwords are left as they are.</summary>
    public static CheckedFile Check(string path, SecretKey? key = null) => Check(path, key, LocalAccess.Beside(path));

    internal static CheckedFile Check(string path, SecretKey? key, LocalAccess local)
    {
        var findings = new Findings(path);
        var root = YamlReader.Read(ReadText(path), findings);
        var secrets = new SecretReader(key, local) { Seals = false };
        var kind = KindOf(root);
        var name = Section.Read(root, findings, section =>
            kind == ConfigKind.Task ? TaskReader.Read(section, secrets).Name : SourceReader.Read(section, secrets).Id);
        findings.ThrowIfFaulty();
        return new CheckedFile(kind, name, findings.Warnings, Write(root, findings));
    }

    internal static ConfigKind KindOf(YamlMap root) =>
        KindOf(root.Entries.Keys) ?? ConfigKind.Task;

    /// <summary>Null if the keys fit both kinds equally well.</summary>
    internal static ConfigKind? KindOf(IEnumerable<string> keys) => keys.Sum(key => key switch
    {
        "name" or "task-mode" or "target-database" or "mysql-instances" => 1,
        "source-id" or "from" or "enable-gtid" => -1,
        _ => 0,
    }) switch
    {
        > 0 => ConfigKind.Task,
        < 0 => ConfigKind.Source,
        _ => null,
    };

    internal static LoadedFile<T> Load<T>(string path, SecretKey key, Func<Section, SecretReader, T> read) =>
        Seal(ReadText(path), new Findings(path), new SecretReader(key, LocalAccess.Beside(path)), read);

    internal static LoadedFile<T> Read<T>(string yaml, SecretKey key, Func<Section, SecretReader, T> read) =>
        Seal(yaml, new Findings(null), new SecretReader(key, null), read);

    internal static (T Settings, YamlMap Root) Parse<T>(
        string yaml, Findings findings, SecretReader secrets, Func<Section, SecretReader, T> read)
    {
        var root = YamlReader.Read(yaml, findings);
        var settings = Section.Read(root, findings, section => read(section, secrets));
        findings.ThrowIfFaulty();
        return (settings, root);
    }

    private static LoadedFile<T> Seal<T>(
        string yaml, Findings findings, SecretReader secrets, Func<Section, SecretReader, T> read)
    {
        var (settings, root) = Parse(yaml, findings, secrets, read);
        return new LoadedFile<T>(settings, findings.Warnings, Write(root, findings));
    }

    private static string Write(YamlMap root, Findings findings)
    {
        var yaml = YamlWriter.Write(root);
        return Encoding.UTF8.GetByteCount(yaml) <= FileText.MaxBytes
            ? yaml
            : throw findings.Fatal(0, $"With its aliases and TLS files written out, the file is too large. {FileText.TooLarge}");
    }

    private static string ReadText(string path)
    {
        try
        {
            return FileText.Read(path);
        }
        catch (IOException e)
        {
            throw new ConfigException([new ConfigNote(path, 0, e.Message)]);
        }
    }
}
