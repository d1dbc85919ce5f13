namespace BinlogBus.Coordinator.Tests.Groups;

/// <summary>With BINLOGBUS_REWRITE_TRANSCRIPTS set to the folder of the transcripts, they are rewritten for review.</summary>
public sealed class TranscriptTests
{
    private static readonly string? Rewritten = Environment.GetEnvironmentVariable("BINLOGBUS_REWRITE_TRANSCRIPTS");
    private static readonly string Folder = Rewritten ?? Path.Combine(AppContext.BaseDirectory, "Groups", "Transcripts");

    public static TheoryData<string> Files =>
        [.. Directory.GetFiles(Folder, "*.txt").Select(path => Path.GetFileName(path)).Order(StringComparer.Ordinal)];

    [Theory]
    [MemberData(nameof(Files))]
    public void Transcript_matches(string file)
    {
        var path = Path.Combine(Folder, file);
        var (expected, played) = (File.ReadAllText(path), Scenario.Replay(File.ReadAllText(path)));
        if (Rewritten is not null) File.WriteAllText(path, played);
        Assert.Equal(expected, played);
    }
}
