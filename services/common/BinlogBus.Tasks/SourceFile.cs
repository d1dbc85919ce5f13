using BinlogBus.Tasks.Files;
using BinlogBus.Tasks.Secrets;
using BinlogBus.Tasks.Yaml;

namespace BinlogBus.Tasks;

/// <summary>Reads source files, as <see cref="TaskFile"/> does task files.</summary>
public static class SourceFile
{
    public static SourceSettings Parse(string yaml, SecretKey key) =>
        ConfigFile.Parse(yaml, new Findings(null), new SecretReader(key, null), SourceReader.Read).Settings;

    public static LoadedFile<SourceSettings> Read(string yaml, SecretKey key) => ConfigFile.Read(yaml, key, SourceReader.Read);

    public static LoadedFile<SourceSettings> Load(string path, SecretKey key) => ConfigFile.Load(path, key, SourceReader.Read);
}
