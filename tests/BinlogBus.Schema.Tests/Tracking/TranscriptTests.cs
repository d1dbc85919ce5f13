using System.Globalization;
using System.Runtime.CompilerServices;
using BinlogBus.Contracts.V1;

namespace BinlogBus.Schema.Tests.Tracking;

/// <summary>
/// In a transcript, <c>&gt;</c> is a statement, <c>?</c> one that is only classified, <c>!</c> a setting, and the indented
/// lines are what comes of them. Databases whose names begin with <c>app</c> are tracked. BINLOGBUS_REWRITE=1 rewrites the files.
/// </summary>
public sealed class TranscriptTests
{
    private readonly Catalog _catalog = new(
        database => database.StartsWith("app", StringComparison.Ordinal),
        new() { Databases = { new CatalogDatabase { Name = "app", Charset = "utf8mb4", Collation = "utf8mb4_bin" } } });

    private StatementContext _context = new(ServerTraits.Parse("8.4.3")) { Database = "app" };

    public static TheoryData<string> Files => [.. Directory.GetFiles(Folder).Select(path => Path.GetFileName(path))];

    private static string Folder => Path.Combine(AppContext.BaseDirectory, "Tracking", "Transcripts");

    [Theory]
    [MemberData(nameof(Files))]
    public void Transcript_matches(string file)
    {
        var expected = File.ReadAllLines(Path.Combine(Folder, file));
        var actual = expected.Where(line => !line.StartsWith(' '))
            .SelectMany(line => Replay(line).Select(result => $"  {result}").Prepend(line)).ToList();
        if (Environment.GetEnvironmentVariable("BINLOGBUS_REWRITE") == "1") File.WriteAllLines(SourceOf(file), actual);
        Assert.Equal(string.Join('\n', expected), string.Join('\n', actual));
    }

    private static string SourceOf(string file, [CallerFilePath] string here = "") =>
        Path.Combine(Path.GetDirectoryName(here)!, "Transcripts", file);

    private List<string> Replay(string line) => line switch
    {
        ['>', ..] => [.. Lines(_catalog.Apply(line[2..], _context))],
        ['?', ..] => [Line(Ddl.Classify(line[2..], _context))],
        ['!', ..] => Set(line.Split(' ')[1], line.Split(' ')[^1]),
        _ => [],
    };

    private List<string> Set(string setting, string value)
    {
        if (setting == "tables")
        {
            return [string.Join(", ", _catalog.Tables.Select(name => _catalog.Find(name) is null ? $"{name}?" : $"{name}"))];
        }

        if (setting == "unknown") _catalog.Set(new("app", value), null);
        _context = setting switch
        {
            "server" => _context with { Server = ServerTraits.Parse(value) },
            "zone" => _context with { TimeZone = value },
            "system-zone" => _context with { SystemTimeZone = value },
            "connection" => _context with { ConnectionId = ulong.Parse(value, CultureInfo.InvariantCulture) },
            "utf8mb4" => _context with { Utf8mb4Collation = value },
            "lower-case" => _context with { LowerCaseNames = true },
            "unknown" => _context,
            _ => throw new InvalidDataException($"No setting {setting}."),
        };
        return [];
    }

    private static string Line(StatementSummary summary)
    {
        var touches = summary.Touches
            .Select(touch => $"{touch.Kind} {touch.Name} {touch.NewName}".TrimEnd() + (touch.Conditional ? " maybe" : ""));
        return $"{summary.Kind} [{string.Join(", ", touches)}]";
    }

    private static IEnumerable<string> Lines(StatementOutcome outcome) => outcome switch
    {
        StatementOutcome.Changed { Change: var change } =>
        [
            .. change.Statement.Contains("***", StringComparison.Ordinal) ? [change.Statement] : Array.Empty<string>(),
            .. change.Tables.SelectMany(Lines),
            .. change.Databases.Select(database =>
                $"database {(database.Before ?? database.After).Name}: "
                    + $"{database.Before?.Collation ?? "none"} -> {database.After?.Collation ?? "none"}"),
        ],
        StatementOutcome.Notice notice => [$"notice [{string.Join(", ", notice.Tables)}] {notice.Message}"],
        StatementOutcome.Writes writes => [$"writes [{string.Join(", ", writes.Tables)}]"],
        StatementOutcome.Fault fault => [$"fault [{string.Join(", ", fault.Tables)}] {fault.Message}"],
        _ => ["nothing"],
    };

    private static IEnumerable<string> Lines(TableChange change)
    {
        (bool On, string Text)[] marks =
        [
            (change.Truncated, "truncated"), (change.RowsUnlogged, "rows unlogged"), (change.MovedAway, "moved away"),
            (change.EmptiedPartitions.Count > 0, $"emptied {string.Join(' ', change.EmptiedPartitions)}"),
            (change.Before is not null && change.After is not null,
                $"from ({string.Join(',', change.ColumnOrigins)}) ({string.Join(',', change.IndexOrigins)})"),
        ];
        yield return string.Join(", ", marks.Where(mark => mark.On).Select(mark => mark.Text)
            .Prepend($"{Name(change.NameBefore, change.Before)} -> {Name(change.NameAfter, change.After)}"));
        if (change.After is null) yield break;
        var (before, after) = (change.Before is null
            ? []
            : TableText.Lines(change.Before.ToModel()), TableText.Lines(change.After.ToModel()));
        foreach (var line in before.Except(after)) yield return $"- {line}";
        foreach (var line in after.Except(before)) yield return $"+ {line}";

        static string Name(ObjectName? name, TableDefinition? definition) =>
            name is null ? "none" : $"{name.ToModel()}{(definition is null ? "?" : "")}";
    }
}
