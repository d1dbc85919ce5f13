namespace BinlogBus.Tasks.Secrets;

/// <summary>What a user's own file may refer to: files relative to its directory, and the environment.</summary>
internal sealed record LocalAccess(Func<string, string> ReadFile, Func<string, string?> Variable)
{
    public static LocalAccess Beside(string path) => new(
        name => Yaml.FileText.Read(Path.Combine(Path.GetDirectoryName(path) ?? "", name)),
        Environment.GetEnvironmentVariable);
}
