namespace BinlogBus.EndToEnd.Tests;

/// <summary>The checkout that these tests were built in.</summary>
internal static class Repository
{
    // The tests run from artifacts/bin/PROJECT/CONFIGURATION.
    private static readonly DirectoryInfo Output = new(AppContext.BaseDirectory);

    public static string Root { get; } = Path.GetFullPath("../../../..", Output.FullName);

    public static string Executable { get; } = Environment.GetEnvironmentVariable("BINLOGBUS_TEST_EXECUTABLE") is { Length: > 0 } path
        ? Path.GetFullPath(path)
        : PathOf($"artifacts/bin/BinlogBus.Cli/{Output.Name}/binlogbus");

    public static string PathOf(string relative) => Path.Combine(Root, relative);
}
