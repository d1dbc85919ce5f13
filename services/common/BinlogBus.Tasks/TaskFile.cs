using BinlogBus.Tasks.Files;
using BinlogBus.Tasks.Secrets;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks;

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
