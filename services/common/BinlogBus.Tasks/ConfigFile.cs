using System.Text;
using BinlogBus.Tasks.Files;
using BinlogBus.Tasks.Secrets;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks;

/// <summary>Reads a file that may be of either kind.</summary>
public static class ConfigFile
{
    /// <summary>The task's name or the source's id. The rest is not checked, so the file's passwords need not be at hand.</summary>
    public static string NameOf(string path)
    {
        var findings = new Findings(path);
        var root = YamlReader.Read(ReadText(path), findings);
        var key = KindOf(root) == ConfigKind.Task ? "name" : "source-id";
        return root.Entries.TryGetValue(key, out var entry) && entry.Value is YamlScalar { IsNull: false, Text: not "" } name
            ? name.Text
            : throw findings.Fatal(0, $"'{key}' is missing. Give the name in place of the file.");
    }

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

    internal static ConfigKind KindOf(YamlMap root) => KindOf(root.Entries.Keys) ?? ConfigKind.Task;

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
