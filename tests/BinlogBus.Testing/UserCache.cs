namespace BinlogBus.Testing;

/// <summary>The folder that the scripts unpack programs into.</summary>
internal static class UserCache
{
    public static string Root { get; } = Environment.GetEnvironmentVariable("XDG_CACHE_HOME") is { Length: > 0 } cache
        ? cache
        : Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".cache");
}
