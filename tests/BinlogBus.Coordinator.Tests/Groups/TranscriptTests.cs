using System.Runtime.CompilerServices;

namespace BinlogBus.Coordinator.Tests.Groups;

/// <summary>Replays the files in Transcripts. BINLOGBUS_REWRITE=1 writes them anew, for review.</summary>
public sealed class TranscriptTests
{
    private static readonly string Folder = FolderBeside();

    public static TheoryData<string> Files =>
        [.. Directory.GetFiles(Folder, "*.txt").Select(path => Path.GetFileName(path)).Order(StringComparer.Ordinal)];

    [Theory]
    [MemberData(nameof(Files))]
    public void Transcript_matches(string file)
    {
        var path = Path.Combine(Folder, file);
        var (expected, played) = (File.ReadAllText(path), Scenario.Replay(File.ReadAllText(path)));
        if (Environment.GetEnvironmentVariable("BINLOGBUS_REWRITE") == "1") File.WriteAllText(path, played);
        Assert.Equal(expected, played);
    }

    private static string FolderBeside([CallerFilePath] string here = "") => Path.Combine(Path.GetDirectoryName(here)!, "Transcripts");
}
